//! Why replicates could not be computed, and whose fault that is.

use replicarlo_common::{Malformed, Problem};
use replicarlo_proto::v1::declined::Fault;

/// Why a range of replicates could not be computed at all. A replicate that merely fails is a row
/// like any other.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{reason}")]
pub struct ComputeError {
    pub(crate) fault: Fault,
    pub(crate) reason: String,
}

impl ComputeError {
    /// Whether the experiment or its script must be corrected, on whatever machine it runs.
    pub fn is_bad_experiment(&self) -> bool {
        self.fault == Fault::Experiment
    }

    pub(crate) fn worker(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Worker, reason: reason.into() }
    }

    pub(crate) fn experiment(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Experiment, reason: reason.into() }
    }

    pub(crate) fn model(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Model, reason: reason.into() }
    }

    /// This worker reads the experiment otherwise than the coordinator that accepted it.
    pub(crate) fn disagreement(detail: impl std::fmt::Display) -> Self {
        Self::worker(format!(
            "this worker (Replicarlo {}) and the coordinator disagree about the experiment; \
             run the same version on both: {detail}",
            env!("CARGO_PKG_VERSION")
        ))
    }
}

impl From<Problem> for ComputeError {
    fn from(problem: Problem) -> Self {
        Self::experiment(problem.to_string())
    }
}

impl From<Malformed> for ComputeError {
    fn from(malformed: Malformed) -> Self {
        Self::disagreement(malformed)
    }
}
