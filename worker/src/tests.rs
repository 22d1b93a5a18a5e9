//! The worker against a coordinator that each test plays by hand.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::limits;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_models::Cell;
use replicarlo_proto::v1::coordinator_message::Message as Down;
use replicarlo_proto::v1::declined::Fault;
use replicarlo_proto::v1::worker_message::Message as Up;
use replicarlo_proto::v1::worker_service_server::{WorkerService, WorkerServiceServer};
use replicarlo_proto::v1::*;
use replicarlo_proto::{Dial, LinkError, source};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Response, Status, Streaming};

use crate::pool::{Pool, Run, Turn};
use crate::{ComputeError, Computer, Interpreters, Options, work};

const TEXT: &str = "replicates = 1e12\nseed = 3\n[model]\nkind = 'extremes'\nn = 2";

type Connection = (Streaming<WorkerMessage>, mpsc::Sender<Result<CoordinatorMessage, Status>>);

struct Service {
    connections: mpsc::Sender<Connection>,
    fetches: Arc<AtomicUsize>,
}

#[tonic::async_trait]
impl WorkerService for Service {
    type WorkStream = ReceiverStream<Result<CoordinatorMessage, Status>>;
    type FetchFileStream = tokio_stream::Once<Result<FetchFileResponse, Status>>;

    async fn work(
        &self,
        request: Request<Streaming<WorkerMessage>>,
    ) -> Result<Response<Self::WorkStream>, Status> {
        let (down, queued) = mpsc::channel(16);
        self.connections.send((request.into_inner(), down)).await.unwrap();
        Ok(Response::new(queued.into()))
    }

    async fn fetch_file(
        &self,
        _: Request<FetchFileRequest>,
    ) -> Result<Response<Self::FetchFileStream>, Status> {
        self.fetches.fetch_add(1, Ordering::Relaxed);
        Ok(Response::new(tokio_stream::once(Ok(FetchFileResponse { data: TEXT.into() }))))
    }
}

/// A worker with one thread that is ready for run 1.
struct Stage {
    connection: Connection,
    connections: mpsc::Receiver<Connection>,
    fetches: Arc<AtomicUsize>,
    stop: CancellationToken,
    worker: JoinHandle<Result<(), LinkError>>,
}

impl Stage {
    async fn new() -> Self {
        let ((dial, pipes), (connected, mut connections)) = (mpsc::channel(1), mpsc::channel(1));
        let (fetches, stop) = (Arc::<AtomicUsize>::default(), CancellationToken::new());
        let service = Service { connections: connected, fetches: fetches.clone() };
        let server =
            tonic::transport::Server::builder().add_service(WorkerServiceServer::new(service));
        tokio::spawn(server.serve_with_incoming(ReceiverStream::new(pipes).map(Ok::<_, Status>)));
        let worker = tokio::spawn(work(Dial::InProcess(dial), options(None), stop.clone()));
        let connection = connections.recv().await.unwrap();
        let mut stage = Self { connection, connections, fetches, stop, worker };
        stage.greet().await;
        stage
    }

    async fn greet(&mut self) {
        assert!(matches!(self.hear().await, Up::Hello(_)));
        let manifest = Some(source::manifest(experiment().source()));
        self.say(Down::Offer(Offer { run: 1, manifest, ..Offer::default() })).await;
        assert!(matches!(self.hear().await, Up::Ready(Ready { run: 1, .. })));
    }

    async fn say(&self, message: Down) {
        self.connection.1.send(Ok(CoordinatorMessage { message: Some(message) })).await.unwrap();
    }

    async fn hear_any(&mut self) -> Up {
        self.connection.0.message().await.unwrap().unwrap().message.unwrap()
    }

    async fn hear(&mut self) -> Up {
        loop {
            match self.hear_any().await {
                Up::Heartbeat(_) => {}
                message => return message,
            }
        }
    }

    /// The next result's range, once its bits have been checked against a fresh computation.
    async fn result(&mut self, lease: u64) -> std::ops::Range<u64> {
        let (mut summaries, mut rows) = (Vec::new(), Vec::new());
        loop {
            let Up::Result(piece) = self.hear().await else { panic!("no result") };
            assert_eq!(piece.lease, lease);
            summaries.extend(piece.summaries);
            rows.extend(piece.rows);
            if piece.last {
                break;
            }
        }
        let portion = Portion::decode(&summaries).unwrap();
        let rows = (!rows.is_empty()).then(|| Rows::decode(&rows).unwrap());
        let mut computer = Computer::new(Arc::new(experiment()), Interpreters::default());
        let fresh = computer.compute(0, portion.range(), rows.is_some()).unwrap();
        assert_eq!(
            portion.fingerprint(rows.as_ref()),
            fresh.portion.fingerprint(fresh.rows.as_ref())
        );
        self.say(Down::Acknowledge(Acknowledge { lease, refusal: String::new() })).await;
        portion.range()
    }
}

