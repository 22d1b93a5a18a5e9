//! The one thread that owns the store and the scheduler.
//!
//! It takes whatever events have queued, writes what follows from them in one transaction, and
//! only then acknowledges them. The busier it is, the more each commit carries.

mod cancel;
mod commands;
mod event;
mod judge;
mod live;
mod referee;
mod runs;
mod workers;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use replicarlo_proto::v1::{StatusResponse, coordinator_message};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};

pub(crate) use self::cancel::request_cancel;
pub(crate) use self::event::{Event, FromWorker, Outbox, Received, Submission};
pub(crate) use self::live::read_snapshot;
use self::runs::ActiveRun;
use self::workers::Connection;
use crate::scheduler::{AuditPolicy, RunId, Scheduler, WorkerId};
use crate::store::{Result, Store};

const QUEUE_LENGTH: usize = 4_096;
const TICK: Duration = Duration::from_millis(100);
/// Time in which this thread could not listen does not count against the workers.
const LONGEST_STEP: Duration = Duration::from_secs(1);

/// How the services reach the engine.
#[derive(Clone)]
pub(crate) struct EngineHandle {
    pub(crate) events: mpsc::Sender<Event>,
    /// The runs in progress, and the workers.
    pub(crate) live: watch::Receiver<StatusResponse>,
}

pub(crate) struct Engine {
    store: Store,
    scheduler: Scheduler,
    runs: BTreeMap<RunId, ActiveRun>,
    workers: BTreeMap<WorkerId, Connection>,
    events: mpsc::Receiver<Event>,
    /// For the referee's thread. It is weak, so that it alone does not keep the engine going.
    own_events: mpsc::WeakSender<Event>,
    live: watch::Sender<StatusResponse>,
    /// A run has begun or ended, which watchers should not have to wait a tick for.
    runs_changed: bool,
    acknowledgements: Vec<(WorkerId, coordinator_message::Message)>,
    replies: Vec<Box<dyn FnOnce() + Send>>,
}

impl Engine {
    pub(crate) fn new(store: Store, policy: AuditPolicy) -> (Self, EngineHandle) {
        let (sender, events) = mpsc::channel(QUEUE_LENGTH);
        let live = watch::Sender::default();
        let handle = EngineHandle { events: sender.clone(), live: live.subscribe() };
        let engine = Self {
            store,
            scheduler: Scheduler::new(policy),
            runs: BTreeMap::new(),
            workers: BTreeMap::new(),
            events,
            own_events: sender.downgrade(),
            live,
            runs_changed: false,
            acknowledgements: Vec::new(),
            replies: Vec::new(),
        };
        engine.clear_snapshot();
        (engine, handle)
    }

    /// Blocks until [`Event::Stop`], or until the store fails.
    pub(crate) fn run(mut self, runtime: &Handle) -> Result<()> {
        let (mut now, mut last_step) = (Duration::ZERO, Instant::now());
        let mut next_tick = Duration::ZERO;
        let mut batch = Vec::new();
        let mut stopping = false;
        self.publish();
        while !stopping {
            let next = async {
                tokio::time::timeout(TICK, self.events.recv_many(&mut batch, QUEUE_LENGTH)).await
            };
            stopping = runtime.block_on(next) == Ok(0);
            now += std::mem::replace(&mut last_step, Instant::now()).elapsed().min(LONGEST_STEP);
            self.scheduler.set_time(now);
            for event in batch.drain(..) {
                stopping |= matches!(event, Event::Stop);
                self.handle(event)?;
                self.obey()?;
            }
            let tick = now >= next_tick;
            if tick {
                next_tick = now + TICK;
                self.take_cancel_requests();
            }
            self.scheduler.advance();
            self.obey()?;
            self.commit(tick)?;
        }
        Ok(())
    }

    fn handle(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Worker(worker, message) => self.handle_worker(worker, message)?,
            Event::Submit(submission, reply) => {
                let answer = self.submit(submission)?;
                self.replies.push(Box::new(|| _ = reply.send(answer)));
            }
            Event::Cancel(id, reply) => {
                self.cancel(&id)?;
                self.replies.push(Box::new(|| _ = reply.send(Ok(()))));
            }
            Event::Delete(id, reply) => {
                let answer = self.delete(&id)?;
                self.replies.push(Box::new(|| _ = reply.send(answer)));
            }
            Event::Refereed(task, truth) => self.scheduler.handle_referee(task, truth),
            Event::Stop => {}
        }
        Ok(())
    }

    /// Commits, and then tells everyone what is now safe to know.
    fn commit(&mut self, tick: bool) -> Result<()> {
        self.record_progress()?;
        self.store.commit()?;
        if std::mem::take(&mut self.runs_changed) || tick {
            self.publish();
        }
        for (worker, message) in std::mem::take(&mut self.acknowledgements) {
            self.send(worker, message);
        }
        self.replies.drain(..).for_each(|reply| reply());
        Ok(())
    }
}
