//! What must hold of the scheduler after every step.

use std::collections::BTreeMap;

use replicarlo_common::limits;

use super::Scheduler;
use super::run::Sums;
use super::workers::LEASE_TIMEOUT;
use crate::plan::ranges::RangeSet;

impl Scheduler {
    pub(crate) fn check_invariants(&self) {
        self.check_leases();
        self.check_queues();
        self.check_cells();
    }

    /// Whether two workers are racing for some portion.
    pub(crate) fn has_second_lease(&self) -> bool {
        self.tasks.values().any(|task| task.leases.len() > 1)
    }

    fn check_leases(&self) {
        for (id, held) in &self.leases {
            assert!(self.workers[&held.worker].leases.contains(id));
            assert!(self.tasks[&held.task].leases.contains(id));
            assert!(
                self.now - held.renewed_at <= LEASE_TIMEOUT * 5 / 4,
                "a lease outlives its renewal"
            );
        }
        let by_workers = self.workers.values().map(|worker| worker.leases.len());
        let by_tasks = self.tasks.values().map(|task| task.leases.len());
        assert_eq!([by_workers.sum::<usize>(), by_tasks.sum()], [self.leases.len(); 2]);
        for worker in self.workers.values() {
            assert!(worker.leases.len() <= worker.spec.threads * limits::LEASES_PER_THREAD);
        }
    }

    fn check_queues(&self) {
        let queued = self.runs.values().flat_map(|run| run.suspects.iter().chain(&run.audits));
        let mut queued: Vec<_> = queued.collect();
        queued.sort();
        assert!(queued.windows(2).all(|pair| pair[0] != pair[1]), "a task is queued twice");
        assert!(queued.iter().all(|task| self.tasks[task].leases.is_empty()));
        for (id, task) in &self.tasks {
            let with_referee = task.is_disputed();
            let tended =
                !task.leases.is_empty() || with_referee || queued.binary_search(&id).is_ok();
            assert!(tended, "a task is neither leased nor queued");
        }
    }

    fn check_cells(&self) {
        let mut in_tasks = BTreeMap::<_, RangeSet>::new();
        for task in self.tasks.values().filter(|task| !task.is_audit()) {
            let run = &self.runs[&task.run];
            let key = (run.cells[task.cell].id, run.spec.keep_rows);
            in_tasks.entry(key).or_default().insert(task.range.clone());
        }
        for run in self.runs.values() {
            let mut sums = Sums::default();
            for cell in &run.cells {
                sums.add(cell);
                assert!(
                    cell.open.ranges().all(|open| cell.done.gaps(open.clone()) == [open]),
                    "open and done"
                );
                assert!(cell.queued || cell.open.count() == 0);
                let in_tasks = in_tasks.entry((cell.id, run.spec.keep_rows)).or_default();
                let mut unopened =
                    cell.done.gaps(cell.due()).into_iter().flat_map(|gap| cell.open.gaps(gap));
                assert!(
                    unopened.all(|gap| in_tasks.gaps(gap).is_empty()),
                    "replicates are forgotten"
                );
            }
            assert_eq!(sums, run.sums);
            assert!(run.standings.keys().all(|worker| self.workers.contains_key(worker)));
        }
    }
}
