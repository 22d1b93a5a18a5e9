//! The command line: it parses, wires the crates together, and prints.

mod arguments;
mod commands;
mod failure;
mod interrupt;
mod logging;
mod output;
mod progress;
mod recompute;
mod selection;
mod session;
mod text;

use std::process::ExitCode;

use clap::Parser;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use self::commands::CommandLine;
use self::failure::Failure;

/// The runtime only moves messages; replicates are computed on threads of their own.
const MOST_RUNTIME_THREADS: usize = 4;

fn main() -> ExitCode {
    let command = CommandLine::parse().command;
    logging::start(command.is_service());
    allow_more_open_files();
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

/// Each connected worker takes a file descriptor and each interpreter several, while the usual soft
/// limit is 1,024. Interpreters inherit the limit, and some are slow to start under a vast one.
fn allow_more_open_files() {
    /// Enough for the most workers, or the most threads; and else what macOS allows.
    const WANTED: [u64; 2] = [65_536, 10_240];
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    for wanted in WANTED.map(|wanted| wanted.min(maximum.unwrap_or(u64::MAX))) {
        let is_enough = current.is_none_or(|current| current >= wanted);
        if is_enough
            || setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok()
        {
            return;
        }
    }
}
