//! With `REPLICARLO_LOG_FORMAT=json`, standard error is a line of JSON for each event, so that a
//! program can follow a command without reading its messages.

use std::fmt::Debug;
use std::io::{self, Write};
use std::sync::LazyLock;

use replicarlo_proto::v1::Run;
use replicarlo_report::{Chosen, Format, write_results};
use rustix::process::{Signal, getpid, kill_process};
use serde_json::{Value, json};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

pub(crate) static WANTED: LazyLock<bool> = LazyLock::new(|| {
    std::env::var("REPLICARLO_LOG_FORMAT").is_ok_and(|format| format.eq_ignore_ascii_case("json"))
});

/// Turns the log's lines into events.
pub(super) struct Lines;

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut parts = Vec::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            parts.push(match field.name() {
                "message" => format!("{value:?}"),
                name => format!("{name}={value:?}"),
            });
        });
        let kind = if *event.metadata().level() <= Level::WARN { "warning" } else { "info" };
        emit(json!({ "event": kind, "message": parts.join(" ") }));
    }
}

/// The run that the command is about, as the command found it.
pub(crate) fn run(Run { id, name, done, total, .. }: &Run) {
    emit(json!({ "event": "run", "id": id, "name": name, "done": done, "total": total }));
}

pub(crate) fn progress(Run { done, total, .. }: &Run, message: &str) {
    // Nobody is left to wait for this run, as when a notebook's kernel has been killed.
    if !emit(json!({ "event": "progress", "done": done, "total": total, "message": message })) {
        _ = kill_process(getpid(), Signal::TERM);
    }
}

/// With these, one command gives every form of the same results, and merges them once.
pub(crate) fn results(chosen: &Chosen) -> io::Result<()> {
    if *WANTED {
        let form = |format| {
            let mut text = Vec::new();
            write_results(chosen, format, &mut text)?;
            io::Result::Ok(String::from_utf8_lossy(&text).into_owned())
        };
        let (table, csv) = (form(Format::Table)?, form(Format::Csv)?);
        emit(json!({ "event": "results", "table": table, "csv": csv }));
    }
    Ok(())
}

/// False if the event was wanted and could not be written.
fn emit(event: Value) -> bool {
    !*WANTED || io::stderr().write_all(format!("{event}\n").as_bytes()).is_ok()
}
