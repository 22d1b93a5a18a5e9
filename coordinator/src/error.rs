//! Why a coordinator could not start, go on, or merge.

use std::io;
use std::path::{Path, PathBuf};

use replicarlo_proto::LinkError;

use crate::StoreError;

/// Each message is one line, with its remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store could not be used.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// An access file could not be used.
    #[error(transparent)]
    Link(#[from] LinkError),
    /// The address could not be bound.
    #[error("cannot listen on {address}: {error}; choose another host or port with --listen")]
    Listen {
        /// What was asked for.
        address: String,
        /// What happened.
        error: io::Error,
    },
    /// A certificate, key or access file could not be read or written.
    #[error("cannot use {}: {error}; check the path, its permissions and the free space", path.display())]
    Credentials {
        /// The file.
        path: PathBuf,
        /// What happened.
        error: io::Error,
    },
    /// The certificate is unusable.
    #[error("cannot serve with the certificate: {0}; mend it, or remove it to have one made")]
    Certificate(&'static str),
    /// A store to merge has nothing of the experiment.
    #[error(
        "{} holds another experiment (`{holds}`); give `merge` the same file, --seed and --replicates as the shards had",
        store.display()
    )]
    OtherExperiment {
        /// The store.
        store: PathBuf,
        /// The name of its last run.
        holds: String,
    },
    /// Two stores to merge were computed with different packages or files.
    #[error(
        "{} was computed with {}, and the stores before it with {}; run it again with the same, or add --accept-changes to mix them",
        store.display(), change.now, change.was
    )]
    OtherPackages {
        /// The later of them.
        store: PathBuf,
        /// The first difference.
        change: Box<replicarlo_common::provenance::Change>,
    },
    /// Two stores to merge have different bits for the same replicates.
    #[error(
        "{} disagrees with the stores before it about {about}; find the wrong one with `replicarlo verify --all`, and leave it out",
        store.display()
    )]
    Disagreement {
        /// The later of them.
        store: PathBuf,
        /// What differs.
        about: String,
    },
    /// The engine panicked.
    #[error("a fault in Replicarlo stopped the coordinator; the store is safe, so start it again")]
    Fault,
    /// The address for the metrics could not be bound.
    #[error(
        "cannot serve metrics on {address}: {error}; choose another host or port with --metrics"
    )]
    Metrics {
        /// What was asked for.
        address: String,
        /// What happened.
        error: io::Error,
    },
}

impl Error {
    pub(crate) fn credentials(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |error| Self::Credentials { path: path.into(), error }
    }
}
