//! What becomes of a portion once it is handed out: a result, or a lost lease.

use std::ops::Range;
use std::time::Duration;

use replicarlo_common::limits;

use super::{
    Claim, Command, Ending, Failure, LeaseId, Report, RunId, Scheduler, TaskId, Verdict, WorkerId,
};
use crate::plan::index::CellIndex;

/// A portion that a worker died on is retried in this many pieces. They finish sooner if the
/// death was chance, and they close in on the replicate if it was not.
const PIECES: u64 = 8;

#[derive(Debug)]
pub(super) struct Task {
    pub(super) run: RunId,
    pub(super) cell: CellIndex,
    pub(super) range: Range<u64>,
    /// Empty unless this is an audit, whose first claim is the stored one.
    pub(super) claims: Vec<Claim>,
    /// How many workers have died computing these replicates.
    pub(super) strikes: u8,
    pub(super) leases: Vec<LeaseId>,
}

/// A lease in force.
#[derive(Debug)]
pub(super) struct Held {
    pub(super) task: TaskId,
    pub(super) worker: WorkerId,
    pub(super) given_at: Duration,
    pub(super) renewed_at: Duration,
    pub(super) expected_seconds: f64,
}

impl Task {
    pub(super) fn new(run: RunId, cell: CellIndex, range: Range<u64>) -> Self {
        Self { run, cell, range, claims: Vec::new(), strikes: 0, leases: Vec::new() }
    }

    pub(super) fn is_audit(&self) -> bool {
        !self.claims.is_empty()
    }

    /// Whether an auditor has contradicted the stored claim.
    pub(super) fn is_disputed(&self) -> bool {
        self.claims.len() > 1
    }
}

impl Scheduler {
    /// The run and cell of a lease that `worker` holds.
    pub(crate) fn leased(&self, worker: WorkerId, lease: LeaseId) -> Option<(RunId, CellIndex)> {
        let task = &self.tasks[&self.leases.get(&lease).filter(|held| held.worker == worker)?.task];
        Some((task.run, task.cell))
    }

    pub(crate) fn handle_result(
        &mut self,
        id: WorkerId,
        lease: LeaseId,
        report: Report,
    ) -> Verdict {
        let Some((run_id, cell)) = self.leased(id, lease) else { return Verdict::NotLeased };
        let Held { task, given_at, expected_seconds, .. } = self.leases[&lease];
        let (leased, is_audit) = (self.tasks[&task].range.clone(), self.tasks[&task].is_audit());
        let Report { range, fingerprint, elapsed, disturbed } = report;
        if range.start != leased.start || range.end > leased.end || range.is_empty() {
            return Verdict::OtherRange;
        }
        if is_audit && range != leased {
            // Cut short by a worker that is stopping.
            self.lose_lease(lease, false);
            return Verdict::Noted;
        }
        self.end_lease(lease);
        let (Some(worker), Some(run)) = (self.workers.get_mut(&id), self.runs.get_mut(&run_id))
        else {
            return Verdict::NotLeased;
        };
        let replicates = range.end - range.start;
        // The worker's word on the time is good only up to the time that has passed.
        let elapsed = elapsed.min(self.now - given_at + Duration::from_secs(1));
        worker.done += replicates;
        run.pace.measure(&mut run.cells[cell], replicates, elapsed);
        run.served_seconds += elapsed.as_secs_f64() - expected_seconds;
        let claim = Claim { instance: worker.spec.instance, fingerprint };
        let comparable = run.spec.reproducible && !(run.spec.traits.may_be_disturbed && disturbed);
        if is_audit {
            self.on_audit_result(task, comparable.then_some(claim));
            return Verdict::Noted;
        }
        self.update_same_cells(run_id, cell, |cell, spec| cell.credit(range.clone(), spec.cuts));
        self.drop_task(task);
        let unaudited = comparable && self.picks_for_audit(id, run_id);
        if unaudited {
            self.add_audit(run_id, cell, range, claim);
        }
        Verdict::Commit { unaudited }
    }

    pub(super) fn add_task(&mut self, task: Task) -> TaskId {
        let id = TaskId(self.next_id());
        self.tasks.insert(id, task);
        id
    }

    /// Ends a lease that gave no result. With a `strike`, its worker died computing it.
    pub(super) fn lose_lease(&mut self, lease: LeaseId, strike: bool) {
        let Some(id) = self.end_lease(lease) else { return };
        let Some(task) = self.tasks.get_mut(&id) else { return };
        // An audited portion has been computed once already, so it kills no one.
        task.strikes += u8::from(strike && !task.is_audit());
        let Task { run, cell, strikes, .. } = *task;
        let range = task.range.clone();
        if strikes >= limits::STRIKES {
            let replicates = range.start..=range.end - 1;
            let failure = Failure::WorkersDied { deaths: strikes, cell, replicates };
            self.end_run(run, Ending::Failed(failure));
        } else if !task.leases.is_empty() {
            // Another worker is still at it.
        } else if task.is_audit() {
            self.runs.entry(run).and_modify(|run| run.audits.push_front(id));
        } else if strikes == 0 {
            self.drop_task(id);
        } else {
            self.tasks.remove(&id);
            let length = (range.end - range.start).div_ceil(if strike { PIECES } else { 1 });
            for start in range.clone().step_by(length as usize) {
                let piece = start..range.end.min(start + length);
                let piece = self.add_task(Task { strikes, ..Task::new(run, cell, piece) });
                self.runs.entry(run).and_modify(|run| run.suspects.push_back(piece));
            }
        }
    }

    pub(super) fn drop_tasks(&mut self, unwanted: impl Fn(&Task) -> bool) {
        let ids = self.tasks.iter().filter(|(_, task)| unwanted(task)).map(|(&id, _)| id);
        ids.collect::<Vec<_>>().into_iter().for_each(|id| self.drop_task(id));
    }

    /// Forgets a task, revokes its leases, and reopens whatever of it is still needed.
    pub(super) fn drop_task(&mut self, id: TaskId) {
        let Some(task) = self.tasks.remove(&id) else { return };
        for &lease in &task.leases {
            self.commands.push_back(Command::Revoke { worker: self.leases[&lease].worker, lease });
            self.end_lease(lease);
        }
        if !task.is_audit() {
            self.update_same_cells(task.run, task.cell, |cell, _| cell.reopen(task.range.clone()));
        }
        if let Some(run) = self.runs.get_mut(&task.run) {
            let queue = if task.is_audit() { &mut run.audits } else { &mut run.suspects };
            queue.retain(|&waiting| waiting != id);
        }
    }

    fn end_lease(&mut self, lease: LeaseId) -> Option<TaskId> {
        let Held { task, worker, .. } = self.leases.remove(&lease)?;
        self.workers.entry(worker).and_modify(|worker| _ = worker.leases.remove(&lease));
        self.tasks.entry(task).and_modify(|task| task.leases.retain(|&held| held != lease));
        Some(task)
    }
}