fn options(idle_exit: Option<Duration>) -> Options {
    Options { threads: 1, allow_scripts: false, idle_exit, interpreters: Interpreters::default() }
}

fn experiment() -> Experiment {
    Experiment::parse(Source::from_text("e.toml", TEXT)).unwrap()
}

/// From replicate 5 up to `end`.
fn lease(id: u64, end: u64) -> Lease {
    let cell = Cell::prepare(&experiment(), 0).unwrap();
    let (cell_id, checkpoint) = (cell.id.0.into(), cell.streams().checkpoint(5).0);
    Lease { id, run: 1, cell_id, start: 5, end, checkpoint, ..Lease::default() }
}

#[tokio::test]
async fn a_lease_is_cut_short_by_time_or_size_unless_it_must_be_whole() {
    let mut stage = Stage::new().await;
    stage.say(Down::Lease(Lease { budget_ms: 1, ..lease(1, limits::REPLICATES) })).await;
    assert_eq!(stage.result(1).await.start, 5);

    // Three outcomes make 24 bytes a row.
    let fitting = limits::PORTION_TARGET_BYTES as u64 / 24;
    let large = Lease { keep_rows: true, ..lease(2, 2 * fitting) };
    stage.say(Down::Lease(large.clone())).await;
    assert!((fitting..fitting + fitting / 10).contains(&stage.result(2).await.end));
    stage.say(Down::Lease(Lease { id: 3, whole: true, budget_ms: 1, ..large })).await;
    assert_eq!(stage.result(3).await, 5..2 * fitting);
}

#[tokio::test]
async fn a_revoked_lease_frees_its_thread_and_a_stop_hands_in_a_prefix() {
    let mut stage = Stage::new().await;
    for id in 1..=3 {
        stage.say(Down::Lease(lease(id, limits::REPLICATES))).await;
    }
    stage.say(Down::Revoke(Revoke { lease: 1 })).await;
    while stage.hear_any().await != Up::Heartbeat(Heartbeat { leases: vec![2, 3] }) {}
    stage.stop.cancel();
    assert!(matches!(stage.hear().await, Up::Leaving(_)));
    let Up::Result(piece) = stage.hear().await else { panic!("no result") };
    assert_eq!((piece.lease, Portion::decode(&piece.summaries).unwrap().range().start), (2, 5));
    stage.say(Down::Acknowledge(Acknowledge { lease: 2, refusal: String::new() })).await;
    stage.worker.await.unwrap().unwrap();
}

#[tokio::test]
async fn nonsense_is_ignored_or_declined() {
    let wrong = [
        Lease { cell: 9, ..lease(1, 9) },
        Lease { cell_id: vec![1], ..lease(1, 9) },
        Lease { checkpoint: Vec::new(), ..lease(1, 9) },
        lease(1, 4),
        lease(1, u64::MAX),
    ];
    let offer = Down::Offer(Offer { run: 2, ..Offer::default() });
    for message in wrong.map(Down::Lease).into_iter().chain([offer]) {
        let mut stage = Stage::new().await;
        stage.say(Down::Lease(Lease { run: 7, ..lease(8, 9) })).await;
        stage.say(Down::Acknowledge(Acknowledge::default())).await;
        stage.say(Down::Close(Close { run: 7 })).await;
        stage.say(message).await;
        let Up::Declined(declined) = stage.hear().await else { panic!("not declined") };
        assert_eq!(declined.fault(), Fault::Worker);
    }
}

#[tokio::test]
async fn it_reconnects_with_its_files_but_a_refusal_is_final() {
    let mut stage = Stage::new().await;
    stage.connection.1.send(Err(Status::unavailable("restarting"))).await.unwrap();
    stage.connection = stage.connections.recv().await.unwrap();
    stage.greet().await;
    assert_eq!(stage.fetches.load(Ordering::Relaxed), 1);
    stage.connection.1.send(Err(Status::unauthenticated("wrong token"))).await.unwrap();
    assert_eq!(stage.worker.await.unwrap().unwrap_err().to_string(), "wrong token");
}

#[tokio::test]
async fn it_gives_up_idling_even_with_no_coordinator() {
    let (nowhere, idle) = (Dial::InProcess(mpsc::channel(1).0), Duration::from_millis(50));
    let began = std::time::Instant::now();
    work(nowhere, options(Some(idle)), CancellationToken::new()).await.unwrap();
    assert!(began.elapsed() >= idle);
}

#[tokio::test]
async fn a_panic_costs_one_job() {
    let pool = Pool::start(1, &Interpreters::default());
    let run = Arc::new(Run::new(experiment(), CancellationToken::new()));
    let panics = |_: &mut Computer| -> Result<(), ComputeError> { panic!("planted") };
    let error = pool.submitter().submit(run.clone(), Turn::Last, panics).await.unwrap_err();
    assert!(error.reason.contains("planted"), "{error}");
    let next =
        pool.submitter().submit(run, Turn::Last, |computer| computer.compute(0, 0..3, false));
    assert_eq!(next.await.unwrap().portion.range(), 0..3);
}
