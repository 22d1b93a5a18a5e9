//! Decides who computes what.
//!
//! This is a plain state machine with no socket, clock or disk: [`Scheduler::set_time`] and
//! `handle_*` take the time and events, [`Scheduler::advance`] acts on them, and
//! [`Scheduler::poll`] gives what to do. A seeded simulation can therefore drive it through any
//! fault.
//!
//! A run is *offered* to each worker. The *open* replicates of its cells are cut into portions,
//! and each becomes a *task*, on which one or more workers hold a *lease*. A result ends the task.
//! An *audit* is a task for a stored portion, which gathers *claims* until two agree.

mod assign;
mod audit;
mod cell;
mod messages;
mod run;
mod runs;
#[cfg(test)]
mod simulation;
mod sizing;
mod tasks;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use replicarlo_common::Hash;

pub(crate) use self::messages::*;
use self::run::Run;
use self::tasks::{Held, Task};
use self::workers::Worker;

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
    twins: BTreeMap<(Hash, bool), Vec<(RunId, usize)>>,
    commands: VecDeque<Command>,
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
            twins: BTreeMap::new(),
            commands: VecDeque::new(),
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
            self.expire();
            self.renew_offers();
            self.call_referees();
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
