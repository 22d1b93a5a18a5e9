//! `worker`: computing portions for a coordinator.

use std::time::Duration;

use replicarlo_proto::Role;
use replicarlo_worker::Options;

use crate::arguments::{Interpreters, Remote, Threads};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    remote: Remote,
    #[command(flatten)]
    threads: Threads,
    /// Run users' scripts: whoever can submit can then run any code as you
    #[arg(long)]
    allow_scripts: bool,
    /// Exit after this long without work
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    idle_exit: Option<Duration>,
    #[command(flatten)]
    interpreters: Interpreters,
}

pub(super) async fn execute(arguments: &Arguments, interrupt: &Interrupt) -> Result {
    let options = Options {
        threads: arguments.threads.count(),
        allow_scripts: arguments.allow_scripts,
        idle_exit: arguments.idle_exit,
        interpreters: arguments.interpreters.chosen(),
    };
    let dial = arguments.remote.dial(Role::Worker.file_name())?;
    replicarlo_worker::work(dial, options, interrupt.token.clone())
        .await
        .map_err(Failure::other)?;
    interrupt.end_of_service()
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds, such as 60".into())
}
