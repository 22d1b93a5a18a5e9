//! Why replicates could not be computed, and whose fault that is.

use crate::{Malformed, Problem};

/// Whose fault it is that replicates could not be computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// This worker's, such as a missing interpreter. Other workers carry on.
    Worker,
    /// The experiment cannot be loaded anywhere, as with a syntax error.
    Experiment,
    /// The model loads, but always fails or cannot be trusted.
    Model,
}

/// Why a range of replicates could not be computed at all. A replicate that merely fails is a row
/// like any other.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{reason}")]
pub struct ComputeError {
    /// Whose fault it is.
    pub fault: Fault,
    /// The cause and the remedy.
    pub reason: String,
}

impl ComputeError {
    /// Whether the experiment or its script must be corrected, on whatever machine it runs.
    pub fn is_bad_experiment(&self) -> bool {
        self.fault == Fault::Experiment
    }

    /// A [`Fault::Worker`].
    pub fn worker(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Worker, reason: reason.into() }
    }

    /// A [`Fault::Experiment`].
    pub fn experiment(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Experiment, reason: reason.into() }
    }

    /// A [`Fault::Model`].
    pub fn model(reason: impl Into<String>) -> Self {
        Self { fault: Fault::Model, reason: reason.into() }
    }

    /// This worker reads the experiment otherwise than the coordinator that accepted it.
    pub fn disagreement(detail: impl std::fmt::Display) -> Self {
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
