//! The fixed binary tree over the replicate index, along which all summaries merge.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Summary;
use crate::rows::Rows;

/// The fewest nodes of the tree that tile `range`, in order. A node is a range whose length is a
/// power of two that divides its start.
pub fn nodes(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let mut start = range.start;
    std::iter::from_fn(move || {
        let fits = range.end.checked_sub(start)?.checked_ilog2()?;
        let node = start..start + (1 << fits.min(start.trailing_zeros()));
        start = node.end;
        Some(node)
    })
}

/// Summaries of nodes, gathered in any order and with any overlaps. Siblings merge as they meet,
/// so a node's bits never depend on how it came about.
#[derive(Debug, Clone, Default)]
pub struct Forest {
    by_start: BTreeMap<u64, Summary>,
}

impl Forest {
    /// Summarises and adds some rows.
    pub fn add_rows(&mut self, rows: &Rows) {
        for node in nodes(rows.range()) {
            self.add(node.start, Summary::of_block(rows, &node));
        }
    }

    /// Adds the summary of the node that begins at `start`.
    pub fn add(&mut self, mut start: u64, mut summary: Summary) {
        let end = start + summary.replicates;
        let before = self.by_start.range(..=start).next_back();
        if before.is_some_and(|(first, held)| first + held.replicates >= end) {
            return;
        }
        self.by_start.extract_if(start..end, |_, _| true).for_each(drop);
        loop {
            let sibling_start = start ^ summary.replicates;
            let mut same_size = self.by_start.extract_if(sibling_start..=sibling_start, |_, s| {
                s.replicates == summary.replicates
            });
            let Some((_, mut sibling)) = same_size.next() else { break };
            if sibling_start < start {
                std::mem::swap(&mut summary, &mut sibling);
                start = sibling_start;
            }
            summary.merge(&sibling);
        }
        self.by_start.insert(start, summary);
    }

    /// How many replicates the nodes hold.
    pub fn replicates(&self) -> u64 {
        self.by_start.values().map(|summary| summary.replicates).sum()
    }

    /// The summary of all the nodes, merged from left to right.
    pub fn total(&self) -> Summary {
        let mut total = Summary::default();
        self.by_start.values().for_each(|summary| total.merge(summary));
        total
    }

    /// Each node's start and summary, in order.
    pub fn into_nodes(self) -> impl Iterator<Item = (u64, Summary)> {
        self.by_start.into_iter()
    }
}
