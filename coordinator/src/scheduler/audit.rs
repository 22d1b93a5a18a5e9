//! Computing a share of the portions again, on other workers, to catch one that errs.

use std::ops::Range;

use replicarlo_common::{Hash, limits};

use super::tasks::Task;
use super::{Claim, Command, Ending, RunId, Scheduler, TaskId, WorkerId};

/// When this many workers all differ, the model is at fault and not the workers.
const MOST_CLAIMS: usize = 4;

impl Scheduler {
    /// The coordinator has computed a disputed portion itself.
    pub(crate) fn handle_referee(&mut self, task: TaskId, truth: Hash) {
        self.settle(task, truth);
    }

    /// Whether the portion that `worker` has just handed in is to be audited.
    pub(super) fn picks_for_audit(&mut self, worker: WorkerId, run: RunId) -> bool {
        let Some(worker) = self.workers.get_mut(&worker) else { return false };
        let room = self.runs[&run].audits.len() < limits::WAITING_AUDITS;
        let picked = self.policy.share > 0.0 && worker.audit_credit >= 1.0 && room;
        worker.audit_credit += self.policy.share - f64::from(u8::from(picked));
        picked
    }

    pub(super) fn add_audit(&mut self, run: RunId, cell: usize, range: Range<u64>, claim: Claim) {
        let task = self.add_task(Task { claims: vec![claim], ..Task::new(run, cell, range) });
        self.runs.entry(run).and_modify(|run| run.audits.push_back(task));
    }

    /// Passes a run's audits on to the runs that have counted the same portions.
    pub(super) fn bequeath_audits(&mut self, id: RunId) {
        let audits = self.tasks.values().filter(|task| task.run == id && task.is_audit());
        let inherited = audits.filter_map(|task| {
            let heir = self.twins_of(id, task.cell).iter().find(|(run, _)| *run != id)?;
            Some((*heir, task.range.clone(), task.claims[0]))
        });
        for ((run, cell), range, claim) in inherited.collect::<Vec<_>>() {
            self.add_audit(run, cell, range, claim);
        }
    }

    /// Takes in an auditor's claim; `None` if time-outs made its result useless for comparison.
    pub(super) fn weigh(&mut self, id: TaskId, claim: Option<Claim>) {
        let (Some(claim), Some(task)) = (claim, self.tasks.get_mut(&id)) else {
            return self.confirm(id);
        };
        let seconded = task.claims.iter().any(|earlier| earlier.fingerprint == claim.fingerprint);
        task.claims.push(claim);
        let Task { run, cell, .. } = *task;
        if seconded {
            self.settle(id, claim.fingerprint);
        } else if task.claims.len() >= MOST_CLAIMS {
            let reason = format!(
                "{MOST_CLAIMS} workers each got other bits for replicates {} to {} of cell {cell}; \
                 draw only from the given stream, or set `reproducible = false` under [model]",
                task.range.start,
                task.range.end - 1
            );
            self.end_run(run, Ending::Failed { reason, bad_experiment: false });
        } else if task.leases.is_empty() {
            self.runs.entry(run).and_modify(|run| run.audits.push_front(id));
        }
    }

    /// Has the coordinator decide the disputes over built-in models that no third worker can.
    pub(super) fn call_referees(&mut self) {
        let built_in = self.runs.values().filter(|run| !run.spec.script);
        let stuck =
            built_in.flat_map(|run| &run.audits).filter(|&&task| self.is_stuck_dispute(task));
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
            |task: &Task| self.twins_of(task.run, task.cell).iter().any(|twin| twin.0 == id);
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
        forgone.into_iter().for_each(|task| self.confirm(task));
        true
    }

    fn is_stuck_dispute(&self, task: TaskId) -> bool {
        let task = &self.tasks[&task];
        task.is_disputed() && !self.has_auditor(task)
    }

    fn has_auditor(&self, task: &Task) -> bool {
        self.runs[&task.run].standings.iter().any(|(&worker, standing)| {
            !standing.is_out() && !self.workers[&worker].leaving && self.is_new_to(task, worker)
        })
    }

    /// Ends an audit, and excludes the workers whose claim is not the `truth`.
    fn settle(&mut self, id: TaskId, truth: Hash) {
        let Some(task) = self.tasks.get(&id) else { return };
        let wrong = task.claims.iter().filter(|claim| claim.fingerprint != truth);
        let instances: Vec<_> = wrong.map(|claim| claim.instance).collect();
        if task.claims[0].fingerprint == truth {
            self.confirm(id);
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

    fn confirm(&mut self, id: TaskId) {
        let Some(task) = self.tasks.get(&id) else { return };
        let (cell, range) = (self.runs[&task.run].cells[task.cell].id, task.range.clone());
        self.commands.push_back(Command::Confirm {
            cell,
            range,
            instance: task.claims[0].instance,
        });
        self.drop_task(id);
    }
}
