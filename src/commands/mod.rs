//! The commands, one to a file.

mod check;
mod coordinator;
mod export;
mod init;
mod manage;
mod merge;
mod replay;
mod report;
mod results;
mod rotate;
mod run;
mod save;
mod status;
mod submit;
mod verify;
mod worker;

use std::sync::LazyLock;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};
use replicarlo_common::NUMERICS;
use replicarlo_common::lanes::Level;

use crate::arguments::StoredRun;
use crate::failure::{Failure, Result};
use crate::interrupt::{GRACE, Interrupt};
use crate::output::print;

static VERSION: LazyLock<String> =
    LazyLock::new(|| format!("{} (numerics {NUMERICS})", env!("CARGO_PKG_VERSION")));

/// Monte Carlo studies whose results are bit-identical for any number of workers
#[derive(Debug, Parser)]
#[command(name = "replicarlo", version = VERSION.as_str(), max_term_width = 100)]
pub(crate) struct CommandLine {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Write a starter experiment
    Init(init::Arguments),
    /// Validate an experiment, and show its cells and an estimate of the time
    Check(check::Arguments),
    /// Run an experiment on this machine; run it again to resume or extend it
    Run(run::Arguments),
    /// Serve workers and clients over gRPC
    Coordinator(coordinator::Arguments),
    /// Compute portions for a coordinator
    Worker(worker::Arguments),
    /// Queue an experiment on a coordinator; submit it again to resume or extend it
    Submit(submit::Arguments),
    /// Show runs and workers
    Status(status::Arguments),
    /// Print a run's results so far
    Results(results::Arguments),
    /// Write one row per replicate, as CSV or Parquet
    Export(export::Arguments),
    /// Write a self-contained HTML page with plots
    Report(report::Arguments),
    /// Write a run's experiment and its files to a folder
    Save(save::Arguments),
    /// Recompute one replicate alone
    Replay(replay::Arguments),
    /// Recompute stored portions and compare them bit for bit
    Verify(verify::Arguments),
    /// Combine the stores of shards, and print the results
    Merge(merge::Arguments),
    /// Stop a run, keeping what is done
    Cancel(StoredRun),
    /// Remove a run, and free the space that only it uses
    Delete(StoredRun),
    /// Replace a coordinator's tokens
    Rotate(rotate::Arguments),
    /// Print a script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub(crate) fn is_service(&self) -> bool {
        matches!(self, Self::Coordinator(_) | Self::Worker(_))
    }

    pub(crate) async fn execute(self) -> Result {
        Level::from_environment().map_err(|error| Failure::Usage(error.to_string()))?;
        let winds_down = self.is_service() || matches!(self, Self::Run(_) | Self::Submit(_));
        let interrupt = Interrupt::install(if winds_down { GRACE } else { Duration::ZERO })?;
        match self {
            Self::Init(arguments) => init::execute(&arguments),
            Self::Check(arguments) => check::execute(&arguments),
            Self::Run(arguments) => run::execute(&arguments, &interrupt).await,
            Self::Coordinator(arguments) => coordinator::execute(arguments, &interrupt).await,
            Self::Worker(arguments) => worker::execute(&arguments, &interrupt).await,
            Self::Submit(arguments) => submit::execute(&arguments, &interrupt).await,
            Self::Status(arguments) => status::execute(&arguments).await,
            Self::Results(arguments) => results::execute(&arguments).await,
            Self::Export(arguments) => export::execute(&arguments).await,
            Self::Report(arguments) => report::execute(&arguments).await,
            Self::Save(arguments) => save::execute(&arguments).await,
            Self::Replay(arguments) => replay::execute(&arguments),
            Self::Verify(arguments) => verify::execute(&arguments).await,
            Self::Merge(arguments) => merge::execute(&arguments).await,
            Self::Cancel(stored) => manage::cancel(&stored).await,
            Self::Delete(stored) => manage::delete(&stored).await,
            Self::Rotate(arguments) => rotate::execute(&arguments),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(
                    shell,
                    &mut CommandLine::command(),
                    "replicarlo",
                    &mut script,
                );
                print(&String::from_utf8_lossy(&script))
            }
        }
    }
}
