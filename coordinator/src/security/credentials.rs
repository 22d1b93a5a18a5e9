//! The certificate and the two access files, which the first start creates and later ones keep.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use replicarlo_common::Hash;
use replicarlo_proto::{Access, Role};

use crate::Error;

/// The name in a certificate that the coordinator made. Access files pin that certificate, so
/// the name need not be a host's, and the coordinator may move.
const SERVER_NAME: &str = "replicarlo";
/// The certificate and its key, in one file so that a crash cannot leave one without the other.
const IDENTITY: &str = "tls.pem";
const END_OF_CERTIFICATE: &str = "-----END CERTIFICATE-----\n";

/// An operator's certificate, in PEM files.
#[derive(Debug, Clone)]
pub struct OwnCertificate {
    /// The certificate, followed by any intermediates.
    pub chain: PathBuf,
    /// Its private key.
    pub key: PathBuf,
    /// The certificate for peers to trust; by default, those of `chain`.
    pub authority: Option<PathBuf>,
    /// The name that it bears; by default, the advertised host.
    pub name: Option<String>,
}

/// What the server presents, and what its peers are told to expect.
pub(crate) struct Credentials {
    pub(crate) chain: String,
    pub(crate) key: String,
    trusted: String,
    server_name: String,
}

impl Credentials {
    pub(crate) fn of_operator(own: &OwnCertificate, host: &str) -> Result<Self, Error> {
        let read = |path: &PathBuf| fs::read_to_string(path).map_err(Error::credentials(path));
        Ok(Self {
            chain: read(&own.chain)?,
            key: read(&own.key)?,
            // The key may share a file with the chain, and must never reach an access file.
            trusted: certificates(&read(own.authority.as_ref().unwrap_or(&own.chain))?),
            server_name: own.name.as_deref().unwrap_or(host).into(),
        })
    }

    /// The store's self-signed certificate, made now if there is none.
    pub(crate) fn of_store(folder: &Path, host: &str) -> Result<Self, Error> {
        let path = folder.join(IDENTITY);
        if !path.exists() {
            // The other names serve clients that cannot be told which name to expect.
            let names = [SERVER_NAME, "localhost", "127.0.0.1", "::1", host];
            let names: Vec<_> =
                names.into_iter().filter(|name| name.is_ascii()).map(String::from).collect();
            let made = rcgen::generate_simple_self_signed(names).map_err(io::Error::other);
            made.and_then(|made| {
                write_secret(&path, &(made.cert.pem() + &made.signing_key.serialize_pem()))
            })
            .map_err(Error::credentials(&path))?;
        }
        let key = fs::read_to_string(&path).map_err(Error::credentials(&path))?;
        let chain = certificates(&key);
        Ok(Self { trusted: chain.clone(), chain, key, server_name: SERVER_NAME.into() })
    }
}

/// Brings the access file of `role` up to date, keeping its token.
pub(crate) fn write_access(
    folder: &Path,
    role: Role,
    address: &str,
    credentials: &Credentials,
) -> Result<(), Error> {
    let path = folder.join(role.file_name());
    let existing =
        Access::read(&path).ok().filter(|access| access.role == role && !access.token.is_empty());
    let token = match &existing {
        Some(access) => access.token.clone(),
        None => new_token().map_err(Error::credentials(&path))?,
    };
    let Credentials { trusted, server_name, .. } = credentials;
    let access = Access {
        role,
        address: address.into(),
        server_name: server_name.clone(),
        token,
        certificate: trusted.clone(),
    };
    if existing.as_ref() != Some(&access) {
        write_secret(&path, &access.to_text()).map_err(Error::credentials(&path))?;
    }
    Ok(())
}

/// Gives the access file of `role` a new token. A running coordinator takes it up within a
/// second, and then refuses the old one.
pub fn rotate(folder: &Path, role: Role) -> Result<PathBuf, Error> {
    let path = folder.join(role.file_name());
    let access = Access::read(&path)?;
    let written =
        new_token().and_then(|token| write_secret(&path, &Access { token, ..access }.to_text()));
    written.map_err(Error::credentials(&path))?;
    Ok(path)
}

fn new_token() -> io::Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(Hash(bytes).to_string())
}

/// Only the certificates of a PEM text.
fn certificates(pem: &str) -> String {
    let blocks = pem.split("-----BEGIN CERTIFICATE-----").skip(1);
    let bodies = blocks.filter_map(|block| block.split_once(END_OF_CERTIFICATE.trim_end()));
    bodies
        .map(|(body, _)| format!("-----BEGIN CERTIFICATE-----{body}{END_OF_CERTIFICATE}"))
        .collect()
}

/// Replaces a file at one stroke with one that only its owner can read.
fn write_secret(path: &Path, text: &str) -> io::Result<()> {
    // A temporary file has mode 0600 from the start.
    let mut draft = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new(".")))?;
    draft.write_all(text.as_bytes())?;
    // Were root to take the file over, a coordinator under another user could not read it.
    if let Ok(old) = fs::metadata(path)
        && old.uid() != draft.as_file().metadata()?.uid()
    {
        fchown(draft.as_file(), Some(old.uid()), Some(old.gid()))?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}
