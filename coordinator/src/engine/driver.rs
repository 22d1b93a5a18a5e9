//! Stepping the engine in real time on a thread of its own, with its jobs on other threads.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use replicarlo_proto::v1::StatusResponse;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::task::{JoinHandle, JoinSet};

use super::{Board, Counters, Engine, Event, Job};
use crate::scheduler::{AuditPolicy, Failure};
use crate::store::{Result, Store};

const QUEUE_LENGTH: usize = 4_096;
const TICK: Duration = Duration::from_millis(100);
/// Time in which this thread could not listen does not count against the workers.
const LONGEST_STEP: Duration = Duration::from_secs(1);
/// More than one, so that finding the quantiles of a huge cell holds up no other run.
const JOBS_AT_ONCE: usize = 4;

/// How the services reach the engine.
#[derive(Clone)]
pub(crate) struct EngineHandle {
    pub(crate) events: mpsc::Sender<Event>,
    /// The runs in progress, and the workers.
    pub(crate) live: watch::Receiver<StatusResponse>,
    pub(crate) counters: Arc<Counters>,
}

/// Starts an engine, whose thread ends at [`Event::Stop`] or when the store fails. It can `resume`
/// the runs that the store's last owner left in progress.
pub(crate) fn start(
    store: Store,
    policy: AuditPolicy,
    resume: bool,
) -> Result<(EngineHandle, JoinHandle<Result<()>>)> {
    let (sender, events) = mpsc::channel(QUEUE_LENGTH);
    let (jobs, queued) = mpsc::unbounded_channel();
    let (folder, board) = (store.folder().into(), Board::in_folder(store.folder()));
    let mut engine = Engine::new(store, policy, board);
    if resume {
        engine.resume()?;
    }
    // Before any client can ask, or a resumed run would seem to have been interrupted.
    engine.publish();
    tokio::spawn(run_jobs(folder, queued, sender.downgrade()));
    let (live, counters) = (engine.board.subscribe(), engine.counters.clone());
    let runtime = Handle::current();
    let thread = tokio::task::spawn_blocking(move || drive(engine, events, &jobs, &runtime));
    Ok((EngineHandle { events: sender, live, counters }, thread))
}

fn drive(
    mut engine: Engine,
    mut events: mpsc::Receiver<Event>,
    jobs: &mpsc::UnboundedSender<Vec<Job>>,
    runtime: &Handle,
) -> Result<()> {
    let (mut now, mut last_step) = (Duration::ZERO, Instant::now());
    let mut next_tick = Duration::ZERO;
    let mut batch = Vec::new();
    loop {
        let next =
            async { tokio::time::timeout(TICK, events.recv_many(&mut batch, QUEUE_LENGTH)).await };
        let abandoned = runtime.block_on(next) == Ok(0);
        let stopping = abandoned || batch.iter().any(|event| matches!(event, Event::Stop));
        now += std::mem::replace(&mut last_step, Instant::now()).elapsed().min(LONGEST_STEP);
        let tick = now >= next_tick;
        if tick {
            next_tick = now + TICK;
            engine.take_cancel_requests();
        }
        engine.act(now, batch.drain(..))?;
        engine.commit(tick)?;
        engine.counters.busy_us.add(last_step.elapsed().as_micros() as u64);
        if stopping {
            return Ok(());
        }
        // The queue is bounded all the same: a cell awaits one judgement, and an audit one referee.
        _ = Some(engine.take_jobs()).filter(|due| !due.is_empty()).map(|due| jobs.send(due));
    }
}

/// Ends with the engine. The sender is weak, so that it alone does not keep the engine going.
async fn run_jobs(
    folder: Arc<Path>,
    mut queued: mpsc::UnboundedReceiver<Vec<Job>>,
    events: mpsc::WeakSender<Event>,
) {
    let (mut waiting, mut running) = (VecDeque::<Job>::new(), JoinSet::new());
    loop {
        while running.len() < JOBS_AT_ONCE
            && let Some(job) = waiting.pop_front()
        {
            let folder = folder.clone();
            running.spawn_blocking(move || run_job(&job, &folder));
        }
        tokio::select! {
            due = queued.recv() => match due {
                Some(due) => waiting.extend(due),
                None => return,
            },
            Some(ended) = running.join_next() => {
                if let (Ok(Some(event)), Some(events)) = (ended, events.upgrade()) {
                    _ = events.send(event).await;
                }
            }
        }
    }
}

fn run_job(job: &Job, folder: &Path) -> Option<Event> {
    let run = || match Store::reader(folder) {
        Ok(store) => job.run(&store),
        Err(error) => Event::JobFailed(job.run, Failure::Unreadable(Box::new(error))),
    };
    let fault = |_| Event::JobFailed(job.run, Failure::Fault);
    job.is_wanted().then(|| catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(fault))
}
