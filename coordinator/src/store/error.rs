//! What can go wrong with a store.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use rusqlite::ErrorCode;
use rustix::io::Errno;
use tonic::Code;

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
    /// The owner's store is no longer where it was.
    #[error(
        "the store {} was deleted, moved or replaced while in use, and what it held is not there any more; put it back and run the same command to resume, or run it to start afresh",
        .0.display()
    )]
    Removed(PathBuf),
    /// This process was silent for so long that one on another node became the owner.
    #[error(
        "the store {} was taken over while this process was stopped or cut off, or its claim file was deleted; nothing committed is lost, so run the same command once the store is free",
        .0.display()
    )]
    TakenOver(PathBuf),
    /// Every attempt to read was overtaken by a commit.
    #[error("the store {} is changing too fast to be read; try again", .0.display())]
    Busy(PathBuf),
    /// No further file can be opened.
    #[error(
        "cannot open the store, as this process has too many open files; all that was committed is safe, so raise the limit (`ulimit -n`) and try again"
    )]
    TooManyFiles,
    /// SQLite failed.
    #[error("the store failed: {}; {}", .0, remedy(.0))]
    Database(#[source] rusqlite::Error),
}

impl StoreError {
    pub(crate) fn file(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |error| match is_out_of_files(&error) {
            true => Self::TooManyFiles,
            false => Self::File { path: path.into(), error },
        }
    }

    /// The status that tells a client of this. Only what is gone for good is `DataLoss`.
    pub(crate) fn code(&self) -> Code {
        match self {
            Self::Missing(_) => Code::NotFound,
            Self::Owned { .. } | Self::Newer { .. } | Self::Foreign(_) => Code::FailedPrecondition,
            Self::OtherNumerics(_) | Self::Unreadable(_) => Code::FailedPrecondition,
            Self::Damaged(_) | Self::Removed(_) => Code::DataLoss,
            Self::TakenOver(_) | Self::Busy(_) => Code::Unavailable,
            Self::TooManyFiles => Code::ResourceExhausted,
            Self::File { .. } => Code::Internal,
            Self::Database(error) => match Trouble::of(error) {
                Trouble::Locked => Code::Unavailable,
                Trouble::Full => Code::ResourceExhausted,
                Trouble::Device => Code::Internal,
                Trouble::Damage => Code::DataLoss,
            },
        }
    }

    /// Whether some part of the store cannot be read, though the rest may be.
    pub(super) fn is_damage(&self) -> bool {
        let is_local = |error| matches!(Trouble::of(error), Trouble::Damage | Trouble::Device);
        matches!(self, Self::Database(error) if is_local(error))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        // SQLite does not say why it could not open a file, but another attempt does.
        let is_starved = error.sqlite_error_code() == Some(ErrorCode::CannotOpen)
            && File::open("/dev/null").is_err_and(|error| is_out_of_files(&error));
        if is_starved { Self::TooManyFiles } else { Self::Database(error) }
    }
}

fn is_out_of_files(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
}

/// The causes of SQLite's errors that call for different remedies.
enum Trouble {
    Locked,
    Full,
    /// The file system refused or failed. An exceeded quota shows as this.
    Device,
    Damage,
}

impl Trouble {
    fn of(error: &rusqlite::Error) -> Self {
        use ErrorCode::*;
        match error.sqlite_error_code() {
            Some(DatabaseBusy | DatabaseLocked) => Self::Locked,
            Some(DiskFull | OutOfMemory) => Self::Full,
            Some(SystemIoFailure | CannotOpen | ReadOnly | PermissionDenied) => Self::Device,
            _ => Self::Damage,
        }
    }
}

fn remedy(error: &rusqlite::Error) -> &'static str {
    match Trouble::of(error) {
        Trouble::Locked => "another program holds it locked: end that one, and run again",
        Trouble::Full | Trouble::Device => {
            "all that was committed is safe: free disk space or mend the permissions, then run \
             the same command again to resume"
        }
        Trouble::Damage => {
            "rescue what is intact with `replicarlo merge FILE STORE --store NEW_STORE`"
        }
    }
}
