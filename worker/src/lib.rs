//! The worker of Replicarlo.
//!
//! [`work`] computes portions for a coordinator. A [`Computer`] computes them on the calling
//! thread, with no coordinator, and [`replay`] shows one replicate in full.

mod computer;
mod files;
mod jobs;
mod outbox;
mod pool;
mod replay;
mod service;
mod session;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use replicarlo_common::model::ComputeError;
pub use replicarlo_scripts::{Interpreters, fuzz_script_protocol};

pub use self::computer::{Computed, Computer};
pub use self::replay::{Replay, replay};
pub use self::service::work;

/// How a worker behaves.
#[derive(Debug, Clone)]
pub struct Options {
    /// How many portions it computes at once.
    pub threads: usize,
    /// Whether it runs users' scripts.
    pub allow_scripts: bool,
    /// It stops after this long without work, connected or not.
    pub idle_exit: Option<Duration>,
    /// What it runs scripts with.
    pub interpreters: Interpreters,
}
