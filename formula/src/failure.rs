//! Why an operation can fail in one replicate.

use crate::fit;

/// The reason that an operation gave no result in one lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{function}() has an invalid parameter: {requirement}")]
    Parameter { function: &'static str, requirement: &'static str },
    #[error("a random index is below 1")]
    IndexBelowOne,
    #[error("a random index is beyond the rows or columns of its matrix")]
    IndexBeyondMatrix,
    #[error("quantile() is given NA without `na.rm = TRUE`")]
    QuantileOfMissing,
    #[error("a fit or sort() dropped NA, which left a vector too short for its use")]
    Shortened,
    #[error(transparent)]
    Fit(#[from] fit::Failure),
}
