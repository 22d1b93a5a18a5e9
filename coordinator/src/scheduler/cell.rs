//! Which replicates of a cell are done, and which are still to be handed out.

use std::ops::{Range, RangeInclusive};

use replicarlo_common::Hash;

use super::{Judgement, RunSpec, StoredCell};
use crate::plan::cuts::Cuts;
use crate::plan::ranges::{RangeSet, overlap};

#[derive(Debug)]
pub(super) struct Cell {
    pub(super) id: Hash,
    pub(super) batch: u64,
    /// All replicates, a shard's slice, or those up to where `[stop]` stopped.
    pub(super) wanted: Range<u64>,
    pub(super) done: RangeSet,
    /// Wanted replicates below the horizon that are neither done nor in a task.
    pub(super) open: RangeSet,
    pub(super) seconds_per_replicate: Option<f64>,
    /// Whether the cell is in its run's queue of cells with open replicates.
    pub(super) queued: bool,
    /// Nothing from here on is computed until `[stop]` has been judged.
    horizon: u64,
    look: Look,
}

/// When `[stop]` is next judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Look {
    Never,
    At(u64),
    Asked,
}

impl Cell {
    pub(super) fn new(stored: StoredCell, wanted: Range<u64>, spec: &RunSpec) -> Self {
        let StoredCell { id, mut done, batch } = stored;
        done.remove(0..wanted.start);
        done.remove(wanted.end..u64::MAX);
        let first_look = spec.cuts.after(0);
        let (horizon, look) = match spec.judged {
            true => (first_look, Look::At(first_look)),
            false => (wanted.end, Look::Never),
        };
        let (open, seconds_per_replicate) = Default::default();
        let mut cell = Self {
            id,
            batch,
            wanted,
            done,
            open,
            seconds_per_replicate,
            queued: false,
            horizon,
            look,
        };
        cell.reopen(0..horizon);
        cell
    }

    /// Counts a committed portion, as far as the run can use it.
    pub(super) fn credit(&mut self, portion: Range<u64>, cuts: Cuts) {
        for node in cuts.usable(portion) {
            self.done.insert(overlap(&node, &self.wanted));
            self.open.remove(node);
        }
    }

    /// Makes whatever of `range` is still needed available again.
    pub(super) fn reopen(&mut self, range: Range<u64>) {
        for gap in self.done.gaps(overlap(&range, &self.due())) {
            self.open.insert(gap);
        }
    }

    /// The replicates that may be computed now.
    pub(super) fn due(&self) -> Range<u64> {
        self.wanted.start..self.horizon.min(self.wanted.end)
    }

    /// The looks that the prefix has reached, once; a judgement is then awaited.
    pub(super) fn ask(&mut self) -> Option<RangeInclusive<u64>> {
        let prefix = self.done.prefix();
        match self.look {
            Look::At(look) if look <= prefix => {
                self.look = Look::Asked;
                Some(look..=prefix)
            }
            _ => None,
        }
    }

    pub(super) fn awaits_judgement(&self) -> bool {
        self.look == Look::Asked
    }

    pub(super) fn judge(&mut self, judgement: Judgement) {
        match judgement {
            Judgement::StopAt(replicates) => {
                self.look = Look::Never;
                self.wanted.end = replicates;
                self.done.remove(replicates..u64::MAX);
                self.open.remove(replicates..u64::MAX);
                // The judge may have seen further, through portions of a run that keeps rows.
                self.extend_horizon(replicates);
            }
            Judgement::Continue { look, horizon } => {
                self.look = Look::At(look);
                self.extend_horizon(horizon.max(look));
            }
        }
    }

    fn extend_horizon(&mut self, horizon: u64) {
        let before = self.horizon;
        self.horizon = before.max(horizon);
        self.reopen(before..self.horizon);
    }
}
