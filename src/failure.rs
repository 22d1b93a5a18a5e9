//! Why a command failed, and the exit code that says so.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use replicarlo_common::text::printable;
use replicarlo_common::{Malformed, Problem};
use replicarlo_coordinator::{Error, StoreError};
use replicarlo_proto::LinkError;
use replicarlo_report::NoMatch;
use replicarlo_worker::ComputeError;

pub(crate) type Result<T = (), E = Failure> = std::result::Result<T, E>;

pub(crate) const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub(crate) enum Failure {
    /// A bad command line or experiment.
    Usage(String),
    Interrupted(String),
    /// The coordinator cannot be reached, which may pass.
    Unreachable(String),
    /// Whoever read our output has stopped, as `head` does.
    OutputClosed,
    Other(String),
}

impl Failure {
    pub(crate) fn other(error: impl Display) -> Self {
        Self::Other(error.to_string())
    }

    pub(crate) fn report(self) -> ExitCode {
        let (code, label, message) = match self {
            Self::OutputClosed => return ExitCode::SUCCESS,
            Self::Usage(message) => (2, "error", message),
            Self::Interrupted(message) => (INTERRUPTED, "interrupted", message),
            Self::Unreachable(message) | Self::Other(message) => (1, "error", message),
        };
        _ = writeln!(io::stderr(), "{label}: {}", printable(&message));
        code.into()
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Usage(problem.to_string())
    }
}

impl From<NoMatch> for Failure {
    fn from(error: NoMatch) -> Self {
        Self::Usage(error.to_string())
    }
}

impl From<LinkError> for Failure {
    fn from(error: LinkError) -> Self {
        let message = error.to_string();
        match error {
            _ if error.is_transient() => Self::Unreachable(message),
            LinkError::Address(_) => Self::Usage(message),
            LinkError::Refused(status) if status.code() == tonic::Code::InvalidArgument => {
                Self::Usage(message)
            }
            _ => Self::Other(message),
        }
    }
}

impl From<ComputeError> for Failure {
    fn from(error: ComputeError) -> Self {
        if error.is_bad_experiment() { Self::Usage(error.to_string()) } else { Self::other(error) }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::OtherExperiment { .. } => Self::Usage(error.to_string()),
            _ => Self::other(error),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::other(error)
    }
}

impl From<Malformed> for Failure {
    fn from(fault: Malformed) -> Self {
        Self::Other(format!("the coordinator sent {fault}; run the same version on both sides"))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::OutputClosed
        } else {
            Self::other(error)
        }
    }
}
