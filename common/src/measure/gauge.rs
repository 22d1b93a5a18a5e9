//! The measures that need rows: what each takes from a replicate, and what it makes of the means.
//!
//! `docs/methods/measures.md` gives the same formulas. x is the estimate, s its standard error and
//! T its truth.

use super::Measure;
use super::formulas::Estimate;
use super::means::Means;
use crate::rows::Outcome;
use crate::summary::OutcomeSummary;

/// Reads one measure off the rows, block by block.
pub(super) trait Gauge {
    /// Takes the next `len` replicates of an outcome, and of the one that it is compared with.
    fn observe(&mut self, own: &Outcome, reference: &Outcome, len: usize);

    fn estimate(&self) -> Estimate;
}

/// One outcome in one replicate. Whatever is missing is `None`.
#[derive(Clone, Copy)]
struct Row<'a>(&'a Outcome, usize);

impl Row<'_> {
    fn get(self, column: &[f64]) -> Option<f64> {
        known(*column.get(self.1)?)
    }

    fn x(self) -> Option<f64> {
        self.get(&self.0.value)
    }

    fn truth(self) -> Option<f64> {
        self.0.fixed_truth.or_else(|| self.get(&self.0.truth))
    }

    fn error(self) -> Option<f64> {
        known(self.x()? - self.truth()?)
    }

    fn flag(self) -> Option<f64> {
        self.get(&self.0.flag)
    }

    /// 1 if the interval holds `value`, and otherwise 0.
    fn holds(self, value: f64) -> Option<f64> {
        let (lower, upper) = (self.get(&self.0.lower)?, self.get(&self.0.upper)?);
        Some(f64::from(lower <= value && value <= upper))
    }

    fn covers(self) -> Option<f64> {
        self.holds(self.truth()?)
    }
}

fn known(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}

/// x - T for each of `len` replicates, NaN where it is missing.
pub(super) fn errors(outcome: &Outcome, len: usize) -> Vec<f64> {
    (0..len).map(|at| Row(outcome, at).error().unwrap_or(f64::NAN)).collect()
}

struct OfMeans<const K: usize, F, G> {
    means: Means<K>,
    take: F,
    conclude: G,
}

impl<const K: usize, F, G> Gauge for OfMeans<K, F, G>
where
    F: Fn(Row, Row) -> Option<[f64; K]>,
    G: Fn(&Means<K>) -> (f64, f64),
{
    fn observe(&mut self, own: &Outcome, reference: &Outcome, len: usize) {
        for at in 0..len {
            if let Some(numbers) = (self.take)(Row(own, at), Row(reference, at)) {
                self.means.add(numbers);
            }
        }
    }

    fn estimate(&self) -> Estimate {
        let (value, mcse) = (self.conclude)(&self.means);
        (value, mcse, self.means.count)
    }
}

/// `take` gives K numbers for each replicate that counts, and `conclude` a value and its error.
fn of_means<const K: usize>(
    take: impl Fn(Row, Row) -> Option<[f64; K]> + 'static,
    conclude: impl Fn(&Means<K>) -> (f64, f64) + 'static,
) -> Box<dyn Gauge> {
    Box::new(OfMeans { means: Means::new(), take, conclude })
}

fn mean(take: impl Fn(Row, Row) -> Option<f64> + 'static) -> Box<dyn Gauge> {
    of_means(move |a, b| Some([take(a, b)?]), |m| (m.means()[0], m.mcse([1.0])))
}

fn share(holds: impl Fn(Row) -> Option<bool> + 'static) -> Box<dyn Gauge> {
    let binomial = |m: &Means<1>| {
        let [p] = m.means();
        (p, (p * (1.0 - p) / m.count as f64).sqrt())
    };
    of_means(move |row, _| Some([holds(row)?.into()]), binomial)
}

/// The gauge of a measure of one outcome, if the outcome has what it needs.
pub(super) fn single(measure: Measure, outcome: &OutcomeSummary) -> Option<Box<dyn Gauge>> {
    Some(match measure {
        Measure::RelativeBias if outcome.has_errors() => mean(|row, _| {
            let (error, truth) = (row.error()?, row.truth()?);
            Some(if truth == 0.0 { f64::NAN } else { error / truth })
        }),
        Measure::Mae if outcome.has_errors() => mean(|row, _| Some(row.error()?.abs())),
        Measure::BiasEliminatedCoverage if outcome.value.count > 0 && outcome.power.count > 0 => {
            bias_eliminated_coverage(outcome)
        }
        _ => return None,
    })
}

/// The share of p-values that are at most `alpha`.
pub(super) fn rate_of_p(alpha: f64) -> Box<dyn Gauge> {
    share(move |row| Some(row.get(&row.0.p)? <= alpha))
}

/// The share of values that are above `critical`.
pub(super) fn rate_above(critical: f64) -> Box<dyn Gauge> {
    share(move |row| Some(row.x()? > critical))
}

