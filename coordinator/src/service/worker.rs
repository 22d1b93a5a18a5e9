//! The worker service.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use replicarlo_common::limits;
use replicarlo_common::text::abridged;
use replicarlo_proto::provenance::{components, environment};
use replicarlo_proto::v1::worker_message::Message;
use replicarlo_proto::v1::worker_service_server::WorkerService;
use replicarlo_proto::v1::{
    CoordinatorMessage, FetchFileRequest, FetchFileResponse, Hello, WorkerMessage,
};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{Instant, MissedTickBehavior, interval};
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, Streaming};

use super::assembly::Assembly;
use super::{Reader, Reply, Stream, Traffic};
use crate::engine::{Dismissal, Event, FromWorker};
use crate::scheduler::{Instance, LeaseId, WorkerId, WorkerSpec};

const HELLO_TIMEOUT: Duration = Duration::from_secs(20);
/// Workers send one every 2 seconds.
const LATE_HEARTBEAT: Duration = Duration::from_secs(3);
const TRAFFIC_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct Workers {
    reader: Reader,
    events: mpsc::Sender<Event>,
    room: Arc<Semaphore>,
    last_id: Arc<AtomicU64>,
}

impl Workers {
    pub(crate) fn new(reader: Reader, events: mpsc::Sender<Event>) -> Self {
        let room = Arc::new(Semaphore::new(limits::QUEUED_RESULTS_BYTES));
        Self { reader, events, room, last_id: Arc::default() }
    }

    async fn tell(&self, id: WorkerId, message: FromWorker) -> Result<(), Dismissal> {
        self.events.send(Event::Worker(id, message)).await.map_err(|_| Dismissal::Stopping)
    }

    /// Passes a worker's messages on until its stream ends, or one of them is unacceptable.
    async fn relay(
        &self,
        id: WorkerId,
        mut messages: Streaming<WorkerMessage>,
        most_leases: usize,
        traffic: Traffic,
    ) -> Result<(), Dismissal> {
        let mut assembly = Assembly::new(self.room.clone());
        let (mut looks, mut heartbeat_at) = (interval(TRAFFIC_INTERVAL), Instant::now());
        looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let message = tokio::select! {
                received = messages.message() => match received {
                    Ok(Some(WorkerMessage { message })) => message,
                    _ => return Ok(()),
                },
                _ = looks.tick() => {
                    if traffic.has_flowed() && heartbeat_at.elapsed() > LATE_HEARTBEAT {
                        self.tell(id, FromWorker::StillSending).await?;
                    }
                    continue;
                }
            };
            let message = match message {
                Some(Message::Heartbeat(heartbeat)) => {
                    heartbeat_at = Instant::now();
                    let leases = heartbeat.leases.iter().take(most_leases);
                    FromWorker::Heartbeat(leases.copied().map(LeaseId).collect())
                }
                Some(Message::Result(piece)) => match assembly.add(piece).await? {
                    Some(received) => FromWorker::Result(Box::new(received)),
                    None => continue,
                },
                Some(Message::Ready(mut ready)) => {
                    ready.probe = ready.probe.iter().copied().take(limits::NAME_BYTES).collect();
                    ready.environment = abridged(&ready.environment, limits::REASON_BYTES).into();
                    ready.components = components(&environment(&ready.components));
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
    }
}

#[tonic::async_trait]
impl WorkerService for Workers {
    type WorkStream = Stream<CoordinatorMessage>;

    async fn work(&self, request: Request<Streaming<WorkerMessage>>) -> Reply<Self::WorkStream> {
        let rotated = request.extensions().get::<CancellationToken>().cloned().unwrap_or_default();
        let traffic = request.extensions().get::<Traffic>().cloned().unwrap_or_default();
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
            let relayed = rotated
                .run_until_cancelled(workers.relay(id, messages, most_leases, traffic))
                .await;
            let farewell = match relayed {
                Some(Ok(())) => FromWorker::Gone,
                Some(Err(why)) => FromWorker::Dismissed(why),
                None => FromWorker::Dismissed(Dismissal::TokenRotated),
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
    // Only those that runs here can have are kept, which also bounds the memory.
    let kinds = replicarlo_models::kinds();
    let is_known = |&(name, revision): &(&str, u32)| {
        kinds.iter().any(|kind| kind.name == name && kind.revisions.contains(&revision))
    };
    let known = hello.models().filter(is_known);
    let models: BTreeSet<_> = known.map(|(kind, revision)| (kind.into(), revision)).collect();
    if models.is_empty() {
        return Err(Status::failed_precondition(format!(
            "this worker (version {}) has no model in a revision of the numerics that the \
             coordinator has, so its bits would differ; install the coordinator's version, {}",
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
        models,
    })
}
