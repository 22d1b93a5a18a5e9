//! What must hold after every step, after a crash, and at the end.

use std::collections::BTreeSet;

use replicarlo_common::Hash;
use replicarlo_common::portion::Portion;
use replicarlo_proto::v1::run::State;

use super::truth;
use super::world::World;
use crate::results::reading::Reading;

impl World {
    pub(super) fn check_invariants(&mut self) {
        let engine = &self.hub.engine;
        engine.scheduler.check_invariants();
        assert_eq!(engine.scheduler.workers().count(), engine.workers.len());
        assert!(engine.runs.keys().all(|&run| engine.scheduler.progress(run).is_some()));
        if engine.scheduler.has_second_lease() {
            self.tally.count("second lease");
        }
    }

    /// Watchers may see progress late, but never a run that waits as running, or the reverse.
    pub(super) fn check_published_states(&self) {
        let engine = &self.hub.engine;
        let board = engine.board.subscribe();
        let is_waiting = |&run| engine.scheduler.waiting(run).is_some();
        let status = board.borrow();
        let shown = status.runs.iter().map(|run| run.state() == State::Waiting);
        assert!(shown.eq(engine.runs.keys().map(is_waiting)), "a published state is stale");
    }

    /// What was acknowledged is stored, unless its worker has failed an audit since.
    pub(super) fn check_acknowledged_portions(&mut self) {
        let (store, portions) =
            (&self.hub.engine.store, std::mem::take(&mut self.hub.acknowledged));
        let mut stored = BTreeSet::new();
        for cell in portions.iter().map(|portion| portion.cell).collect::<BTreeSet<_>>() {
            let entries = store.portions(cell).map(Result::unwrap);
            stored.extend(entries.map(|entry| (cell, entry.start, entry.worker)));
        }
        for portion in portions {
            let is_stored = stored.contains(&(portion.cell, portion.start, portion.instance.0));
            let is_erased = || store.is_excluded(portion.instance.0).unwrap();
            assert!(is_stored || is_erased(), "acknowledged but not stored");
        }
    }

    /// A complete run has the replicates and the digest of a plain loop.
    pub(super) fn check_results(&mut self, index: usize) {
        let (experiment, store) = (&self.scenario.experiments[index], &self.hub.engine.store);
        let mut total = 0;
        for (place, &cell) in experiment.cells.iter().enumerate() {
            let summary = Reading::new(store, &experiment.plan, place).unwrap().summary;
            let wanted = truth::ending(&experiment.plan, &self.scenario.truth[cell]);
            assert_eq!(
                (summary.replicates(), summary.digest()),
                wanted,
                "not the reference digest, from these portions:\n{}",
                self.list_portions(experiment.plan.cells[place].id, cell)
            );
            total += wanted.0;
            if wanted.0 < experiment.plan.cuts().replicates {
                self.tally.count("stopped early");
            }
        }
        let run = store.find_run(experiment.plan.id()).unwrap().unwrap().run;
        assert_eq!([run.done, run.total], [total; 2], "the run's record has other counts");
    }

    pub(super) fn check_the_end(&mut self) {
        (0..self.scenario.experiments.len()).for_each(|index| self.check_results(index));
        for mut answer in self.hub.answers.drain(..) {
            assert!(matches!(answer.try_recv(), Ok(Ok(_))), "a submission was not accepted");
        }
        for worker in self.workers.iter().filter(|worker| !worker.machine.lies) {
            let is_excluded = self.hub.engine.store.is_excluded(worker.instance.0).unwrap();
            assert!(!is_excluded, "an honest worker is excluded");
        }
    }

    fn list_portions(&self, id: Hash, cell: usize) -> String {
        let mut lines = Vec::new();
        for entry in self.hub.engine.store.portions(id).map(Result::unwrap) {
            let portion = entry.record.unwrap().portion().unwrap();
            let (range, worker) = (portion.range(), entry.worker);
            let truth =
                Portion::from_rows(&self.scenario.truth[cell].slice(range.clone())).unwrap();
            let wrong =
                if truth.fingerprint(None) == portion.fingerprint(None) { "" } else { " wrong" };
            let unaudited = if entry.unaudited { " unaudited" } else { "" };
            lines.push(format!("{range:?} by {worker}{wrong}{unaudited}"));
        }
        lines.join("\n")
    }
}
