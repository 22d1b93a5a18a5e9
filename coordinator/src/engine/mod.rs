//! The owner of the store and the scheduler.
//!
//! In each step the engine takes whatever events have queued, writes what follows from them in one
//! transaction, and only then acknowledges them. The busier it is, the more each commit carries.
//!
//! It has no clock and no thread of its own. A step is [`Engine::act`], [`Engine::commit`] and
//! [`Engine::take_jobs`], in that order. `driver` takes the steps in real time, and `simulation`
//! takes them on a virtual clock.

mod cancel;
mod commands;
mod counters;
mod dismissal;
mod driver;
mod event;
mod jobs;
mod judge;
mod live;
mod load;
mod outlook;
mod provenance;
mod received;
mod runs;
#[cfg(test)]
mod simulation;
mod submit;
mod workers;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use replicarlo_proto::v1::{Run, coordinator_message};

pub(crate) use self::cancel::request_cancel;
pub(crate) use self::counters::Counters;
pub(crate) use self::dismissal::Dismissal;
pub(crate) use self::driver::{EngineHandle, start};
use self::event::Reply;
pub(crate) use self::event::{Event, FromWorker, Submission};
use self::jobs::Job;
use self::live::Board;
pub(crate) use self::live::read_snapshot;
pub(crate) use self::received::Received;
use self::runs::ActiveRun;
use self::workers::Connection;
use crate::scheduler::{AuditPolicy, Ending, RunId, Scheduler, WorkerId};
use crate::store::{Result, Store};

struct Engine {
    store: Store,
    scheduler: Scheduler,
    now: Duration,
    runs: BTreeMap<RunId, ActiveRun>,
    workers: BTreeMap<WorkerId, Connection>,
    board: Board,
    counters: Arc<Counters>,
    /// A run has begun or ended, which watchers should not have to wait a tick for.
    runs_changed: bool,
    /// Submissions, by the id of their run, that wait for `[stop]` to be judged on what was stored.
    unanswered: Vec<(String, Reply<Run>)>,
    // These three wait for the commit.
    acknowledgements: Vec<(WorkerId, coordinator_message::Message)>,
    replies: Vec<Box<dyn FnOnce() + Send>>,
    jobs: Vec<Job>,
}

impl Engine {
    fn new(store: Store, policy: AuditPolicy, board: Board) -> Self {
        Self {
            store,
            scheduler: Scheduler::new(policy),
            now: Duration::ZERO,
            runs: BTreeMap::new(),
            workers: BTreeMap::new(),
            board,
            counters: Arc::default(),
            runs_changed: false,
            unanswered: Vec::new(),
            acknowledgements: Vec::new(),
            replies: Vec::new(),
            jobs: Vec::new(),
        }
    }

    /// Acts on `events` and on the time, which never goes back.
    fn act(&mut self, now: Duration, events: impl IntoIterator<Item = Event>) -> Result<()> {
        self.now = now;
        self.scheduler.set_time(now);
        // Runs may have been resumed or cancelled since the last step.
        self.execute_commands()?;
        for event in events {
            self.on_event(event)?;
            self.execute_commands()?;
            self.answer_submissions()?;
        }
        self.scheduler.advance();
        self.execute_commands()?;
        self.answer_submissions()
    }

    /// Commits, and then tells everyone what is now safe to know. Watchers hear of mere progress
    /// only on a `tick`.
    fn commit(&mut self, tick: bool) -> Result<()> {
        self.record_progress()?;
        self.store.commit()?;
        if std::mem::take(&mut self.runs_changed) || tick || self.waiting_has_changed() {
            self.publish();
        }
        for (worker, message) in std::mem::take(&mut self.acknowledgements) {
            self.send(worker, message);
        }
        self.replies.drain(..).for_each(|reply| reply());
        Ok(())
    }

    /// The slow work that has come up. Each job reads what is committed, and ends in an event.
    fn take_jobs(&mut self) -> Vec<Job> {
        std::mem::take(&mut self.jobs)
    }

    fn on_event(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Worker(worker, message) => self.on_worker_message(worker, message)?,
            Event::Submit(submission, reply) => self.on_submit(submission, reply)?,
            Event::Cancel(id, reply) => {
                self.on_cancel(&id)?;
                self.reply_after_commit(reply, Ok(()));
            }
            Event::Delete(id, reply) => {
                let answer = self.on_delete(&id)?;
                self.reply_after_commit(reply, answer);
            }
            Event::Judged(run, cell, finding) => self.on_judged(run, cell, finding),
            Event::Refereed(task, truth) => self.scheduler.handle_referee(task, truth),
            Event::JobFailed(run, failure) => self.scheduler.end_run(run, Ending::Failed(failure)),
            Event::Stop => {}
        }
        Ok(())
    }

    fn reply_after_commit<T: Send + 'static>(
        &mut self,
        reply: Reply<T>,
        answer: Result<T, tonic::Status>,
    ) {
        self.replies.push(Box::new(|| _ = reply.send(answer)));
    }
}
