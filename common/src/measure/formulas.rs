//! From an outcome's summary to its measures.

use super::{Figure, Measure};
use crate::summary::OutcomeSummary;
use crate::summary::moments::{Moments, Share};

/// A value, its Monte Carlo standard error and its count. NaN is undefined.
pub(super) type Estimate = (f64, f64, u64);

const UNDEFINED: Estimate = (f64::NAN, f64::NAN, 0);

/// Every plain measure that some replicate of `outcome` had the means for. An outcome
/// that was always missing has only an undefined mean.
pub fn figures(outcome: &OutcomeSummary) -> Vec<Figure> {
    let figure =
        |measure, (value, mcse, count)| Figure::new(&outcome.name, measure, value, mcse, count);
    let all = Measure::PLAIN.into_iter().map(|measure| figure(measure, estimate(outcome, measure)));
    let mut figures: Vec<_> = all.filter(|figure| figure.count > 0).collect();
    if figures.is_empty() {
        figures.push(figure(Measure::Mean, UNDEFINED));
    }
    figures
}

/// Its count is 0 if the summary cannot give it.
pub(super) fn estimate(outcome: &OutcomeSummary, measure: Measure) -> Estimate {
    let x = outcome.value;
    let error = outcome.fixed_truth.map_or(outcome.error, |t| Moments { mean: x.mean - t, ..x });
    let infinite = outcome.min.is_infinite() || outcome.max.is_infinite();
    match measure {
        // Merging meets inf - inf on the way, but the extremes tell what the sum would be.
        Measure::Mean if infinite => (outcome.min + outcome.max, f64::NAN, x.count),
        Measure::Mean => mean(x),
        Measure::Bias => mean(error),
        Measure::Sd => sd(x),
        Measure::Mse => mean_square(error),
        Measure::ModelSe => root_mean(outcome.variance),
        Measure::SeError => relative_error(root_mean(outcome.variance), sd(x)),
        Measure::Coverage => share(outcome.coverage),
        Measure::Power => share(outcome.power),
        Measure::Width => mean(outcome.width),
        Measure::Rate => share(outcome.rate),
        Measure::Min => (outcome.min, f64::NAN, x.count),
        Measure::Max => (outcome.max, f64::NAN, x.count),
        Measure::Rmse => root(mean_square(error)),
        Measure::RelativeBias if let Some(truth) = outcome.fixed_truth => {
            let (bias, mcse, count) = mean(error);
            (if truth == 0.0 { f64::NAN } else { bias / truth }, mcse / truth.abs(), count)
        }
        _ => UNDEFINED,
    }
}

fn mean<const ORDER: usize>(x: Moments<ORDER>) -> Estimate {
    let n = x.count as f64;
    (x.mean, (x.m2 / (n - 1.0) / n).sqrt(), x.count)
}

fn sd(x: Moments<4>) -> Estimate {
    let n = x.count as f64;
    let variance = x.m2 / (n - 1.0);
    let variance_of_variance = (x.m4 / n - variance * variance * (n - 3.0) / (n - 1.0)) / n;
    (variance.sqrt(), of_root(variance, variance_of_variance.sqrt()), x.count)
}

fn mean_square(error: Moments<4>) -> Estimate {
    let (n, bias, Moments { m2, m3, m4, .. }) = (error.count as f64, error.mean, error);
    // With d the deviation, the squared error is d^2 + 2 bias d + bias^2.
    let spread = m4 - m2 * m2 / n + 4.0 * bias * (m3 + bias * m2);
    let rounded_below_zero = spread < 0.0;
    let spread = if rounded_below_zero { 0.0 } else { spread };
    mean(Moments::<2> {
        count: error.count,
        mean: m2 / n + bias * bias,
        m2: spread,
        m3: 0.0,
        m4: 0.0,
    })
}

fn root_mean(squares: Moments<2>) -> Estimate {
    root(mean(squares))
}

fn root((square, mcse, count): Estimate) -> Estimate {
    (square.sqrt(), of_root(square, mcse), count)
}

/// The delta method: the standard error of the root of `square`.
fn of_root(square: f64, mcse: f64) -> f64 {
    if mcse == 0.0 { 0.0 } else { mcse / (2.0 * square.sqrt()) }
}

/// a / b - 1, by the delta method for independent a and b. Rows, if kept, give a better error.
fn relative_error((a, a_mcse, a_count): Estimate, (b, b_mcse, b_count): Estimate) -> Estimate {
    let ratio = if b > 0.0 { a / b } else { f64::NAN };
    (ratio - 1.0, libm::hypot(a_mcse, ratio * b_mcse) / b, a_count.min(b_count))
}

fn share(Share { count, hits }: Share) -> Estimate {
    let p = hits as f64 / count as f64;
    (p, (p * (1.0 - p) / count as f64).sqrt(), count)
}
