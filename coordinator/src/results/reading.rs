//! One cell's stored portions, merged, and judged by `[stop]`.

use std::collections::BTreeMap;
use std::ops::Range;

use replicarlo_common::measure::Measure;
use replicarlo_common::rows::Rows;
use replicarlo_common::stop::Stop;
use replicarlo_common::summary::{Forest, Summary};

use crate::plan::Plan;
use crate::plan::ranges::{RangeSet, overlap};
use crate::store::{Result, Store, StoreError};

/// One cell, merged as far as the store allows and `[stop]` wants.
pub(crate) struct Reading<'a> {
    store: &'a Store,
    pub(super) plan: &'a Plan,
    pub(super) cell: usize,
    pub(crate) summary: Summary,
    /// Where `[stop]` stops the cell, if the store holds enough to tell.
    pub(crate) stopped_at: Option<u64>,
    /// The standard error at the last look that did not stop it.
    pub(crate) last_mcse: Option<f64>,
    /// The measures that the outcome watched by `[stop]` had at the last look, if there was one.
    pub(crate) watched: Option<Vec<Measure>>,
    /// The replicates behind the summary.
    held: RangeSet,
    /// Where the rows are, in order, each replicate once.
    pieces: Vec<Piece>,
}

/// Some of the rows of one stored portion.
struct Piece {
    range: Range<u64>,
    portion: i64,
    rows_hash: Vec<u8>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(store: &'a Store, plan: &'a Plan, cell: usize) -> Result<Self> {
        Self::judged_from(store, plan, cell, 0)
    }

    /// Looks below `first_look` are known not to stop the cell.
    pub(crate) fn judged_from(
        store: &'a Store,
        plan: &'a Plan,
        cell: usize,
        first_look: u64,
    ) -> Result<Self> {
        let (segments, pieces) = gather(store, plan, cell)?;
        let mut reading = Self {
            store,
            plan,
            cell,
            summary: Summary::default(),
            stopped_at: None,
            last_mcse: None,
            watched: None,
            held: RangeSet::default(),
            pieces,
        };
        let mut merged = Forest::default();
        for (cut, segment) in segments {
            for (start, summary) in segment.into_nodes() {
                reading.held.insert(start..start + summary.replicates());
                merged.add(start, summary);
            }
            let judged = cut >= first_look && merged.replicates() == cut;
            let Some(stop) = plan.experiment.settings().stop.as_ref().filter(|_| judged) else {
                continue;
            };
            reading.summary = merged.total();
            let figures = reading.watched_figures(stop)?.figures;
            let watched = figures.iter().find(|figure| figure.measure == stop.measure);
            reading.last_mcse = watched.and_then(Stop::judged_mcse);
            reading.watched = Some(figures.iter().map(|figure| figure.measure).collect());
            if reading.last_mcse.is_some_and(|mcse| mcse <= stop.mcse) {
                reading.stopped_at = Some(cut);
                break;
            }
        }
        reading.summary = merged.total();
        Ok(reading)
    }

    /// The replicates behind the summary, in order.
    pub(super) fn ranges(&self) -> Vec<Range<u64>> {
        self.held.ranges().collect()
    }

    /// Gives `visit` the stored rows behind the summary, in order.
    pub(super) fn scan_stored<E: From<StoreError>>(
        &self,
        mut visit: impl FnMut(Rows) -> Result<(), E>,
    ) -> Result<(), E> {
        let end = self.held.ranges().last().map_or(0, |last| last.end);
        for Piece { range, portion, rows_hash } in
            self.pieces.iter().take_while(|p| p.range.start < end)
        {
            let wanted = overlap(range, &(0..end));
            let rows = self.store.rows(*portion, rows_hash)?;
            match rows.filter(|rows| overlap(&rows.range(), &wanted) == wanted) {
                Some(rows) if rows.range() == wanted => visit(rows)?,
                Some(rows) => visit(rows.slice(wanted))?,
                None => return Err(StoreError::Damaged("a block of rows".into()).into()),
            }
        }
        Ok(())
    }
}

/// The usable nodes of a cell, by the cut that follows them, and where their rows are.
fn gather(store: &Store, plan: &Plan, cell: usize) -> Result<(BTreeMap<u64, Forest>, Vec<Piece>)> {
    let cuts = plan.cuts();
    let (mut segments, mut pieces) = (BTreeMap::<_, Forest>::new(), BTreeMap::new());
    let mut covered = RangeSet::default();
    for entry in store.portions(plan.cells[cell].id) {
        let entry = entry?;
        let Some((portion, record)) = entry.record.and_then(|r| Some((r.portion()?, r))) else {
            tracing::warn!(
                "a portion of cell {cell} is damaged; run the experiment again to redo it"
            );
            continue;
        };
        let usable =
            portion.into_nodes().filter(|(node, _)| plan.can_use(&record) && cuts.allow(node));
        for (node, summary) in usable {
            segments.entry(cuts.after(node.start)).or_default().add(node.start, summary);
            // A larger node displaces those within it, as in the forest. Overlapping portions of
            // a script can differ, so the rows must come from the same one as the summary.
            if plan.keeps_rows && !covered.gaps(node.clone()).is_empty() {
                pieces.extract_if(node.clone(), |_, _| true).for_each(drop);
                covered.insert(node.clone());
                let (portion, rows_hash) = (entry.id, record.rows_hash.clone());
                pieces.insert(node.start, Piece { range: node, portion, rows_hash });
            }
        }
    }
    Ok((segments, joined(pieces.into_values())))
}

/// Joins the neighbouring pieces of a portion, so that its rows are read once.
fn joined(pieces: impl Iterator<Item = Piece>) -> Vec<Piece> {
    let mut joined: Vec<Piece> = Vec::new();
    for piece in pieces {
        match joined.last_mut() {
            Some(last) if last.portion == piece.portion && last.range.end == piece.range.start => {
                last.range.end = piece.range.end
            }
            _ => joined.push(piece),
        }
    }
    joined
}
