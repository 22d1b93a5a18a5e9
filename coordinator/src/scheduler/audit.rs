//! Computing a share of the portions again, on other workers, to catch one that errs.

use std::ops::Range;

use replicarlo_common::{Hash, limits};

use super::tasks::Task;
use super::{Claim, Command, Ending, Failure, RunId, Scheduler, TaskId, WorkerId};
use crate::plan::index::CellIndex;

/// When this many workers all differ, the coordinator decides where it may. Otherwise the model is
/// taken to be at fault.
const MOST_CLAIMS: usize = 4;

impl Scheduler {
    /// The coordinator has computed a disputed portion itself.
    pub(crate) fn handle_referee(&mut self, task: TaskId, truth: Hash) {
        self.conclude_audit(task, truth);
    }

    /// Whether the portion that `worker` has just handed in is to be audited.
    pub(super) fn picks_for_audit(&mut self, worker: WorkerId, run: RunId) -> bool {
        let Some(worker) = self.workers.get_mut(&worker) else { return false };
        let room = self.runs[&run].audits.len() < limits::WAITING_AUDITS;
        let picked = self.policy.share > 0.0 && worker.audit_credit >= 1.0 && room;
        worker.audit_credit += self.policy.share - f64::from(u8::from(picked));
        picked
    }

    pub(super) fn add_audit(
        &mut self,
        run: RunId,
        cell: CellIndex,
        range: Range<u64>,
        claim: Claim,
    ) {
        let task = self.add_task(Task { claims: vec![claim], ..Task::new(run, cell, range) });
        self.runs.entry(run).and_modify(|run| run.audits.push_back(task));
    }

    /// Passes a run's audits on to the runs that have counted the same portions.
    pub(super) fn transfer_audits(&mut self, id: RunId) {
        let audits = self.tasks.values().filter(|task| task.run == id && task.is_audit());
        let transferred = audits.filter_map(|task| {
            let other = self.same_cells_as(id, task.cell).iter().find(|(run, _)| *run != id)?;
            Some((*other, task.range.clone(), task.claims[0]))
        });
        for ((run, cell), range, claim) in transferred.collect::<Vec<_>>() {
            self.add_audit(run, cell, range, claim);
        }
    }

    /// Takes in an auditor's claim; `None` if time-outs made its result useless for comparison.
    pub(super) fn on_audit_result(&mut self, id: TaskId, claim: Option<Claim>) {
        let (Some(claim), Some(task)) = (claim, self.tasks.get_mut(&id)) else {
            return self.confirm_portion(id);
        };
        let seconded = task.claims.iter().any(|earlier| earlier.fingerprint == claim.fingerprint);
        task.claims.push(claim);
        let Task { run, cell, .. } = *task;
        if seconded {
            self.conclude_audit(id, claim.fingerprint);
        } else if task.claims.len() >= MOST_CLAIMS && self.runs[&run].spec.traits.may_be_refereed {
            let range = task.range.clone();
            self.commands.push_back(Command::Referee { task: id, run, cell, range });
        } else if task.claims.len() >= MOST_CLAIMS {
            let replicates = task.range.start..=task.range.end - 1;
            let failure = Failure::NoAgreement { workers: MOST_CLAIMS, cell, replicates };
            self.end_run(run, Ending::Failed(failure));
        } else if task.leases.is_empty() {
            self.runs.entry(run).and_modify(|run| run.audits.push_front(id));
        }
    }

    /// Has the coordinator decide the disputes that no third worker can, where it may.
    pub(super) fn request_referees(&mut self) {
        let refereed = self.runs.values().filter(|run| run.spec.traits.may_be_refereed);
        let stuck =
            refereed.flat_map(|run| &run.audits).filter(|&&task| self.is_stuck_dispute(task));
        for id in stuck.copied().collect::<Vec<_>>() {
            let Task { run, cell, ref range, .. } = self.tasks[&id];
            self.commands.push_back(Command::Referee { task: id, run, cell, range: range.clone() });
            self.runs.entry(run).and_modify(|run| run.audits.retain(|&task| task != id));
        }
    }

    /// Whether `run` has a dispute that no connected worker can decide.
    pub(super) fn is_deadlocked(&self, run: RunId) -> bool {
        self.runs[&run].audits.iter().any(|&task| self.is_stuck_dispute(task))
    }

    /// Whether a computed run has no audit left to wait for. Those that no second worker could
    /// do are forgone, but never a dispute.
    pub(super) fn close_audits(&mut self, id: RunId) -> bool {
        let concerns =
            |task: &Task| self.same_cells_as(task.run, task.cell).iter().any(|&(run, _)| run == id);
        let audits = || self.tasks.iter().filter(|(_, task)| task.is_audit() && concerns(task));
        let pending =
            |task: &Task| task.is_disputed() || !task.leases.is_empty() || self.has_auditor(task);
        let forgone: Option<Vec<_>> =
            audits().map(|(&id, task)| (!pending(task)).then_some(id)).collect();
        let Some(run) = self.runs.get_mut(&id) else { return false };
        let Some(forgone) = forgone else {
            run.unauditable_since = None;
            return false;
        };
        let waited = self.now - *run.unauditable_since.get_or_insert(self.now);
        if !forgone.is_empty() && waited < self.policy.patience {
            return false;
        }
        forgone.into_iter().for_each(|task| self.confirm_portion(task));
        true
    }

    fn is_stuck_dispute(&self, task: TaskId) -> bool {
        let task = &self.tasks[&task];
        task.is_disputed() && !self.has_auditor(task)
    }

    fn has_auditor(&self, task: &Task) -> bool {
        self.runs[&task.run].standings.iter().any(|(&worker, standing)| {
            !standing.is_kept_out()
                && !self.workers[&worker].leaving
                && self.is_new_to(task, worker)
        })
    }

    /// Ends an audit, and excludes the workers whose claim is not the `truth`.
    fn conclude_audit(&mut self, id: TaskId, truth: Hash) {
        let Some(task) = self.tasks.get(&id) else { return };
        let wrong = task.claims.iter().filter(|claim| claim.fingerprint != truth);
        let instances: Vec<_> = wrong.map(|claim| claim.instance).collect();
        if task.claims[0].fingerprint == truth {
            self.confirm_portion(id);
        }
        if instances.is_empty() {
            return;
        }
        // Any run, and any judgement of `[stop]`, may rest on what they handed in.
        for run in self.run_ids() {
            self.forget_run(run);
        }
        self.workers.retain(|_, worker| !instances.contains(&worker.spec.instance));
        self.commands.push_back(Command::Exclude { instances });
    }

    fn confirm_portion(&mut self, id: TaskId) {
        let Some(task) = self.tasks.get(&id) else { return };
        let (cell, start) = (self.runs[&task.run].cells[task.cell].id, task.range.start);
        self.commands.push_back(Command::Confirm { cell, start, claim: task.claims[0] });
        self.drop_task(id);
    }
}
