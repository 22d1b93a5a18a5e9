//! The worker service.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use replicarlo_common::text::abridged;
use replicarlo_common::{NUMERICS, limits};
use replicarlo_proto::v1::worker_message::Message;
use replicarlo_proto::v1::worker_service_server::WorkerService;
use replicarlo_proto::v1::{
    CoordinatorMessage, FetchFileRequest, FetchFileResponse, Hello, WorkerMessage,
};
use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, Streaming};

use super::assembly::Assembly;
use super::{Reader, Reply, Stream, stopping};
use crate::engine::{Event, FromWorker};
use crate::scheduler::{Instance, WorkerId, WorkerSpec};

const HELLO_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub(crate) struct Workers {
    reader: Reader,
    events: mpsc::Sender<Event>,
    room: Arc<Semaphore>,
    last_id: Arc<AtomicU64>,
}

impl Workers {
    pub(crate) fn new(folder: &Path, events: mpsc::Sender<Event>) -> Self {
        let room = Arc::new(Semaphore::new(limits::QUEUED_RESULTS_BYTES));
        Self { reader: Reader::new(folder), events, room, last_id: Arc::default() }
    }

    async fn tell(&self, id: WorkerId, message: FromWorker) -> Result<(), Status> {
        self.events.send(Event::Worker(id, message)).await.map_err(|_| stopping())
    }

    /// Passes a worker's messages on until its stream ends, or one of them is unacceptable.
    async fn relay(
        &self,
        id: WorkerId,
        mut messages: Streaming<WorkerMessage>,
        most_leases: usize,
    ) -> Result<(), Status> {
        let mut assembly = Assembly::new(self.room.clone());
        while let Ok(Some(WorkerMessage { message })) = messages.message().await {
            let message = match message {
                Some(Message::Heartbeat(mut heartbeat)) => {
                    heartbeat.leases.truncate(most_leases);
                    heartbeat.leases.shrink_to_fit();
                    FromWorker::Heartbeat(heartbeat.leases)
                }
                Some(Message::Result(piece)) => match assembly.add(piece).await? {
                    Some(received) => FromWorker::Result(Box::new(received)),
                    None => continue,
                },
                Some(Message::Ready(mut ready)) => {
                    ready.probe = ready.probe.iter().copied().take(limits::NAME_BYTES).collect();
                    ready.environment = abridged(&ready.environment, limits::REASON_BYTES).into();
                    FromWorker::Ready(ready)
                }
                Some(Message::Declined(mut declined)) => {
                    declined.reason = abridged(&declined.reason, limits::REASON_BYTES).into();
                    FromWorker::Declined(declined)
                }
                Some(Message::Leaving(_)) => FromWorker::Leaving,
                // A later version may say things that this one does not know.
                Some(Message::Hello(_)) | None => continue,
            };
            self.tell(id, message).await?;
        }
        Ok(())
    }
}

#[tonic::async_trait]
impl WorkerService for Workers {
    type WorkStream = Stream<CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<WorkerMessage>>) -> Reply<Self::WorkStream> {
        let rotated = request.extensions().get::<CancellationToken>().cloned().unwrap_or_default();
        let mut messages = request.into_inner();
        let first = tokio::time::timeout(HELLO_TIMEOUT, messages.message()).await;
        let first = first.map_err(|_| Status::unavailable("no Hello came in time"))??;
        let Some(WorkerMessage { message: Some(Message::Hello(hello)) }) = first else {
            return Err(Status::invalid_argument("the first message must be Hello"));
        };
        let spec = admit(hello)?;
        // Each lease can bring a revocation and an acknowledgement; each run, an offer and a close.
        let most_leases = 4 * spec.threads * limits::LEASES_PER_THREAD;
        let (outbox, receiver) = mpsc::channel(most_leases + 4 * limits::ACTIVE_RUNS);
        let (workers, id) = (self.clone(), WorkerId(self.last_id.fetch_add(1, Ordering::Relaxed)));
        self.tell(id, FromWorker::Joined(spec, outbox)).await?;
        tokio::spawn(async move {
            let relayed =
                rotated.run_until_cancelled(workers.relay(id, messages, most_leases)).await;
            let farewell = match relayed {
                Some(Ok(())) => FromWorker::Gone,
                Some(Err(status)) => FromWorker::Dismissed(status),
                // The worker reads its access file again, and so gets back in if that is new too.
                None => FromWorker::Dismissed(Status::unavailable("the token has been rotated")),
            };
            _ = workers.tell(id, farewell).await;
        });
        Ok(Response::new(receiver.into()))
    }

    type FetchFileStream = Stream<FetchFileResponse>;

    async fn fetch_file(&self, request: Request<FetchFileRequest>) -> Reply<Self::FetchFileStream> {
        self.reader.fetch_file(request.into_inner())
    }
}

fn admit(hello: Hello) -> Result<WorkerSpec, Status> {
    if !hello.numerics.contains(&NUMERICS) {
        return Err(Status::failed_precondition(format!(
            "this worker (version {}) lacks numerics revision {NUMERICS}, so its bits would differ; \
             install the coordinator's version, {}",
            abridged(&hello.version, 40),
            env!("CARGO_PKG_VERSION")
        )));
    }
    let threads = hello.threads as usize;
    if !(1..=limits::THREADS).contains(&threads) {
        return Err(Status::invalid_argument(format!(
            "give --threads from 1 to {}",
            limits::THREADS
        )));
    }
    let name = abridged(&hello.name, limits::NAME_BYTES).into();
    Ok(WorkerSpec {
        instance: Instance(hello.instance),
        name,
        threads,
        allow_scripts: hello.allow_scripts,
    })
}
