//! The measures, their names and their order.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

/// A kind of reported figure. `docs/methods/measures.md` gives the formulas.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    /// The mean of the outcome.
    Mean,
    /// The mean of estimate minus truth.
    Bias,
    /// The standard deviation of the outcome.
    Sd,
    /// The mean squared error.
    Mse,
    /// The root mean square of the standard errors that the method reports.
    ModelSe,
    /// The relative error of `ModelSe` against `Sd`.
    SeError,
    /// The share of intervals that hold the truth.
    Coverage,
    /// The share of intervals that exclude zero.
    Power,
    /// The mean width of the intervals.
    Width,
    /// The share of a boolean outcome that is true.
    Rate,
    /// The least value.
    Min,
    /// The greatest value.
    Max,
    /// The quantile at this probability.
    Quantile(f64),
    /// The root of `Mse`.
    Rmse,
    /// The mean of (estimate - truth) / truth.
    RelativeBias,
    /// The median of estimate minus truth.
    MedianBias,
    /// The mean absolute error.
    Mae,
    /// The share of intervals that hold the mean of the estimates.
    BiasEliminatedCoverage,
    /// The share of p-values that are at most this.
    RateAt(f64),
    /// The reference's variance over this method's, less 1.
    PrecisionGain,
    /// This method's `Mse` over the reference's.
    MseRatio,
    /// This method's `Mean` less the reference's.
    MeanDifference,
    /// The same for `Coverage`.
    CoverageDifference,
    /// The same for `Power`.
    PowerDifference,
    /// The same for `Rate`.
    RateDifference,
}

impl Measure {
    /// The measures that every run reports, in the order reported.
    pub const PLAIN: [Self; 12] = [
        Self::Mean,
        Self::Bias,
        Self::Sd,
        Self::Mse,
        Self::ModelSe,
        Self::SeError,
        Self::Coverage,
        Self::Power,
        Self::Width,
        Self::Rate,
        Self::Min,
        Self::Max,
    ];

    /// The measures that are reported on request, besides quantiles and rates at other levels.
    pub const ON_REQUEST: [Self; 5] =
        [Self::Rmse, Self::RelativeBias, Self::MedianBias, Self::Mae, Self::BiasEliminatedCoverage];

    /// The measures that compare a method with a reference, on the same replicates.
    pub const COMPARISONS: [Self; 6] = [
        Self::PrecisionGain,
        Self::MseRatio,
        Self::MeanDifference,
        Self::CoverageDifference,
        Self::PowerDifference,
        Self::RateDifference,
    ];

    /// Every measure that has no probability in its name.
    pub fn named() -> impl Iterator<Item = Self> {
        Self::PLAIN.into_iter().chain(Self::ON_REQUEST).chain(Self::COMPARISONS)
    }

    /// Whether the measure is a share of replicates.
    pub fn is_share(self) -> bool {
        matches!(
            self,
            Self::Coverage
                | Self::Power
                | Self::Rate
                | Self::RateAt(_)
                | Self::BiasEliminatedCoverage
        )
    }

    /// Whether it is one of [`Self::COMPARISONS`].
    pub fn is_comparison(self) -> bool {
        Self::COMPARISONS.contains(&self)
    }

    /// Whether the probability in its name, if it has one, lies between 0 and 1.
    pub fn is_possible(self) -> bool {
        match self {
            Self::Quantile(p) | Self::RateAt(p) => 0.0 < p && p < 1.0,
            _ => true,
        }
    }

    /// The order in which measures are reported: the plain ones, quantiles, rates at other
    /// levels, the others on request, and comparisons.
    pub fn order(&self, other: &Self) -> Ordering {
        let rank = |measure: Self| match measure {
            Self::Quantile(p) => (1, p),
            Self::RateAt(alpha) => (2, alpha),
            _ => {
                let place = Self::named().take_while(|&named| named != measure).count();
                (if place < Self::PLAIN.len() { 0 } else { 3 }, place as f64)
            }
        };
        let (own, other) = (rank(*self), rank(*other));
        own.0.cmp(&other.0).then(own.1.total_cmp(&other.1))
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mean => "mean",
            Self::Bias => "bias",
            Self::Sd => "sd",
            Self::Mse => "mse",
            Self::ModelSe => "model_se",
            Self::SeError => "se_error",
            Self::Coverage => "coverage",
            Self::Power => "power",
            Self::Width => "width",
            Self::Rate => "rate",
            Self::Min => "min",
            Self::Max => "max",
            Self::Rmse => "rmse",
            Self::RelativeBias => "relative_bias",
            Self::MedianBias => "median_bias",
            Self::Mae => "mae",
            Self::BiasEliminatedCoverage => "bias_eliminated_coverage",
            Self::PrecisionGain => "precision_gain",
            Self::MseRatio => "mse_ratio",
            Self::MeanDifference => "mean_difference",
            Self::CoverageDifference => "coverage_difference",
            Self::PowerDifference => "power_difference",
            Self::RateDifference => "rate_difference",
            Self::RateAt(alpha) => return f.pad(&format!("rate_{alpha}")),
            Self::Quantile(p) => return f.pad(&format!("quantile_{p}")),
        })
    }
}

/// A name that is no measure's.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no measure called `{0}`")]
pub struct UnknownMeasure(String);

impl FromStr for Measure {
    type Err = UnknownMeasure;

    fn from_str(name: &str) -> Result<Self, UnknownMeasure> {
        let numbered = |prefix| name.strip_prefix(prefix)?.parse().ok();
        let found =
            numbered("quantile_").map(Self::Quantile).or(numbered("rate_").map(Self::RateAt));
        let found = found.or_else(|| Self::named().find(|measure| measure.to_string() == name));
        found.ok_or_else(|| UnknownMeasure(name.into()))
    }
}
