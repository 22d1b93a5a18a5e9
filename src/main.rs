//! The command line: it parses, wires the crates together, and prints.

mod arguments;
mod commands;
mod failure;
mod interrupt;
mod logging;
mod output;
mod progress;
mod recompute;
mod session;
mod text;

use std::process::ExitCode;

use clap::Parser;

use self::commands::CommandLine;
use self::failure::Failure;

/// The runtime only moves messages; replicates are computed on threads of their own.
const MOST_RUNTIME_THREADS: usize = 4;

fn main() -> ExitCode {
    let command = CommandLine::parse().command;
    logging::start(command.is_service());
    let threads = arguments::allowed_cpus().min(MOST_RUNTIME_THREADS);
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    let outcome = runtime.map_err(Failure::from).and_then(|runtime| {
        let outcome = runtime.block_on(command.execute());
        // An open stream or a long read must not keep the process alive.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
