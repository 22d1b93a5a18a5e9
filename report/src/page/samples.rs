//! The few rows that a page draws, picked from a stream of any length.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use replicarlo_common::measure::Measure;
use replicarlo_common::results::CellResults;
use replicarlo_common::rows::{Outcome, Rows};

use crate::Chosen;
use crate::family::Family;

const CELLS: usize = 8;
const OUTCOMES: usize = 48;
/// The values behind a histogram, and the intervals of a zip plot.
pub(super) const VALUES: usize = 10_000;
pub(super) const INTERVALS: usize = 1_000;

/// The first rows of the leading numeric outcomes, in a few cells spread over the grid: 20 MB at
/// most. Replicates are independent, so the first are as good as any.
#[derive(Debug, Clone)]
pub struct Samples {
    pub(super) cells: BTreeMap<usize, Vec<Sample>>,
}

/// Of one outcome in one cell.
#[derive(Debug, Clone, Default)]
pub(super) struct Sample {
    pub(super) name: Arc<str>,
    /// All finite.
    pub(super) values: Vec<f64>,
    pub(super) truth: Option<f64>,
    pub(super) intervals: Vec<Interval>,
}

/// An interval and its estimate, as distances from the truth.
#[derive(Debug, Clone, Copy)]
pub(super) struct Interval {
    pub(super) lower: f64,
    pub(super) estimate: f64,
    pub(super) upper: f64,
}

impl Samples {
    /// Empty samples of the outcomes that a page of `chosen` would draw.
    pub fn new(chosen: &Chosen) -> Self {
        let families = Family::all(chosen);
        let targets = Family::in_turn(&families);
        let is_rate = |m| matches!(m, Measure::Rate | Measure::RateAt(_) | Measure::RateDifference);
        let blank = |cell: &CellResults| {
            let numeric = cell.figures.iter().filter(|f| !is_rate(f.measure) && f.count > 0);
            let numeric: HashSet<_> = numeric.map(|figure| &*figure.outcome).collect();
            let names = targets.iter().flat_map(|(_, target)| &target.outcomes).map(|o| o.name);
            let names = names.filter(|name| numeric.contains(name)).take(OUTCOMES);
            names.map(|name| Sample { name: name.into(), ..Sample::default() }).collect::<Vec<_>>()
        };
        let cells = &chosen.results.cells;
        let begun: Vec<_> = (0..cells.len()).filter(|&cell| cells[cell].done > 0).collect();
        let (all, count) = (begun.len(), begun.len().min(CELLS));
        // The offset keeps them from falling in step with the grid's fastest key.
        let spread = (0..count).map(|i| begun[i * all / count + i % (all / count)]);
        let samples = spread.map(|cell| (cell, blank(&cells[cell])));
        Self { cells: samples.filter(|(_, samples)| !samples.is_empty()).collect() }
    }

    /// Takes what it needs from the next rows of `cell`.
    pub fn observe(&mut self, cell: usize, rows: &Rows) {
        for sample in self.cells.get_mut(&cell).into_iter().flatten() {
            if let Some(outcome) = rows.outcome(&sample.name) {
                sample.add(outcome);
            }
        }
    }

    /// Whether further rows of `cell`, or of a later one, would be of use.
    pub fn wants_more_from(&self, cell: usize) -> bool {
        let mut samples = self.cells.range(cell..).flat_map(|(_, samples)| samples);
        samples.any(|sample| sample.values.len() < VALUES)
    }
}

impl Sample {
    fn add(&mut self, outcome: &Outcome) {
        self.truth = outcome.fixed_truth;
        let finite = outcome.value.iter().filter(|value| value.is_finite());
        self.values.extend(finite.take(VALUES - self.values.len()));
        let interval = |(i, (lower, upper)): (usize, (&f64, &f64))| {
            let truth = outcome.fixed_truth.or(outcome.truth.get(i).copied())?;
            let [lower, estimate, upper] = [lower, outcome.value.get(i)?, upper].map(|x| x - truth);
            let known = estimate.is_finite() && !lower.is_nan() && !upper.is_nan();
            known.then_some(Interval { lower, estimate, upper })
        };
        let intervals = outcome.lower.iter().zip(&outcome.upper).enumerate().filter_map(interval);
        self.intervals.extend(intervals.take(INTERVALS - self.intervals.len()));
    }
}

impl Interval {
    pub(super) fn covers(&self) -> bool {
        self.lower <= 0.0 && 0.0 <= self.upper
    }

    /// How far the truth is from the estimate, in lengths of the interval's arm on that side. For
    /// an estimate ± t se, it ranks as |z| does.
    pub(super) fn distance(&self) -> f64 {
        let bound = if self.estimate > 0.0 { self.lower } else { self.upper };
        if self.estimate == 0.0 { 0.0 } else { (self.estimate / (self.estimate - bound)).abs() }
    }
}
