//! Exact quantiles, from rows that need not fit in memory.

mod select;
mod sieve;
#[cfg(test)]
mod tests;

use self::select::{OrderStatistics, select};
use super::{Figure, Measure};
use crate::limits;
use crate::rows::Rows;
use crate::summary::OutcomeSummary;

/// Replays some rows, block by block, to the function that it is given.
type Scan<'a, E> = dyn FnMut(&mut dyn FnMut(&Rows)) -> Result<(), E> + 'a;

/// What one order statistic costs to look for, in words: itself, and a sieve of the smallest size.
const WORDS_PER_RANK: usize = 32;

/// For each outcome, its type 7 quantiles at `probabilities`; none if it has no numeric values.
///
/// `scan` must replay exactly the rows behind `outcomes`. It is called once if they fit in
/// [`limits::QUANTILE_BYTES`], and otherwise usually two or three times. An outcome whose rows
/// disagree with its summary gets undefined figures.
pub fn quantiles<E>(
    outcomes: &[OutcomeSummary],
    probabilities: &[f64],
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Vec<Figure>>, E> {
    quantiles_within(limits::QUANTILE_BYTES / size_of::<u64>(), outcomes, probabilities, scan)
}

fn quantiles_within<E>(
    words: usize,
    outcomes: &[OutcomeSummary],
    probabilities: &[f64],
    scan: &mut Scan<'_, E>,
) -> Result<Vec<Vec<Figure>>, E> {
    let most_ranks = 6 * probabilities.len().max(1);
    let together = (words / (WORDS_PER_RANK * most_ranks)).max(1);
    let mut figures = Vec::with_capacity(outcomes.len());
    for group in outcomes.chunks(together) {
        let wanted = |outcome: &OutcomeSummary| {
            OrderStatistics::wanted(outcome, ranks(probabilities, outcome.value.count))
        };
        let mut statistics: Vec<_> = group.iter().map(wanted).collect();
        select(&mut statistics, words, scan)?;
        figures.extend(group.iter().zip(&statistics).map(|(outcome, sorted)| {
            let numeric = probabilities.iter().filter(|_| outcome.value.count > 0);
            numeric.map(|&p| figure(outcome, sorted, p)).collect()
        }));
    }
    Ok(figures)
}

fn figure(outcome: &OutcomeSummary, sorted: &OrderStatistics, p: f64) -> Figure {
    let count = outcome.value.count;
    let quantile = |p| {
        let (rank, weight) = position(p, count);
        let (low, high) = (sorted.at(rank), sorted.at((rank + 1).min(count - 1)));
        // As R has it, so that ties and infinities come out unchanged.
        if weight == 0.0 || low == high { low } else { (1.0 - weight) * low + weight * high }
    };
    let half_gap = |[below, above]: [f64; 2]| 0.5 * (quantile(above) - quantile(below));
    let mcse = neighbours(p, count).map_or(f64::NAN, half_gap);
    Figure::new(&outcome.name, Measure::Quantile(p), quantile(p), mcse, count)
}

/// The probabilities one binomial standard error either side of `p`. `None` if the sample does not
/// reach that far into the tail.
fn neighbours(p: f64, count: u64) -> Option<[f64; 2]> {
    let step = (p * (1.0 - p) / count as f64).sqrt();
    (count > 1 && step > 0.0 && p - step >= 0.0 && p + step <= 1.0).then_some([p - step, p + step])
}

/// The rank, from 0, at or below the quantile, and the weight of the next one.
fn position(p: f64, count: u64) -> (u64, f64) {
    let index = 1.0 + (count - 1) as f64 * p;
    ((index as u64).clamp(1, count) - 1, index - index.floor())
}

/// The ranks that the quantiles and their standard errors need, ascending.
fn ranks(probabilities: &[f64], count: u64) -> Vec<u64> {
    let mut ranks = Vec::new();
    for &p in probabilities.iter().filter(|_| count > 0) {
        for p in neighbours(p, count).into_iter().flatten().chain([p]) {
            let (rank, _) = position(p, count);
            ranks.extend([rank, (rank + 1).min(count - 1)]);
        }
    }
    ranks.sort_unstable();
    ranks.dedup();
    ranks
}
