//! `status`: runs and workers.

use replicarlo_common::text::{grouped, printable};
use replicarlo_proto::v1::{Run, StatusResponse, Worker};
use replicarlo_report::text_table;
use serde_json::{Value, json};

use crate::arguments::{Place, TableOrJson};
use crate::failure::Result;
use crate::output::{print, print_json};
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// An experiment file, or a run's id or name [default: all runs]
    run: Option<String>,
    #[command(flatten)]
    place: Place,
    /// How to print it
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: TableOrJson,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let session = Session::open(&arguments.place)?;
    let id = match &arguments.run {
        Some(selector) => session.find(selector).await?.id,
        None => String::new(),
    };
    let status = session.status(&id).await?;
    match arguments.format {
        TableOrJson::Table => print(&table(&status)),
        TableOrJson::Json => print_json(&json!({
            "runs": status.runs.iter().map(run_json).collect::<Value>(),
            "workers": status.workers.iter().map(worker_json).collect::<Value>(),
        })),
    }
}

pub(super) fn state(run: &Run) -> String {
    run.state().as_str_name().trim_start_matches("STATE_").to_lowercase()
}

fn shard(run: &Run) -> Option<String> {
    run.shard.map(|shard| format!("{}/{}", shard.index, shard.count))
}

fn run_json(run: &Run) -> Value {
    let Run { id, name, done, total, reason, exclusions, environment, .. } = run;
    let given = |text: &String| (!text.is_empty()).then(|| text.clone());
    json!({
        "id": id, "name": name, "state": state(run), "done": done, "total": total,
        "reason": given(reason), "exclusions": exclusions, "environment": given(environment),
        "shard": shard(run),
    })
}

fn worker_json(Worker { name, threads, allow_scripts, leases, done }: &Worker) -> Value {
    json!({
        "name": name, "threads": threads, "allow_scripts": allow_scripts, "leases": leases,
        "done": done,
    })
}

fn table(StatusResponse { runs, workers }: &StatusResponse) -> String {
    let run_row = |run: &Run| {
        let state =
            state(run) + &shard(run).map(|shard| format!(" (shard {shard})")).unwrap_or_default();
        vec![run.id.clone(), run.name.clone(), state, grouped(run.done), grouped(run.total)]
    };
    let worker_row = |worker: &Worker| {
        let scripts = if worker.allow_scripts { "yes" } else { "no" }.into();
        vec![
            worker.name.clone(),
            worker.threads.to_string(),
            scripts,
            worker.leases.to_string(),
            grouped(worker.done),
        ]
    };
    let or_none = |header: &[&str], rows: Vec<Vec<String>>| match rows.is_empty() {
        true => format!("No {}s.", header[0]),
        false => text_table(header, &rows).trim_end().into(),
    };
    let sections = [
        or_none(&["run", "name", "state", "done", "total"], runs.iter().map(run_row).collect()),
        runs.iter().flat_map(remarks).collect::<Vec<_>>().join("\n"),
        or_none(
            &["worker", "threads", "scripts", "portions", "done"],
            workers.iter().map(worker_row).collect(),
        ),
    ];
    sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n\n")
}

fn remarks(run: &Run) -> impl Iterator<Item = String> {
    let others = run.exclusions.iter().filter(|exclusion| !run.reason.contains(*exclusion));
    let labelled = [("", &run.reason), ("computed with ", &run.environment)]
        .into_iter()
        .chain(others.map(|text| ("kept out: ", text)));
    labelled
        .filter(|(_, text)| !text.is_empty())
        .map(|(label, text)| printable(&format!("{}: {label}{text}", run.id)).into_owned())
}
