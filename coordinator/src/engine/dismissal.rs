//! Why the coordinator ends a worker's connection.

use replicarlo_common::{Malformed, limits};
use tonic::{Code, Status};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Dismissal {
    #[error("its connection went silent")]
    Silent,
    #[error("the worker does not read its messages")]
    NotReading,
    #[error("it has {} workers, its limit", limits::WORKERS)]
    TooManyWorkers,
    #[error("the token has been rotated")]
    TokenRotated,
    #[error("it is stopping")]
    Stopping,
    #[error("its result has {0}; run the coordinator's version of Replicarlo")]
    Malformed(Malformed),
    #[error(
        "its result has another revision of the numerics; run the coordinator's version of Replicarlo"
    )]
    OtherRevision,
    #[error("its result does not have the shape of the cell's")]
    OtherShape,
    #[error("its result is for a range that was not leased")]
    OtherRange,
    #[error(
        "this worker failed an audit: others got different bits for its replicates, so all its \
         work is being redone; check the machine's memory and libraries before starting it again"
    )]
    FailedAudit,
}

impl From<Dismissal> for Status {
    /// A worker connects again after `UNAVAILABLE` alone.
    fn from(dismissal: Dismissal) -> Self {
        use Dismissal::*;
        let code = match dismissal {
            Silent | NotReading | TooManyWorkers | Stopping => Code::Unavailable,
            // The worker reads its access file again, and so gets back in if that is new too.
            TokenRotated => Code::Unavailable,
            Malformed(_) | OtherRevision | OtherShape | OtherRange => Code::InvalidArgument,
            FailedAudit => Code::PermissionDenied,
        };
        Self::new(code, dismissal.to_string())
    }
}
