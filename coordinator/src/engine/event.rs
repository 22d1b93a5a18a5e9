//! What the services and the jobs tell the engine.

use std::sync::Arc;

use replicarlo_common::Hash;
use replicarlo_proto::v1::{CoordinatorMessage, Declined, Ready, Run};
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

use super::judge::Finding;
use super::{Dismissal, Received};
use crate::Terms;
use crate::plan::Plan;
use crate::plan::index::CellIndex;
use crate::scheduler::{Failure, LeaseId, RunId, TaskId, WorkerId, WorkerSpec};

/// The stream to a worker. An error ends it.
pub(crate) type Outbox = mpsc::Sender<Result<CoordinatorMessage, Status>>;
pub(super) type Reply<T> = oneshot::Sender<Result<T, Status>>;

pub(crate) enum Event {
    Worker(WorkerId, FromWorker),
    Submit(Submission, Reply<Run>),
    Cancel(String, Reply<()>),
    Delete(String, Reply<()>),
    Judged(RunId, CellIndex, Finding),
    Refereed(TaskId, Hash),
    JobFailed(RunId, Failure),
    /// Commit what has come, and end.
    Stop,
}

pub(crate) struct Submission {
    pub(crate) plan: Arc<Plan>,
    pub(crate) terms: Terms,
}

pub(crate) enum FromWorker {
    Joined(WorkerSpec, Outbox),
    Heartbeat(Vec<LeaseId>),
    /// Its heartbeats are queued behind results that are still arriving over a slow link.
    StillSending,
    Ready(Ready),
    Declined(Declined),
    Result(Box<Received>),
    Leaving,
    /// We end the connection, for this reason.
    Dismissed(Dismissal),
    /// The connection has ended.
    Gone,
}
