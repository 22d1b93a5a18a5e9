//! What can go wrong with a store.

use std::io;
use std::path::PathBuf;

use rusqlite::ErrorCode;

/// Why a store could not be used. Each message ends with its remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// There is nothing to read.
    #[error(
        "there is no store in {}; run an experiment first, or name another with --store or --access",
        .0.display()
    )]
    Missing(PathBuf),
    /// Another process owns it.
    #[error(
        "the store {} is in use by {owner}; wait for it, submit to it if it is a coordinator, or choose another --store",
        folder.display()
    )]
    Owned {
        /// The store.
        folder: PathBuf,
        /// The process that owns it.
        owner: String,
    },
    /// A later version wrote it.
    #[error(
        "the store {} has format {found}, and this version reads up to {}; it is untouched, so upgrade Replicarlo",
        folder.display(),
        super::FORMAT
    )]
    Newer {
        /// The store.
        folder: PathBuf,
        /// Its format.
        found: u32,
    },
    /// Something else has the database's name.
    #[error("{} is not a Replicarlo store; it is untouched, so choose another --store", .0.display())]
    Foreign(PathBuf),
    /// A later version computed the run.
    #[error("the run has numerics revision {0}, which this version lacks; upgrade Replicarlo")]
    OtherNumerics(u32),
    /// A later version accepted the experiment, and this one does not.
    #[error("upgrade Replicarlo, as this version cannot read the stored experiment: {0}")]
    Unreadable(replicarlo_common::Problem),
    /// A checksum failed on something that cannot simply be skipped.
    #[error("{0} in the store is damaged; run or submit the experiment again to restore it")]
    Damaged(String),
    /// A file of the store could not be made or read.
    #[error(
        "cannot use {}: {error}; check its permissions and the free space, or choose another --store",
        path.display()
    )]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What happened.
        error: io::Error,
    },
    /// SQLite failed.
    #[error("the store failed: {}; {}", .0, remedy(.0))]
    Database(#[from] rusqlite::Error),
}

impl StoreError {
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |error| Self::File { path: path.into(), error }
    }
}

fn remedy(error: &rusqlite::Error) -> &'static str {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy) => {
            "another process holds it locked: end that one, and run again"
        }
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) | None => {
            "rescue what is intact with `replicarlo merge FILE STORE --store NEW_STORE`"
        }
        Some(_) => {
            "all that was committed is safe: free disk space or mend the permissions, then run \
             the same command again to resume"
        }
    }
}
