//! Why an operation can fail in one replicate.

use crate::fit;

/// The reason that an operation gave no result in one lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Failure {
    /// A sampler was given a parameter outside its range.
    #[error("{function}() needs {needs}")]
    Parameter { function: &'static str, needs: &'static str },
    /// R would stop here too, or give a vector of another length.
    #[error("{function}() {reason}")]
    Argument { function: &'static str, reason: &'static str },
    #[error("a random index is below 1")]
    Index,
    #[error(transparent)]
    Fit(#[from] fit::Failure),
}
