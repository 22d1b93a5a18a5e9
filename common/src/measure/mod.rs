//! The figures that a run reports, and their Monte Carlo standard errors.

mod asked;
mod cell;
mod formulas;
mod gauge;
mod infinite;
mod means;
mod names;
mod pairs;
mod quantile;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::asked::Asked;
pub use self::cell::{Measured, Measuring};
pub use self::formulas::figures;
pub use self::names::{Measure, UnknownMeasure};
pub use self::pairs::{Named, is_of_reference, pairs};
pub use self::quantile::quantiles;
use crate::rows::Rows;

/// Replays some rows, block by block and in order, to the function that it is given.
pub type Scan<'a, E> = dyn FnMut(&mut dyn FnMut(&Rows)) -> Result<(), E> + 'a;

/// How a test that gives no p-value is read at some level.
#[derive(Debug, Clone, PartialEq)]
pub struct Critical {
    /// The outcome that holds the test's statistic.
    pub statistic: Arc<str>,
    /// The test rejects when its statistic is above this.
    pub value: f64,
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
