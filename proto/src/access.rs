//! Access files: all that a worker or client needs to reach and trust a coordinator.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::LinkError;

/// What a token allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Computing portions.
    Worker,
    /// Submitting, cancelling and reading runs.
    Client,
}

impl Role {
    /// The name of this role's access file in a coordinator's store.
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Worker => "worker.access",
            Self::Client => "client.access",
        }
    }
}

/// The content of an access file, which is TOML.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Access {
    /// What the token allows.
    pub role: Role,
    /// `HOST:PORT` of the coordinator.
    pub address: String,
    /// The name that its certificate must bear, whatever the address.
    pub server_name: String,
    /// The bearer token.
    pub token: String,
    /// The one certificate to trust, in PEM.
    pub certificate: String,
}

impl Access {
    /// Reads an access file. The error never quotes it, since it holds a secret.
    pub fn read(path: &Path) -> Result<Self, LinkError> {
        let unusable = |cause: String| LinkError::AccessFile { path: path.into(), cause };
        let text = std::fs::read_to_string(path).map_err(|error| unusable(error.to_string()))?;
        let is_shallow = replicarlo_common::experiment::too_deep(&text).is_none();
        let access = is_shallow.then(|| toml::from_str(&text).ok()).flatten();
        access.ok_or_else(|| unusable("it is not an access file".into()))
    }

    /// The text of the file.
    pub fn to_text(&self) -> String {
        let fields = toml::to_string(self).expect("a table of strings always encodes");
        format!("# Keep this file secret: whoever holds it can use the coordinator.\n{fields}")
    }
}

impl fmt::Debug for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Access").field("address", &self.address).finish_non_exhaustive()
    }
}