/// The share of replicates in which one of these columns is infinite.
pub(super) fn infinite(columns: fn(&Outcome) -> [&[f64]; 2]) -> Box<dyn Gauge> {
    share(move |row| {
        Some(columns(row.0).iter().any(|column| row.get(column).is_some_and(f64::is_infinite)))
    })
}

/// The gauge of a comparison, if both outcomes have what it needs.
pub(super) fn paired(
    measure: Measure,
    own: &OutcomeSummary,
    reference: &OutcomeSummary,
) -> Option<Box<dyn Gauge>> {
    let both = |has: fn(&OutcomeSummary) -> bool| has(own) && has(reference);
    Some(match measure {
        Measure::PrecisionGain if both(|o| o.value.count > 0) => precision_gain(own, reference),
        Measure::MseRatio if both(OutcomeSummary::has_errors) => of_means(
            |a, b| Some([a.error()?, b.error()?].map(|error| error * error)),
            |m| {
                let [own, reference] = m.means();
                let ratio = quotient(own, reference);
                (ratio, m.mcse([1.0, -ratio]) / reference)
            },
        ),
        Measure::MeanDifference if both(|o| o.value.count > 0) => {
            mean(|a, b| Some(a.x()? - b.x()?))
        }
        Measure::CoverageDifference if both(|o| o.coverage.count > 0) => {
            mean(|a, b| Some(a.covers()? - b.covers()?))
        }
        Measure::PowerDifference if both(|o| o.power.count > 0) => {
            mean(|a, b| Some(b.holds(0.0)? - a.holds(0.0)?))
        }
        Measure::RateDifference if both(|o| o.rate.count > 0) => {
            mean(|a, b| Some(a.flag()? - b.flag()?))
        }
        _ => return None,
    })
}

fn quotient(above: f64, below: f64) -> f64 {
    if below > 0.0 { above / below } else { f64::NAN }
}

/// A number near the outcome's values. Squares are taken about it, so that they lose no digits.
fn centre(outcome: &OutcomeSummary) -> f64 {
    Some(outcome.value.mean).filter(|mean| mean.is_finite()).unwrap_or(0.0)
}

fn precision_gain(own: &OutcomeSummary, reference: &OutcomeSummary) -> Box<dyn Gauge> {
    let centres = [centre(own), centre(reference)];
    of_means(
        move |own, reference| {
            let (a, b) = (own.x()? - centres[0], reference.x()? - centres[1]);
            Some([a, a * a, b, b * b])
        },
        |m| {
            let [a, a2, b, b2] = m.means();
            let variance = a2 - a * a;
            let ratio = quotient(b2 - b * b, variance);
            (ratio - 1.0, m.mcse([2.0 * a * ratio, -ratio, -2.0 * b, 1.0]) / variance)
        },
    )
}

/// mean(x) is itself estimated, and for a skewed x the coverage moves with it. The error allows
/// for that through the slope of the coverage, taken across a step each way.
fn bias_eliminated_coverage(outcome: &OutcomeSummary) -> Box<dyn Gauge> {
    let (mean, n) = (outcome.value.mean, outcome.value.count as f64);
    let variance = outcome.value.m2 / n;
    let step = 0.5 * variance.sqrt() * libm::pow(n, -0.2);
    of_means(
        move |row, _| {
            let rise = row.holds(mean + step)? - row.holds(mean - step)?;
            Some([row.holds(mean)?, row.x().map_or(0.0, |x| x - mean), rise])
        },
        move |m| {
            let ([coverage, _, rise], intervals) = (m.means(), m.count as f64);
            let slope = if step > 0.0 { rise / (2.0 * step) } else { 0.0 };
            // Estimates that come without an interval move the mean too.
            let others = slope * (variance * (n - intervals).max(0.0)).sqrt() / n;
            let mcse = libm::hypot(m.mcse([1.0, slope * intervals / n, 0.0]), others);
            (if mean.is_finite() { coverage } else { f64::NAN }, mcse)
        },
    )
}

/// The error of M / sd - 1, from each replicate's influence on the logarithm of M / sd. The two
/// come from the same replicates, and for a skewed x they move together.
pub(super) fn se_error(outcome: &OutcomeSummary) -> Box<dyn Gauge> {
    let (x, s2) = (outcome.value, outcome.variance);
    let ratio = (s2.mean / (x.m2 / (x.count as f64 - 1.0))).sqrt();
    let influence = move |row: Row, _: Row| {
        let on_m = row.get(&row.0.se).map(|s| (quotient(s * s, s2.mean) - 1.0) / s2.count as f64);
        let on_sd = row.x().map(|v| (v - x.mean) * (v - x.mean) / x.m2 - 1.0 / x.count as f64);
        on_m.or(on_sd).map(|_| [0.5 * (on_m.unwrap_or(0.0) - on_sd.unwrap_or(0.0))])
    };
    of_means(influence, move |m| (ratio - 1.0, ratio * m.count as f64 * m.mcse([1.0])))
}
