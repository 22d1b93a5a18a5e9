//! A worker's life: connecting, reconnecting and stopping.

use std::collections::BTreeSet;
use std::time::Duration;

use replicarlo_common::limits;
use replicarlo_proto::v1::{CoordinatorMessage, Hello, ModelKind, WorkerMessage, worker_message};
use replicarlo_proto::{Backoff, Dial, Link, LinkError};
use tokio::sync::mpsc;
use tokio::time::{Instant, MissedTickBehavior, interval_at, sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::{Status, Streaming};

use crate::Options;
use crate::files::FileCache;
use crate::jobs::Loader;
use crate::pool::Pool;
use crate::session::Session;

const HEARTBEAT: Duration = Duration::from_secs(2);
/// After a stop: for handing in results, for the stream's last bytes, and for threads to end.
const HAND_IN_TIME: Duration = Duration::from_millis(2200);
const FLUSH_TIME: Duration = Duration::from_millis(100);
const FINISH_TIME: Duration = Duration::from_millis(500);
/// A connection that ends sooner than this does not reset the back-off.
const STEADY_TIME: Duration = Duration::from_secs(1);
/// Each refusal costs a full coordinator a TLS handshake, so it is asked this many times as seldom.
const WAITS_WHEN_FULL: u32 = 4;

/// Computes portions for the coordinator behind `dial`, which need not be up yet, until `stop` is
/// cancelled or the worker has been idle too long. It then hands in what it has, and returns
/// within 3 seconds. It fails only if trying again would not help.
pub async fn work(dial: Dial, options: Options, stop: CancellationToken) -> Result<(), LinkError> {
    let pool = Pool::start(options.threads.clamp(1, limits::THREADS), &options.interpreters);
    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let kinds = replicarlo_models::kinds().into_iter();
    let kinds: Vec<_> = kinds
        .map(|kind| ModelKind { name: kind.name.into(), revisions: kind.revisions.into() })
        .collect();
    let revisions: BTreeSet<_> = kinds.iter().flat_map(|kind| kind.revisions.clone()).collect();
    let hello = Hello {
        instance: getrandom::u64().unwrap_or(std::process::id().into()),
        name: format!("{host}:{}", std::process::id()),
        threads: pool.threads() as u32,
        numerics: revisions.into_iter().collect(),
        kinds,
        version: env!("CARGO_PKG_VERSION").into(),
        allow_scripts: options.allow_scripts,
    };
    let (files, backoff) = Default::default();
    let ending = Ending { stop, idle_exit: options.idle_exit, last_work: Instant::now() };
    let mut worker = Worker { dial, hello, pool, files, ending, backoff };
    let result = worker.stay_connected().await;
    // A thread deep in a very slow replicate is left to end with the process.
    let _ = timeout(FINISH_TIME, worker.pool.finish()).await;
    result
}

struct Worker {
    dial: Dial,
    hello: Hello,
    pool: Pool,
    files: FileCache,
    ending: Ending,
    backoff: Backoff,
}

/// The reasons to stop.
struct Ending {
    stop: CancellationToken,
    idle_exit: Option<Duration>,
    last_work: Instant,
}

impl Ending {
    async fn reached(&self, idle: bool) {
        let Some(limit) = self.idle_exit.filter(|_| idle) else {
            return self.stop.cancelled().await;
        };
        let left = limit.saturating_sub(self.last_work.elapsed());
        if self.stop.run_until_cancelled(sleep(left)).await.is_some() {
            tracing::info!("stopping after {} s without work", limit.as_secs_f64());
        }
    }
}

impl Worker {
    async fn stay_connected(&mut self) -> Result<(), LinkError> {
        let mut was_full = false;
        loop {
            let error = match self.connect().await {
                Err(error) if !error.is_transient() => return Err(error),
                Err(error) if !self.ending.stop.is_cancelled() => error,
                _ => return Ok(()),
            };
            let is_full = matches!(error, LinkError::Full { .. });
            if self.backoff.is_fresh() || (is_full && !was_full) {
                tracing::warn!("{error} (still trying)");
            } else {
                tracing::debug!("{error}");
            }
            was_full = is_full;
            let pause = async {
                for _ in 0..if is_full { WAITS_WHEN_FULL } else { 1 } {
                    self.backoff.wait().await;
                }
            };
            tokio::select! {
                () = pause => {}
                () = self.ending.reached(true) => return Ok(()),
            }
        }
    }

    /// One connection, from Hello to its end. `Ok` means that the worker is done.
    async fn connect(&mut self) -> Result<(), LinkError> {
        let link = self.dial.link()?;
        // Room for two, so that a heartbeat never waits behind many pieces of a result.
        let (outbound, queued) = mpsc::channel(2);
        let hello = worker_message::Message::Hello(self.hello.clone());
        outbound.try_send(WorkerMessage { message: Some(hello) }).expect("a new channel has room");
        let mut stub = link.worker();
        let reply = tokio::select! {
            reply = stub.work(ReceiverStream::new(queued)) => reply,
            () = self.ending.reached(true) => return Ok(()),
        };
        let inbound = reply.map_err(|status| link.explain(status))?.into_inner();
        if matches!(self.dial, Dial::Remote { .. }) {
            let (address, threads) = (link.address(), self.hello.threads);
            tracing::info!("connected to the coordinator at {address}; threads: {threads}");
        }
        let connected = Instant::now();
        let ended = self.converse(&link, outbound, inbound).await;
        if connected.elapsed() > STEADY_TIME {
            self.backoff = Backoff::default();
        }
        ended.map_err(|status| link.explain(status))
    }

    async fn converse(
        &mut self,
        link: &Link,
        outbound: mpsc::Sender<WorkerMessage>,
        mut inbound: Streaming<CoordinatorMessage>,
    ) -> Result<(), Status> {
        let loader = Loader {
            link: link.clone(),
            files: self.files.clone(),
            pool: self.pool.submitter(),
            threads: self.pool.threads(),
            allow_scripts: self.hello.allow_scripts,
            remote: matches!(self.dial, Dial::Remote { .. }),
        };
        let mut session = Session::new(loader);
        let mut heartbeats = interval_at(Instant::now() + HEARTBEAT, HEARTBEAT);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut patience = std::pin::pin!(sleep(Duration::ZERO));
        while !session.has_left() {
            let (idle, leaving) = (session.is_idle(), session.is_leaving());
            // Once the stream has closed, only the inbound side can say why.
            let sending = session.has_outgoing() && !outbound.is_closed();
            tokio::select! {
                received = inbound.message() => match received {
                    Ok(Some(received)) => session.receive(received),
                    _ if leaving => return Ok(()),
                    Ok(None) => return Err(Status::unavailable("it closed the connection")),
                    Err(status) => return Err(status),
                },
                Ok(permit) = outbound.reserve(), if sending => {
                    if let message @ Some(_) = session.next_outgoing() {
                        permit.send(WorkerMessage { message });
                    }
                }
                () = session.collect() => {}
                _ = heartbeats.tick() => session.beat(),
                () = self.ending.reached(idle), if !leaving => {
                    session.leave();
                    patience.as_mut().reset(Instant::now() + HAND_IN_TIME);
                }
                () = &mut patience, if leaving => return Ok(()),
            }
            if !idle {
                self.ending.last_work = Instant::now();
            }
        }
        drop(outbound);
        let drained = async { while let Ok(Some(_)) = inbound.message().await {} };
        let _ = timeout(FLUSH_TIME, drained).await;
        Ok(())
    }
}
