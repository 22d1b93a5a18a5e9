//! Measures in words.

use replicarlo_common::measure::Measure;
use replicarlo_common::results::Results;

use super::rounding::significant;
use crate::family::Kind;
use crate::text::printable_line;

/// A measure in words, to stand within a sentence.
pub(crate) fn describe(measure: Measure, kind: Kind, results: &Results) -> String {
    let rate_at = |alpha| format!("rate (alpha = {})", significant(alpha, 10));
    match measure {
        Measure::Sd => "standard deviation".into(),
        Measure::Mse => "mean squared error".into(),
        Measure::ModelSe => "model standard error".into(),
        Measure::SeError => "relative error of the model standard error".into(),
        Measure::Coverage => format!("coverage (nominal {})", significant(1.0 - results.alpha, 10)),
        Measure::Width => "interval width".into(),
        Measure::Rate if kind.rates_are_of_tests() => rate_at(results.alpha),
        Measure::RateAt(alpha) => rate_at(alpha),
        Measure::Min => "minimum".into(),
        Measure::Max => "maximum".into(),
        Measure::Quantile(p) => format!("{}% quantile", significant(100.0 * p, 10)),
        Measure::Rmse => "root mean squared error".into(),
        Measure::Mae => "mean absolute error".into(),
        Measure::BiasEliminatedCoverage => "bias-eliminated coverage".into(),
        Measure::MseRatio => "ratio of mean squared errors".into(),
        _ => measure.to_string().replace('_', " "),
    }
}

/// Several measures in words. Comparisons, which come last, name their reference once.
pub(crate) fn describe_all(measures: &[Measure], kind: Kind, results: &Results) -> String {
    let words: Vec<_> = measures.iter().map(|&measure| describe(measure, kind, results)).collect();
    match results.reference.as_ref().filter(|_| measures.iter().any(|m| m.is_comparison())) {
        Some(reference) => format!("{} (against {})", words.join(", "), printable_line(reference)),
        None => words.join(", "),
    }
}
