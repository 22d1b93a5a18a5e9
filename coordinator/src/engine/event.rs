//! What the services tell the engine.

use std::sync::Arc;

use replicarlo_common::Hash;
use replicarlo_proto::v1::{CoordinatorMessage, Declined, Ready, Run, Shard};
use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot};
use tonic::Status;

use crate::plan::Plan;
use crate::plan::shape::Shape;
use crate::scheduler::{LeaseId, Report, TaskId, WorkerId, WorkerSpec};
use crate::store::PortionRecord;

/// The stream to a worker. An error ends it.
pub(crate) type Outbox = mpsc::Sender<Result<CoordinatorMessage, Status>>;
type Reply<T> = oneshot::Sender<Result<T, Status>>;

pub(crate) enum Event {
    Worker(WorkerId, FromWorker),
    Submit(Submission, Reply<Run>),
    Cancel(String, Reply<()>),
    Delete(String, Reply<()>),
    Refereed(TaskId, Hash),
    /// Commit what has come, and end.
    Stop,
}

pub(crate) struct Submission {
    pub(crate) plan: Arc<Plan>,
    pub(crate) portion: Option<u64>,
    pub(crate) shard: Option<Shard>,
}

pub(crate) enum FromWorker {
    Joined(WorkerSpec, Outbox),
    Heartbeat(Vec<u64>),
    Ready(Ready),
    Declined(Declined),
    Result(Box<Received>),
    Leaving,
    /// We end the connection, for this reason.
    Dismissed(Status),
    /// The connection has ended.
    Gone,
}

/// A result that is well formed, though it may not be what was asked for.
pub(crate) struct Received {
    pub(crate) lease: LeaseId,
    pub(crate) report: Report,
    pub(crate) shape: Shape,
    /// Complete but for the checkpoint, which the coordinator fills in itself.
    pub(crate) record: PortionRecord,
    pub(crate) rows: Vec<u8>,
    /// Its share of the memory allowed for queued results.
    pub(crate) _room: OwnedSemaphorePermit,
}
