//! `status`: runs and workers, once or as they change.

mod json;
mod table;

use std::io::{self, IsTerminal};
use std::time::Duration;

use chrono::{DateTime, Utc};
use replicarlo_common::text::printable;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Run, StatusResponse};

use crate::arguments::{Place, TableOrJson};
use crate::failure::{Failure, Result};
use crate::output::{print, print_json};
use crate::session::Session;

const WATCH_INTERVAL: Duration = Duration::from_secs(1);
const CLEAR_SCREEN: &str = "\x1b[H\x1b[J";

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// An experiment file, or a run's id or name [default: all runs]
    run: Option<String>,
    #[command(flatten)]
    place: Place,
    /// How to print it
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: TableOrJson,
    /// Print it again whenever it changes, until RUN ends or you press Ctrl-C
    #[arg(long)]
    watch: bool,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let session = Session::open(&arguments.place)?;
    let id = match &arguments.run {
        Some(selector) => session.find(selector).await?.id,
        None => String::new(),
    };
    match arguments.format {
        _ if arguments.watch => watch(session, &id, arguments).await,
        TableOrJson::Table => print(&table::table(&session.status(&id).await?)),
        TableOrJson::Json => print_json(&json::json(&session.status(&id).await?)),
    }
}

/// Outlasts a coordinator that is down for a while.
async fn watch(mut session: Session, id: &str, arguments: &Arguments) -> Result {
    let (mut shown, mut is_unreachable) = (String::new(), false);
    loop {
        match session.status(id).await {
            Ok(status) => {
                let frame = frame(&status, arguments.format);
                if frame != shown || is_unreachable {
                    print(&frame)?;
                }
                (shown, is_unreachable) = (frame, false);
                if !id.is_empty() && !status.runs.iter().any(is_in_progress) {
                    return Ok(());
                }
            }
            Err(Failure::Unreachable(why)) => {
                if !std::mem::replace(&mut is_unreachable, true) {
                    tracing::warn!("{} (trying again)", printable(&why));
                }
                // The access file may name a new port by now.
                session = Session::open(&arguments.place)?;
            }
            Err(failure) => return Err(failure),
        }
        tokio::time::sleep(WATCH_INTERVAL).await;
    }
}

/// A table takes the place of the last one on a terminal. JSON is one line each time.
fn frame(status: &StatusResponse, format: TableOrJson) -> String {
    match format {
        TableOrJson::Json => json::json(status).to_string(),
        TableOrJson::Table if io::stdout().is_terminal() => {
            format!("{CLEAR_SCREEN}{}", table::table(status))
        }
        TableOrJson::Table => format!("\n{}", table::table(status)),
    }
}

fn is_in_progress(run: &Run) -> bool {
    matches!(run.state(), State::Running | State::Waiting)
}

pub(super) fn state(run: &Run) -> String {
    run.state().as_str_name().trim_start_matches("STATE_").to_lowercase()
}

fn shard(run: &Run) -> Option<String> {
    run.shard.map(|shard| format!("{}/{}", shard.index, shard.count))
}

fn started(run: &Run) -> Option<DateTime<Utc>> {
    DateTime::from_timestamp_millis(run.started_unix_ms?.try_into().ok()?)
}
