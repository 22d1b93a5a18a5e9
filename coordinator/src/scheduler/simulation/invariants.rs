//! What must hold after every step, and at the end.

use std::collections::BTreeMap;

use replicarlo_common::limits;
use replicarlo_common::summary::Forest;

use super::scenario::cell_id;
use super::world::World;
use crate::plan::ranges::RangeSet;
use crate::scheduler::Scheduler;
use crate::scheduler::run::Sums;
use crate::scheduler::workers::LEASE_TIMEOUT;

impl World {
    pub(super) fn check_invariants(&mut self) {
        let (scheduler, store) = (&self.coordinator.scheduler, &self.coordinator.store);
        scheduler.check_invariants();
        for cell in scheduler.runs.values().flat_map(|run| &run.cells) {
            let stored = |done| store.covered[&cell.id].gaps(done).is_empty();
            assert!(cell.done.ranges().all(stored), "done but not stored");
        }
        let mut excluded =
            self.workers.iter().filter(|worker| store.excluded.contains(&worker.instance));
        assert!(excluded.all(|worker| worker.lies), "an honest worker is excluded");
        if scheduler.tasks.values().any(|task| task.leases.len() > 1) {
            self.tally.count("second lease");
        }
    }

    pub(super) fn check_digest(&self, index: usize) {
        let experiment = &self.scenario.experiments[index];
        let merged = |&cell: &u64| {
            let mut forest = Forest::default();
            let records = self
                .coordinator
                .store
                .portions
                .iter()
                .filter(|record| record.cell == cell_id(cell));
            for (node, summary) in records.flat_map(|record| (*record.portion).clone().into_nodes())
            {
                if experiment.spec.cuts.allow(&node) && node.end <= experiment.wanted(cell) {
                    forest.add(node.start, summary);
                }
            }
            forest.total().digest()
        };
        let digests: Vec<_> = experiment.cells.iter().map(merged).collect();
        assert_eq!(digests, experiment.reference(), "not the reference digest");
    }
}

impl Scheduler {
    pub(in crate::scheduler) fn check_invariants(&self) {
        self.check_leases();
        self.check_queues();
        self.check_cells();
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
            in_tasks
                .entry(self.runs[&task.run].cells[task.cell].id)
                .or_default()
                .insert(task.range.clone());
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
                let in_tasks = in_tasks.entry(cell.id).or_default();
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
