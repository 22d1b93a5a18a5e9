//! Exact quantiles, from rows that need not fit in memory.

mod select;
mod sieve;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;

use self::select::{OrderStatistics, select};
use super::{Figure, Measure, Scan, gauge};
use crate::limits;
use crate::rows::{Outcome, Rows};
use crate::summary::OutcomeSummary;

const WORDS: usize = limits::QUANTILE_BYTES / size_of::<u64>();
/// What one order statistic costs to look for, in words: itself, and a sieve of the smallest size.
const WORDS_PER_RANK: usize = 32;

/// For each outcome, its type 7 quantiles at `probabilities`; none if it has no numeric values.
///
/// `scan` must replay exactly the rows behind `outcomes`. It is called once if they fit in
/// `QUANTILE_BYTES`, and otherwise usually two or three times. An outcome whose rows
/// disagree with its summary gets undefined figures.
pub fn quantiles<E>(
    outcomes: &[OutcomeSummary],
    probabilities: &[f64],
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Vec<Figure>>, E> {
    of_values(&outcomes.iter().collect::<Vec<_>>(), probabilities, scan)
}

pub(super) fn of_values<E>(
    outcomes: &[&OutcomeSummary],
    probabilities: &[f64],
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Vec<Figure>>, E> {
    if probabilities.is_empty() {
        return Ok(vec![Vec::new(); outcomes.len()]);
    }
    let samples: Vec<_> = outcomes.iter().map(|outcome| Sample::of(outcome)).collect();
    quantiles_within(WORDS, &samples, probabilities, Reach::OneError, scan)
}

/// For each outcome that has a truth, the median of estimate minus truth.
pub(super) fn median_errors<E>(
    outcomes: &[&OutcomeSummary],
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Option<Figure>>, E> {
    let samples: Vec<_> = outcomes.iter().map(|outcome| Sample::of_errors(outcome)).collect();
    let counts: HashMap<_, _> = samples.iter().map(|sample| (&sample.name, sample.count)).collect();
    let errors = |rows: &Rows| {
        let wanted = rows.outcomes.iter().filter(|o| counts.get(&o.name).is_some_and(|&n| n > 0));
        let outcomes = wanted.map(|outcome| Outcome {
            name: outcome.name.clone(),
            value: gauge::errors(outcome, rows.len),
            ..Outcome::default()
        });
        Rows { start: rows.start, len: rows.len, outcomes: outcomes.collect(), ..Rows::default() }
    };
    let medians = quantiles_within(WORDS, &samples, &[0.5], Reach::Wide, &mut |visit| {
        scan(&mut |rows| visit(&errors(rows)))
    })?;
    let renamed = |median| Figure { measure: Measure::MedianBias, ..median };
    Ok(medians.into_iter().map(|mut median| median.pop().map(renamed)).collect())
}

/// What is known of some values before they are read: how many, and bounds on them.
struct Sample {
    name: Arc<str>,
    count: u64,
    min: f64,
    max: f64,
}

impl Sample {
    fn of(outcome: &OutcomeSummary) -> Self {
        let OutcomeSummary { name, value, min, max, .. } = outcome;
        Self { name: name.clone(), count: value.count, min: *min, max: *max }
    }

    fn of_errors(outcome: &OutcomeSummary) -> Self {
        let moments = if outcome.fixed_truth.is_some() { outcome.value } else { outcome.error };
        let name = outcome.name.clone();
        Self { name, count: moments.count, min: f64::NEG_INFINITY, max: f64::INFINITY }
    }
}

/// How far to each side of a quantile the slope of the quantile function is taken. The Monte Carlo
/// error is that slope times the binomial standard error of the probability.
#[derive(Clone, Copy)]
enum Reach {
    /// One such error, which stays close in a tail.
    OneError,
    /// The inverse cube root of the count, which gives a steadier error at the median.
    Wide,
}

impl Reach {
    /// The distance in probability, and one binomial standard error as a share of it. `None` if
    /// the sample does not reach that far into the tail.
    fn step(self, p: f64, count: u64) -> Option<(f64, f64)> {
        let error = (p * (1.0 - p) / count as f64).sqrt();
        let step = match self {
            Self::OneError => error,
            Self::Wide => libm::cbrt(count as f64).recip().min(0.25),
        };
        (count > 1 && step > 0.0 && p - step >= 0.0 && p + step <= 1.0)
            .then(|| (step, error / step))
    }
}

fn quantiles_within<E>(
    words: usize,
    samples: &[Sample],
    probabilities: &[f64],
    reach: Reach,
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Vec<Figure>>, E> {
    let most_ranks = 6 * probabilities.len().max(1);
    let together = (words / (WORDS_PER_RANK * most_ranks)).max(1);
    let mut figures = Vec::with_capacity(samples.len());
    for group in samples.chunks(together) {
        let wanted = |sample: &Sample| {
            OrderStatistics::wanted(sample, ranks(probabilities, sample.count, reach))
        };
        let mut statistics: Vec<_> = group.iter().map(wanted).collect();
        select(&mut statistics, words, scan)?;
        figures.extend(group.iter().zip(&statistics).map(|(sample, sorted)| {
            let numeric = probabilities.iter().filter(|_| sample.count > 0);
            numeric.map(|&p| figure(sample, sorted, p, reach)).collect()
        }));
    }
    Ok(figures)
}

fn figure(sample: &Sample, sorted: &OrderStatistics, p: f64, reach: Reach) -> Figure {
    let count = sample.count;
    let quantile = |p| {
        let (rank, weight) = position(p, count);
        let (low, high) = (sorted.at(rank), sorted.at((rank + 1).min(count - 1)));
        // As R has it, so that ties and infinities come out unchanged.
        if weight == 0.0 || low == high { low } else { (1.0 - weight) * low + weight * high }
    };
    let half_gap = |(step, share)| 0.5 * (quantile(p + step) - quantile(p - step)) * share;
    let mcse = reach.step(p, count).map_or(f64::NAN, half_gap);
    Figure::new(&sample.name, Measure::Quantile(p), quantile(p), mcse, count)
}

/// The rank, from 0, at or below the quantile, and the weight of the next one.
fn position(p: f64, count: u64) -> (u64, f64) {
    let index = 1.0 + (count - 1) as f64 * p;
    ((index as u64).clamp(1, count) - 1, index - index.floor())
}

/// The ranks that the quantiles and their standard errors need, ascending.
fn ranks(probabilities: &[f64], count: u64, reach: Reach) -> Vec<u64> {
    let mut ranks = Vec::new();
    for &p in probabilities.iter().filter(|_| count > 0) {
        let neighbours = reach.step(p, count).map(|(step, _)| [p - step, p + step]);
        for p in neighbours.into_iter().flatten().chain([p]) {
            let (rank, _) = position(p, count);
            ranks.extend([rank, (rank + 1).min(count - 1)]);
        }
    }
    ranks.sort_unstable();
    ranks.dedup();
    ranks
}
