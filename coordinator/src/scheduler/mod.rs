//! Decides who computes what.
//!
//! This is a plain state machine with no socket, clock or disk. Each step makes its calls in this
//! order:
//!
//! 1. [`Scheduler::set_time`];
//! 2. `handle_*`, `add_run`, `end_run` or `remove_worker`, for each event;
//! 3. [`Scheduler::advance`], which acts on the events and the time.
//!
//! After each event, and after `advance`, [`Scheduler::poll`] is called until it gives nothing,
//! because the next event may rest on a command having been carried out.
//!
//! A run is *offered* to each worker. The *open* replicates of its cells are cut into portions,
//! and each becomes a *task*, on which one or more workers hold a *lease*. A result ends the task.
//! An *audit* is a task for a stored portion, which gathers *claims* until two agree.

mod assign;
mod audit;
mod cell;
#[cfg(test)]
mod invariants;
mod messages;
mod reasons;
mod run;
mod runs;
mod sizing;
mod tasks;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use replicarlo_common::Hash;

pub(crate) use self::messages::*;
pub(crate) use self::reasons::{Failure, KeptOut, Waiting};
use self::run::Run;
use self::tasks::{Held, Task};
use self::workers::Worker;
use crate::plan::index::CellIndex;

/// How often time-outs and stragglers are looked for.
const SWEEP_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub(crate) struct Scheduler {
    policy: AuditPolicy,
    now: Duration,
    next_sweep: Duration,
    last_id: u64,
    runs: BTreeMap<RunId, Run>,
    workers: BTreeMap<WorkerId, Worker>,
    tasks: BTreeMap<TaskId, Task>,
    leases: BTreeMap<LeaseId, Held>,
    /// The cells, of any run, that the same portions serve: those of one identity that agree on
    /// keeping rows. Extending a run in progress then computes nothing twice.
    same_cells: BTreeMap<(Hash, bool), Vec<(RunId, CellIndex)>>,
    commands: VecDeque<Command>,
    /// Whether a worker that is not yet connected is worth waiting for.
    pub(crate) expects_worker: bool,
}

impl Scheduler {
    pub(crate) fn new(policy: AuditPolicy) -> Self {
        Self {
            policy,
            now: Duration::ZERO,
            next_sweep: Duration::ZERO,
            last_id: 0,
            runs: BTreeMap::new(),
            workers: BTreeMap::new(),
            tasks: BTreeMap::new(),
            leases: BTreeMap::new(),
            same_cells: BTreeMap::new(),
            commands: VecDeque::new(),
            expects_worker: false,
        }
    }

    /// Sets the time of the events that follow. It never goes back.
    pub(crate) fn set_time(&mut self, now: Duration) {
        self.now = now;
    }

    /// Acts on the events so far and on the time.
    pub(crate) fn advance(&mut self) {
        let sweep = self.now >= self.next_sweep;
        if sweep {
            self.next_sweep = self.now + SWEEP_INTERVAL;
            self.expire_workers_and_leases();
            self.renew_offers();
            self.request_referees();
        }
        self.finish_runs();
        self.assign();
        if sweep {
            self.duplicate_stragglers();
        }
    }

    /// The next thing to do.
    pub(crate) fn poll(&mut self) -> Option<Command> {
        self.commands.pop_front()
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}
