//! The places where a run cuts its replicates.

use std::ops::Range;

use replicarlo_common::experiment::Settings;
use replicarlo_common::stop::next_look;
use replicarlo_common::summary::nodes;

/// The counts of replicates at which a run needs a summary: L, and each look of `[stop]`.
/// A summary cannot be split, so one that straddles a cut is of no use to that run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cuts {
    pub(crate) replicates: u64,
    pub(crate) looks: bool,
}

impl Cuts {
    pub(crate) fn of(settings: &Settings) -> Self {
        Self { replicates: settings.replicates, looks: settings.stop.is_some() }
    }

    /// The first cut above `replicate`, or L.
    pub(crate) fn after(self, replicate: u64) -> u64 {
        if self.looks { next_look(replicate).min(self.replicates) } else { self.replicates }
    }

    /// Whether `node` straddles no cut.
    pub(crate) fn allow(self, node: &Range<u64>) -> bool {
        node.end <= self.after(node.start)
    }

    /// The nodes of a portion that the run can use.
    pub(crate) fn usable(self, portion: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        nodes(portion).filter(move |node| self.allow(node))
    }
}
