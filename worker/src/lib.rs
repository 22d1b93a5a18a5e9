//! Thread pool and script runners of Replicarlo.
//!
//! [`work`] computes portions for a coordinator. A [`Computer`] computes them on the calling
//! thread, with no coordinator, and [`replay`] shows one replicate in full.

mod computer;
mod error;
mod files;
mod jobs;
mod outbox;
mod pool;
mod replay;
mod script;
mod service;
mod session;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::time::Duration;

pub use self::computer::{Computed, Computer};
pub use self::error::ComputeError;
pub use self::replay::{Replay, replay};
pub use self::script::fuzz_script_protocol;
pub use self::service::work;

/// The programs that run users' scripts. By default each is sought on `PATH`.
#[derive(Debug, Clone, Default)]
pub struct Interpreters {
    /// Runs `kind = "python"`.
    pub python: Option<PathBuf>,
    /// Runs `kind = "r"`.
    pub rscript: Option<PathBuf>,
}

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
