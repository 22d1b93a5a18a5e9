//! Handing out portions: fairly between runs, and twice over for stragglers.

use std::time::Duration;

use super::tasks::{Held, Task};
use super::{Command, Lease, LeaseId, RunId, Scheduler, TaskId, WorkerId};

/// A lease is a straggler once it has taken this long, and twice as long as expected.
const STRAGGLER_AGE: Duration = Duration::from_millis(1_500);
const MOST_LEASES_PER_TASK: usize = 3;
/// A run that could not be served may catch up by at most this much per thread.
const CREDIT_SECONDS: f64 = 1.0;

impl Scheduler {
    /// Fills the workers in rounds, so that every thread has one lease before any has two.
    pub(super) fn assign(&mut self) {
        if !self.runs.values().any(|run| run.has_work()) {
            return;
        }
        let threads = self.threads();
        let mut hungry: Vec<_> = self.available_workers().collect();
        let mut depth = 1;
        while !hungry.is_empty() {
            let mut round = hungry.clone();
            while !round.is_empty() {
                round.retain(|&worker| {
                    self.load(worker) < depth && self.lease_next_task(worker, depth, threads)
                });
            }
            hungry.retain(|&worker| self.load(worker) >= depth);
            depth += 1;
        }
    }

    /// Gives idle threads a second lease on the tasks that have taken longest.
    pub(super) fn duplicate_stragglers(&mut self) {
        let mut idle: Vec<_> = self.available_workers().filter(|&id| self.load(id) == 0).collect();
        if idle.is_empty() {
            return;
        }
        let overdue = |held: &Held| {
            let age = self.now - held.given_at;
            age > STRAGGLER_AGE && age.as_secs_f64() > 2.0 * held.expected_seconds
        };
        let stragglers = self.tasks.iter().filter(|(_, task)| {
            (1..MOST_LEASES_PER_TASK).contains(&task.leases.len())
                && task.leases.iter().all(|lease| overdue(&self.leases[lease]))
        });
        let threads = self.threads();
        for id in stragglers.map(|(&id, _)| id).collect::<Vec<_>>() {
            let task = &self.tasks[&id];
            let able = |&worker: &WorkerId| {
                self.runs[&task.run].is_ready(worker) && self.is_new_to(task, worker)
            };
            if let Some(worker) = idle.iter().copied().find(able) {
                self.lease(id, worker, threads);
                idle.retain(|&worker| self.load(worker) == 0);
            }
        }
    }

    /// Whether `worker` neither holds `task` nor has given an opinion on it.
    pub(super) fn is_new_to(&self, task: &Task, worker: WorkerId) -> bool {
        let instance = self.workers[&worker].spec.instance;
        task.claims.iter().all(|claim| claim.instance != instance)
            && task.leases.iter().all(|lease| self.leases[lease].worker != worker)
    }

    fn available_workers(&self) -> impl Iterator<Item = WorkerId> {
        self.workers.iter().filter(|(_, worker)| !worker.leaving).map(|(&id, _)| id)
    }

    fn threads(&self) -> usize {
        self.workers.values().map(|worker| worker.spec.threads).sum()
    }

    /// How many leases every thread of a worker has.
    fn load(&self, worker: WorkerId) -> usize {
        let worker = &self.workers[&worker];
        worker.leases.len() / worker.spec.threads
    }

    /// Gives `worker` a lease of the least served run that has one for it.
    fn lease_next_task(&mut self, worker: WorkerId, depth: usize, threads: usize) -> bool {
        let candidates = self.runs.iter().filter(|(_, run)| run.has_work() && run.is_ready(worker));
        let mut candidates: Vec<_> =
            candidates.map(|(&id, run)| (run.served_seconds, id)).collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (served_seconds, id) in candidates {
            // Queueing another run's work instead would keep this one from ever starting.
            if self.runs[&id].sizing(threads).leases_per_thread() < depth {
                return false;
            }
            if let Some(task) = self.next_task(id, worker, threads) {
                self.lease(task, worker, threads);
                let floor = served_seconds - CREDIT_SECONDS * threads as f64;
                self.runs
                    .values_mut()
                    .for_each(|run| run.served_seconds = run.served_seconds.max(floor));
                return true;
            }
        }
        false
    }

    fn next_task(&mut self, id: RunId, worker: WorkerId, threads: usize) -> Option<TaskId> {
        let audits = &self.runs[&id].audits;
        let audit = audits.iter().position(|task| self.is_new_to(&self.tasks[task], worker));
        // Suspects go first to workers that have handed something in, so that machines which
        // die at once, whatever they compute, do not condemn an innocent portion.
        let proven = self.workers[&worker].done > 0;
        let run = self.runs.get_mut(&id)?;
        if let Some(place) = audit {
            return run.audits.remove(place);
        }
        let Some((cell, open)) = run.first_open().filter(|_| !proven || run.suspects.is_empty())
        else {
            return run.suspects.pop_front();
        };
        let range = run.sizing(threads).portion(&run.cells[cell], open);
        self.update_same_cells(id, cell, |cell, _| cell.open.remove(range.clone()));
        Some(self.add_task(Task::new(id, cell, range)))
    }

    fn lease(&mut self, task_id: TaskId, worker: WorkerId, threads: usize) {
        let id = LeaseId(self.next_id());
        let Some(task) = self.tasks.get_mut(&task_id) else { return };
        let Some(run) = self.runs.get_mut(&task.run) else { return };
        let expected_seconds = run.pace.expect(&run.cells[task.cell], &task.range);
        run.served_seconds += expected_seconds;
        task.leases.push(id);
        self.workers.entry(worker).and_modify(|worker| _ = worker.leases.insert(id));
        let (given_at, renewed_at) = (self.now, self.now);
        self.leases
            .insert(id, Held { task: task_id, worker, given_at, renewed_at, expected_seconds });
        let whole = task.is_audit();
        let budget = run.sizing(threads).budget().filter(|_| !whole);
        let lease =
            Lease { id, run: task.run, cell: task.cell, range: task.range.clone(), budget, whole };
        self.commands.push_back(Command::Lease { worker, lease });
    }
}
