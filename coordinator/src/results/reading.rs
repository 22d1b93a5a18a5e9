//! From stored portions to a run's results.

use std::collections::BTreeMap;
use std::ops::Range;

use replicarlo_common::measure::{self, Figure, Measure};
use replicarlo_common::results::{self, CellResults, Results};
use replicarlo_common::rows::Rows;
use replicarlo_common::stop::Stop;
use replicarlo_common::summary::{Forest, OutcomeSummary, Summary};

use crate::plan::Plan;
use crate::plan::ranges::{RangeSet, overlap};
use crate::store::{Result, Store, StoreError};

/// One cell, merged as far as the store allows and `[stop]` wants.
pub(crate) struct Reading<'a> {
    store: &'a Store,
    pub(crate) summary: Summary,
    /// Where `[stop]` stops the cell, if the store holds enough to tell.
    pub(crate) stopped_at: Option<u64>,
    /// The standard error at the last look that did not stop it.
    pub(crate) last_mcse: Option<f64>,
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
    pub(crate) fn new(store: &'a Store, plan: &Plan, cell: usize) -> Result<Self> {
        Self::judged_from(store, plan, cell, 0)
    }

    /// Looks below `first_look` are known not to stop the cell.
    pub(crate) fn judged_from(
        store: &'a Store,
        plan: &Plan,
        cell: usize,
        first_look: u64,
    ) -> Result<Self> {
        let (segments, pieces) = gather(store, plan, cell)?;
        let mut reading =
            Self { store, summary: Summary::default(), stopped_at: None, last_mcse: None, pieces };
        let mut merged = Forest::default();
        for (cut, segment) in segments {
            segment.into_nodes().for_each(|(start, summary)| merged.add(start, summary));
            let judged = cut >= first_look && merged.replicates() == cut;
            let Some(stop) = plan.experiment.settings().stop.as_ref().filter(|_| judged) else {
                continue;
            };
            reading.last_mcse = reading.judged_mcse(&merged.total(), stop)?;
            if reading.last_mcse.is_some_and(|mcse| mcse <= stop.mcse) {
                reading.stopped_at = Some(cut);
                break;
            }
        }
        reading.summary = merged.total();
        Ok(reading)
    }

    /// Gives `visit` the rows behind the summary, in order.
    pub(crate) fn scan<E: From<StoreError>>(
        &self,
        visit: impl FnMut(&Rows) -> Result<(), E>,
    ) -> Result<(), E> {
        self.scan_below(self.stopped_at.unwrap_or(u64::MAX), visit)
    }

    fn scan_below<E: From<StoreError>>(
        &self,
        end: u64,
        mut visit: impl FnMut(&Rows) -> Result<(), E>,
    ) -> Result<(), E> {
        for Piece { range, portion, rows_hash } in
            self.pieces.iter().take_while(|p| p.range.start < end)
        {
            let wanted = overlap(range, &(0..end));
            let rows = self.store.rows(*portion, rows_hash)?;
            match rows.filter(|rows| overlap(&rows.range(), &wanted) == wanted) {
                Some(rows) if rows.range() == wanted => visit(&rows)?,
                Some(rows) => visit(&rows.slice(wanted))?,
                None => return Err(StoreError::Damaged("a block of rows".into()).into()),
            }
        }
        Ok(())
    }

    fn quantiles(
        &self,
        outcomes: &[OutcomeSummary],
        probabilities: &[f64],
        end: u64,
    ) -> Result<Vec<Vec<Figure>>> {
        if probabilities.is_empty() {
            return Ok(vec![Vec::new(); outcomes.len()]);
        }
        measure::quantiles(outcomes, probabilities, &mut |visit| {
            self.scan_below(end, |rows| {
                visit(rows);
                Ok(())
            })
        })
    }

    fn judged_mcse(&self, prefix: &Summary, stop: &Stop) -> Result<Option<f64>> {
        let Some(outcome) = prefix.outcomes().iter().find(|o| **o.name() == stop.outcome) else {
            return Ok(None);
        };
        let figures = match stop.measure {
            Measure::Quantile(p) => {
                self.quantiles(std::slice::from_ref(outcome), &[p], prefix.replicates())?.concat()
            }
            _ => measure::figures(outcome),
        };
        Ok(figures.iter().find(|figure| figure.measure == stop.measure).and_then(Stop::judged_mcse))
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

/// The results of `plan`, as far as the store has them.
pub(crate) fn results(store: &Store, plan: &Plan) -> Result<Results> {
    let (experiment, settings) = (&plan.experiment, plan.experiment.settings());
    let (mut cells, mut digests) = (Vec::new(), Vec::new());
    let mut labels = plan.labels.clone();
    for (index, cell) in plan.cells.iter().enumerate() {
        let reading = Reading::new(store, plan, index)?;
        let (summary, total) =
            (&reading.summary, reading.stopped_at.unwrap_or(settings.replicates));
        let quantiles = reading.quantiles(summary.outcomes(), &settings.quantiles, total)?;
        let figures = summary.outcomes().iter().zip(quantiles).flat_map(|(outcome, quantiles)| {
            measure::figures(outcome).into_iter().chain(quantiles)
        });
        let capped = summary.replicates() == total && reading.stopped_at.is_none();
        let unmet = settings.stop.as_ref().filter(|_| capped).map(|stop| {
            format!("the cap on replicates came before a standard error of {} did", stop.mcse)
        });
        for outcome in summary.outcomes().iter().filter(|outcome| !outcome.label().is_empty()) {
            labels.entry(outcome.name().clone()).or_default().fill_from(outcome.label());
        }
        digests.push(summary.digest());
        cells.push(CellResults {
            levels: experiment.levels(index).into_iter().map(|level| level.level()).collect(),
            done: summary.replicates(),
            total,
            notices: cell.notices.iter().cloned().chain(unmet).collect(),
            figures: figures.collect(),
            failures: summary.failures().into(),
            warnings: summary.warnings().into(),
            by_method: summary.by_method(),
        });
    }
    Ok(Results {
        name: settings.name.clone(),
        seed: settings.seed,
        replicates: settings.replicates,
        alpha: settings.alpha,
        numerics: plan.revision,
        digest: results::digest(digests).to_string(),
        grid_keys: experiment.grid_keys(),
        cells,
        labels,
    })
}
