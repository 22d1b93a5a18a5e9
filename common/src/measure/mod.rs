//! The figures that a run reports, and their Monte Carlo standard errors.

mod formulas;
mod quantile;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use self::formulas::figures;
pub use self::quantile::quantiles;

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
}

impl Measure {
    /// Every measure but the quantiles, in the order reported.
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

    /// Whether the measure is a share of replicates.
    pub fn is_share(self) -> bool {
        matches!(self, Self::Coverage | Self::Power | Self::Rate)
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
            Self::Quantile(p) => return f.pad(&format!("quantile_{p}")),
        })
    }
}

/// How a test that gives no p-value is read at some level.
#[derive(Debug, Clone, PartialEq)]
pub struct Critical {
    /// The outcome that holds the test's statistic.
    pub statistic: Arc<str>,
    /// The test rejects when its statistic is above this.
    pub value: f64,
}

/// A name that is no measure's.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no measure called `{0}`")]
pub struct UnknownMeasure(String);

impl FromStr for Measure {
    type Err = UnknownMeasure;

    fn from_str(name: &str) -> Result<Self, UnknownMeasure> {
        let found = match name.strip_prefix("quantile_") {
            Some(p) => p.parse().ok().map(Self::Quantile),
            None => Self::PLAIN.into_iter().find(|measure| measure.to_string() == name),
        };
        found.ok_or_else(|| UnknownMeasure(name.into()))
    }
}

/// One measure of one outcome.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    /// The outcome measured.
    pub outcome: Arc<str>,
    /// What was measured.
    pub measure: Measure,
    /// `None` when undefined. It is infinite when the outcome was, and never NaN.
    pub value: Option<f64>,
    /// The Monte Carlo standard error; `None` when undefined.
    pub mcse: Option<f64>,
    /// The number of replicates behind the figure.
    pub count: u64,
}

impl Figure {
    /// Takes NaN for undefined.
    pub(crate) fn new(
        outcome: &Arc<str>,
        measure: Measure,
        value: f64,
        mcse: f64,
        count: u64,
    ) -> Self {
        Self {
            outcome: outcome.clone(),
            measure,
            // Adding zero turns -0 into 0.
            value: (!value.is_nan()).then_some(value + 0.0),
            mcse: (value.is_finite() && mcse.is_finite()).then_some(mcse + 0.0),
            count,
        }
    }
}
