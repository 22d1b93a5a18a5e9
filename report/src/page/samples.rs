//! The few rows that a page draws, picked from a stream of any length.

use std::collections::BTreeMap;
use std::sync::Arc;

use replicarlo_common::rows::{Outcome, Rows};

const CELLS: usize = 8;
const OUTCOMES: usize = 48;
/// The values behind a histogram, and the intervals of a zip plot.
pub(super) const VALUES: usize = 10_000;
pub(super) const INTERVALS: usize = 1_000;

/// The first rows of the first numeric outcomes, in a few cells spread over the grid: 20 MB at
/// most. Replicates are independent, so the first are as good as any.
#[derive(Debug, Clone, Default)]
pub struct Samples {
    /// Only cells whose numbers end in this many zero bits are kept.
    thinning: u32,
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
    /// Looks at the next rows of `cell`.
    pub fn observe(&mut self, cell: usize, rows: &Rows) {
        if cell.trailing_zeros() < self.thinning {
            return;
        }
        let samples = self.cells.entry(cell).or_default();
        for outcome in rows.outcomes.iter().filter(|outcome| !outcome.value.is_empty()) {
            let known = samples.iter().position(|sample| sample.name == outcome.name);
            let place = known.unwrap_or(samples.len());
            if known.is_none() && place < OUTCOMES {
                let (name, truth) = (outcome.name.clone(), outcome.fixed_truth);
                samples.push(Sample { name, truth, ..Sample::default() });
            }
            samples.get_mut(place).into_iter().for_each(|sample| sample.add(outcome));
        }
        while self.cells.len() > CELLS {
            self.thinning += 1;
            self.cells.retain(|cell, _| cell.trailing_zeros() >= self.thinning);
        }
    }
}

impl Sample {
    fn add(&mut self, outcome: &Outcome) {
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
