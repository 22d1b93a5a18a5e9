//! Log lines, on stderr.

pub(crate) mod events;

use std::io::IsTerminal;

use tracing::Level;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

/// The comings and goings of workers and runs are news only from a `service`. `REPLICARLO_LOG`
/// names another level.
pub(crate) fn start(service: bool) {
    let asked = std::env::var("REPLICARLO_LOG").ok().and_then(|level| level.parse::<Level>().ok());
    let inner = asked.unwrap_or(if service { Level::INFO } else { Level::WARN });
    // Other crates stay silent at every level, since they might log a header with its token.
    let targets = Targets::new()
        .with_target("replicarlo_", inner)
        .with_target("replicarlo::", asked.unwrap_or(Level::INFO));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    // Somebody who is watching a command has no use for the time of each line.
    let watched = !service && std::io::stderr().is_terminal();
    let lines = match (*events::WANTED, watched) {
        (true, _) => events::Lines.boxed(),
        (false, true) => lines.without_time().boxed(),
        (false, false) => lines.boxed(),
    };
    tracing_subscriber::registry().with(lines).with(targets).init();
}
