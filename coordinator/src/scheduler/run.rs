//! The scheduler's state for one run.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use super::cell::Cell;
use super::sizing::{Pace, Sizing};
use super::{KeptOut, Probe, Progress, RunSpec, TaskId, WorkerId};
use crate::plan::index::CellIndex;

#[derive(Debug)]
pub(super) struct Run {
    pub(super) spec: RunSpec,
    pub(super) cells: Vec<Cell>,
    /// Cells that may have open replicates, in the order in which they are served.
    open_cells: VecDeque<CellIndex>,
    pub(super) sums: Sums,
    /// `[stop]` has yet to be judged on what was stored. Nothing is handed out until it has been,
    /// so that the run can say how much it reused.
    pub(super) opening: bool,
    /// Tasks that a worker died on, waiting for another.
    pub(super) suspects: VecDeque<TaskId>,
    /// Tasks waiting for a second or third opinion.
    pub(super) audits: VecDeque<TaskId>,
    /// Since when the run has lacked only audits that no worker can do.
    pub(super) unauditable_since: Option<Duration>,
    pub(super) standings: BTreeMap<WorkerId, Standing>,
    pub(super) probe: Option<Probe>,
    /// It reuses replicates of a script, and no worker has been admitted to it yet.
    pub(super) unchecked: bool,
    pub(super) pace: Pace,
    /// The thread time that the run has had. The run with least is served first.
    pub(super) served_seconds: f64,
}

/// Sums over a run's cells, kept up to date so that no step costs a pass over them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Sums {
    pub(super) progress: Progress,
    pub(super) open: u64,
    pub(super) awaiting_judgement: u64,
}

/// Where a worker stands with a run.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Standing {
    OfferedAt(Duration),
    Ready,
    KeptOut(KeptOut),
}

impl Standing {
    pub(super) fn is_kept_out(&self) -> bool {
        matches!(self, Self::KeptOut(_))
    }
}

impl Sums {
    pub(super) fn add(&mut self, cell: &Cell) {
        self.apply(cell, |sum, part| sum + part);
    }

    fn apply(&mut self, cell: &Cell, operation: fn(u64, u64) -> u64) {
        let Self { progress: Progress { done, total }, open, awaiting_judgement } = self;
        *done = operation(*done, cell.done.count());
        *total = operation(*total, cell.wanted.end - cell.wanted.start);
        *open = operation(*open, cell.open.count());
        *awaiting_judgement = operation(*awaiting_judgement, cell.awaits_judgement().into());
    }
}

impl Run {
    pub(super) fn new(
        spec: RunSpec,
        cells: Vec<Cell>,
        probe: Option<Probe>,
        served_seconds: f64,
    ) -> Self {
        let mut sums = Sums::default();
        cells.iter().for_each(|cell| sums.add(cell));
        Self {
            spec,
            cells,
            open_cells: VecDeque::new(),
            sums,
            opening: false,
            suspects: VecDeque::new(),
            audits: VecDeque::new(),
            unauditable_since: None,
            standings: BTreeMap::new(),
            probe,
            unchecked: false,
            pace: Pace::default(),
            served_seconds,
        }
    }

    /// The one way to change a cell's replicates.
    pub(super) fn update<T>(&mut self, index: CellIndex, change: impl FnOnce(&mut Cell) -> T) -> T {
        let cell = &mut self.cells[index];
        self.sums.apply(cell, |sum, part| sum - part);
        let result = change(cell);
        self.sums.add(cell);
        if cell.open.count() > 0 && !cell.queued {
            cell.queued = true;
            self.open_cells.push_back(index);
        }
        result
    }

    /// The next cell with open replicates, and its first range of them.
    pub(super) fn first_open(&mut self) -> Option<(CellIndex, Range<u64>)> {
        while let Some(&index) = self.open_cells.front() {
            let cell = &mut self.cells[index];
            if let Some(range) = cell.open.ranges().next() {
                return Some((index, range));
            }
            cell.queued = false;
            self.open_cells.pop_front();
        }
        None
    }

    pub(super) fn has_work(&self) -> bool {
        let waiting = self.sums.open > 0 || !self.suspects.is_empty() || !self.audits.is_empty();
        waiting && !self.opening
    }

    pub(super) fn sizing(&self, threads: usize) -> Sizing {
        Sizing { spec: self.spec, pace: self.pace, open: self.sums.open, threads }
    }

    /// Whether only audits can be left.
    pub(super) fn is_computed(&self) -> bool {
        self.sums.progress.done == self.sums.progress.total && self.sums.awaiting_judgement == 0
    }

    pub(super) fn is_ready(&self, worker: WorkerId) -> bool {
        self.standings.get(&worker) == Some(&Standing::Ready)
    }
}
