//! Items that callers of version 0.1.0 use. Replicarlo itself asks the registry of kinds instead.

use std::path::Path;

use super::{Experiment, Source};
use crate::Problem;

/// The keys that name a user's program.
const PROGRAM_KEYS: [&str; 2] = ["script", "command"];

impl Experiment {
    /// Whether the model names a program of the user's.
    #[deprecated(note = "use `replicarlo_models::traits`")]
    pub fn is_script(&self) -> bool {
        self.names_program()
    }

    /// Whether rows are stored: on request, for quantiles, and for a user's program.
    #[deprecated(note = "use `replicarlo_models::keeps_rows`")]
    pub fn keeps_rows(&self) -> bool {
        self.settings.asks_for_rows() || self.names_program()
    }

    fn names_program(&self) -> bool {
        PROGRAM_KEYS.iter().any(|key| self.model(0).get(key).is_some())
    }
}

impl Source {
    /// Reads an experiment, and the files under the keys that could name them in version 0.1.0.
    #[deprecated(note = "use `replicarlo_models::read`")]
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let program = Self::read_with(path, |_, key, text| match key {
            "script" | "files" => true,
            "command" => !text.starts_with('/') && text != ".",
            _ => false,
        })?;
        // Any seed and count will do to parse it: the caller may be about to give them.
        let whole = Self { replicates: Some(1), seed: Some(1), ..program.clone() };
        if Experiment::parse(whole).is_ok_and(|experiment| experiment.names_program()) {
            return Ok(program);
        }
        Self::read_with(path, |_, key, _| matches!(key, "design" | "covariance" | "data"))
    }
}
