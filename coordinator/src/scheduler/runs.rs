//! Runs come, are judged, and end.

use std::ops::Range;

use super::cell::Cell;
use super::run::{Run, Standing};
use super::{
    Command, Ending, Failure, Judgement, KeptOut, Probe, Progress, RunId, RunSpec, Scheduler,
    Stored, Waiting,
};
use crate::plan::index::CellIndex;

impl Scheduler {
    /// Starts computing the `wanted` replicates of every cell that are not `stored`.
    pub(crate) fn add_run(&mut self, spec: RunSpec, wanted: Range<u64>, stored: Stored) -> RunId {
        let id = RunId(self.next_id());
        let cell = |stored| Cell::new(stored, wanted.clone(), &spec);
        let cells: Vec<_> = stored.cells.into_iter().map(cell).collect();
        for (index, cell) in CellIndex::enumerate(&cells) {
            self.same_cells.entry((cell.id, spec.keep_rows)).or_default().push((id, index));
        }
        let count = cells.len() as u32;
        // A newcomer starts level with the least served, so it neither waits nor starves others.
        let served = self.runs.values().map(|run| run.served_seconds).reduce(f64::min);
        let mut run = Run::new(spec, cells, stored.probe, served.unwrap_or(0.0));
        run.unchecked = stored.unchecked;
        self.runs.insert(id, run);
        // This queues the cells, and asks for the judgements that are due already.
        (0..count).for_each(|index| self.update_cell(id, CellIndex(index), |_| {}));
        self.runs.entry(id).and_modify(|run| run.opening = run.sums.awaiting_judgement > 0);
        // What another run has handed out of the same cell is not open to this one.
        let in_flight = self.tasks.values().filter(|task| !task.is_audit());
        for (run, cell, range) in
            in_flight.map(|t| (t.run, t.cell, t.range.clone())).collect::<Vec<_>>()
        {
            self.update_same_cells(run, cell, |cell, _| cell.open.remove(range.clone()));
        }
        if self.policy.share > 0.0 {
            for (cell, range, claim) in stored.unaudited {
                self.add_audit(id, cell, range, claim);
            }
        }
        for worker in self.workers.keys().copied().collect::<Vec<_>>() {
            self.offer(id, worker);
        }
        id
    }

    pub(crate) fn handle_judgement(&mut self, run: RunId, cell: CellIndex, judgement: Judgement) {
        self.update_cell(run, cell, |cell| cell.judge(judgement));
        self.runs.entry(run).and_modify(|run| run.opening &= run.sums.awaiting_judgement > 0);
        if let Judgement::StopAt(_) = judgement {
            self.drop_tasks(|task| task.run == run && task.cell == cell && !task.is_audit());
        }
    }

    pub(crate) fn end_run(&mut self, run: RunId, ending: Ending) {
        if let Some(progress) = self.progress(run) {
            self.forget_run(run);
            self.commands.push_back(Command::Ended { run, ending, progress });
        }
    }

    /// Stops scheduling a run without ending it.
    pub(crate) fn forget_run(&mut self, id: RunId) {
        self.transfer_audits(id);
        self.drop_tasks(|task| task.run == id);
        let Some(run) = self.runs.remove(&id) else { return };
        for cell in &run.cells {
            let key = (cell.id, run.spec.keep_rows);
            let same = self.same_cells.entry(key).or_default();
            same.retain(|&(run, _)| run != id);
            if same.is_empty() {
                self.same_cells.remove(&key);
            }
        }
        self.commands
            .extend(run.standings.keys().map(|&worker| Command::Close { worker, run: id }));
    }

    pub(crate) fn progress(&self, run: RunId) -> Option<Progress> {
        self.runs.get(&run).map(|run| run.sums.progress)
    }

    /// Whether `[stop]` has yet to be judged on what was stored of `run`.
    pub(crate) fn is_opening(&self, run: RunId) -> bool {
        self.runs.get(&run).is_some_and(|run| run.opening)
    }

    pub(crate) fn probe(&self, run: RunId) -> Option<&Probe> {
        self.runs.get(&run)?.probe.as_ref()
    }

    /// The name of each connected worker that is kept out of `run`, and why it is.
    pub(crate) fn kept_out(&self, run: RunId) -> impl Iterator<Item = (&str, &KeptOut)> {
        let standings = self.runs.get(&run).into_iter().flat_map(|run| &run.standings);
        standings.filter_map(|(worker, standing)| match standing {
            Standing::KeptOut(reason) => Some((&*self.workers.get(worker)?.spec.name, reason)),
            _ => None,
        })
    }

    pub(crate) fn waiting(&self, id: RunId) -> Option<Waiting<'_>> {
        let run = self.runs.get(&id)?;
        if run.is_computed() && self.is_deadlocked(id) {
            Some(Waiting::Dispute)
        } else if !run.standings.values().all(Standing::is_kept_out) {
            None
        } else if let Some((worker, reason)) = self.kept_out(id).next() {
            Some(Waiting::AllKeptOut(worker, reason))
        } else if run.spec.traits.runs_foreign_code {
            Some(Waiting::NoneAllowsScripts { any_connected: !self.workers.is_empty() })
        } else {
            Some(Waiting::NoWorker)
        }
    }

    pub(super) fn run_ids(&self) -> Vec<RunId> {
        self.runs.keys().copied().collect()
    }

    pub(super) fn finish_runs(&mut self) {
        let computed = self.runs.iter().filter(|(_, run)| run.is_computed());
        for run in computed.map(|(&id, _)| id).collect::<Vec<_>>() {
            if self.awaits_check(run) {
                continue;
            }
            let unchecked = self.runs[&run].unchecked;
            let differing = self.kept_out(run).find(|(_, why)| unchecked && why.is_difference());
            if let Some((_, why)) = differing {
                self.end_run(run, Ending::Failed(Failure::Stale(why.clone())));
            } else if self.close_audits(run) {
                self.end_run(run, Ending::Complete);
            }
        }
    }

    pub(crate) fn is_computed(&self, run: RunId) -> bool {
        self.runs.get(&run).is_some_and(Run::is_computed)
    }

    /// Whether a worker may yet say if what the run reuses is stale.
    fn awaits_check(&self, id: RunId) -> bool {
        let run = &self.runs[&id];
        let coming = self.expects_worker && self.workers.is_empty();
        run.unchecked && (coming || !run.standings.values().all(Standing::is_kept_out))
    }

    /// Changes a cell, and asks for a judgement if one has become due.
    pub(super) fn update_cell(
        &mut self,
        id: RunId,
        index: CellIndex,
        change: impl FnOnce(&mut Cell),
    ) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        let looks = run.update(index, |cell| {
            change(cell);
            cell.ask()
        });
        self.commands.extend(looks.map(|looks| Command::Judge { run: id, cell: index, looks }));
    }

    /// Changes a cell in every run that has it.
    pub(super) fn update_same_cells(
        &mut self,
        run: RunId,
        cell: CellIndex,
        change: impl Fn(&mut Cell, &RunSpec),
    ) {
        for (run, index) in self.same_cells_as(run, cell).to_vec() {
            let spec = self.runs[&run].spec;
            self.update_cell(run, index, |cell| change(cell, &spec));
        }
    }

    /// The cell itself is among them.
    pub(super) fn same_cells_as(&self, run: RunId, cell: CellIndex) -> &[(RunId, CellIndex)] {
        let run = &self.runs[&run];
        &self.same_cells[&(run.cells[cell].id, run.spec.keep_rows)]
    }
}
