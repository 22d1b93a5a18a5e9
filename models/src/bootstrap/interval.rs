//! Intervals from the estimates of a sample's resamples.

use replicarlo_common::Problem;
use replicarlo_common::experiment::Field;

use super::statistic::Estimate;
use crate::choices::choose;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Percentile,
    Basic,
    Student,
}

impl Method {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Percentile => "percentile",
            Self::Basic => "basic",
            Self::Student => "student",
        }
    }

    /// The methods listed, each once.
    pub(super) fn read_list(field: Field<'_>) -> Result<Vec<Self>, Problem> {
        let choices = [Self::Percentile, Self::Basic, Self::Student].map(|m| (m.name(), m));
        let methods = choose(field, &choices)?;
        if methods.is_empty() {
            return Err(field.expected("one or more of \"percentile\", \"basic\" and \"student\""));
        }
        Ok(methods.into_iter().map(|(_, method)| method).collect())
    }
}

/// What one replicate's resamples gave.
#[derive(Default)]
pub(super) struct Resampled {
    /// The estimate from the sample itself.
    pub(super) original: Estimate,
    /// In the order drawn, until an interval is taken.
    pub(super) estimates: Vec<f64>,
    /// Each estimate's distance from the original, in its own standard errors.
    pivots: Vec<f64>,
}

impl Resampled {
    pub(super) fn restart(&mut self, original: Estimate) {
        self.original = original;
        self.estimates.clear();
        self.pivots.clear();
    }

    #[inline]
    pub(super) fn push(&mut self, Estimate { value, se }: Estimate) {
        self.estimates.push(value);
        if let Some(se) = se {
            // A resample without spread is infinitely far away, unless it is not away at all.
            let distance = value - self.original.value;
            self.pivots.push(if distance == 0.0 { 0.0 } else { distance / se });
        }
    }

    /// The lower and the upper bound at level 1 - `alpha`.
    pub(super) fn interval(&mut self, method: Method, alpha: f64) -> (f64, f64) {
        let Estimate { value, se } = self.original;
        let spread = if method == Method::Student { &mut self.pivots } else { &mut self.estimates };
        // Only values near the largest number overflow, and a NaN's place in the order varies by CPU.
        if spread.iter().fold(false, |any, x| any | x.is_nan()) {
            return (f64::NAN, f64::NAN);
        }
        let (low, high) = (quantile(spread, alpha / 2.0), quantile(spread, 1.0 - alpha / 2.0));
        match method {
            Method::Percentile => (low, high),
            Method::Basic => (2.0 * value - high, 2.0 * value - low),
            Method::Student => {
                let se = se.unwrap_or(f64::NAN);
                (value - high * se, value - low * se)
            }
        }
    }
}

/// The type 7 quantile. It reorders `values`.
pub(super) fn quantile(values: &mut [f64], probability: f64) -> f64 {
    let position = probability * (values.len() - 1) as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    match position.fract() {
        0.0 => below,
        weight => below + weight * (rest.iter().copied().fold(f64::INFINITY, f64::min) - below),
    }
}
