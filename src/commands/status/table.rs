//! The status, for people.

use std::collections::BTreeMap;

use chrono::Local;
use replicarlo_common::text::{grouped, printable};
use replicarlo_proto::v1::{Run, StatusResponse, Worker};
use replicarlo_report::text_table;

use super::{shard, started, state};
use crate::text::{rough_rate, rough_time};

const RUN_COLUMNS: [&str; 8] = ["run", "name", "state", "done", "total", "started", "rate", "left"];
const NAMESAKE_COLUMNS: [&str; 7] = ["run", "name", "file", "seed", "replicates", "cells", ""];
const WORKER_COLUMNS: [&str; 5] = ["worker", "threads", "scripts", "portions", "done"];

pub(super) fn table(StatusResponse { runs, workers }: &StatusResponse) -> String {
    let or_none = |header: &[&str], rows: Vec<Vec<String>>| match rows.is_empty() {
        true => format!("No {}s.", header[0]),
        false => text_table(header, &rows).trim_end().into(),
    };
    let sections = [
        or_none(&RUN_COLUMNS, runs.iter().map(run_row).collect()),
        runs.iter().flat_map(remarks).collect::<Vec<_>>().join("\n"),
        namesakes(runs),
        or_none(&WORKER_COLUMNS, workers.iter().map(worker_row).collect()),
    ];
    sections.into_iter().filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n\n")
}

fn run_row(run: &Run) -> Vec<String> {
    let shard = shard(run).map(|shard| format!(" (shard {shard})")).unwrap_or_default();
    vec![
        run.id.clone(),
        run.name.clone(),
        state(run) + &shard,
        grouped(run.done),
        grouped(run.total),
        or_dash(started(run).map(|time| time.with_timezone(&Local).format("%Y-%m-%d %H:%M:%S"))),
        or_dash(run.replicates_per_second.map(|rate| format!("{}/s", rough_rate(rate)))),
        or_dash(run.seconds_left.map(rough_time)),
    ]
}

fn worker_row(worker: &Worker) -> Vec<String> {
    vec![
        worker.name.clone(),
        worker.threads.to_string(),
        if worker.allow_scripts { "yes" } else { "no" }.into(),
        worker.leases.to_string(),
        grouped(worker.done),
    ]
}

/// What sets apart the runs that share a name, and which of them the name stands for.
fn namesakes(runs: &[Run]) -> String {
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    runs.iter().for_each(|run| by_name.entry(&run.name).or_default().push(run));
    let mut rows = Vec::new();
    for namesakes in by_name.values().filter(|namesakes| namesakes.len() > 1) {
        let mut files = Vec::new();
        for (place, run) in namesakes.iter().enumerate() {
            let file =
                files.iter().position(|&file| file == &run.source_hash).unwrap_or_else(|| {
                    files.push(&run.source_hash);
                    files.len() - 1
                });
            rows.push(vec![
                run.id.clone(),
                run.name.clone(),
                format!("version {}", file + 1),
                or_dash(run.seed),
                or_dash(run.replicates.map(grouped)),
                or_dash(run.cells),
                if place + 1 == namesakes.len() { "the name means this one" } else { "" }.into(),
            ]);
        }
    }
    match rows.is_empty() {
        true => String::new(),
        false => format!("Runs of one name:\n{}", text_table(&NAMESAKE_COLUMNS, &rows).trim_end()),
    }
}

fn remarks(run: &Run) -> impl Iterator<Item = String> {
    // When no worker can take a run, its reason already quotes the first of them.
    let others = run.exclusions.iter().skip(run.refused.into());
    let labelled = [("", &run.reason), ("computed with ", &run.environment)]
        .into_iter()
        .chain(others.map(|text| ("kept out: ", text)));
    labelled
        .filter(|(_, text)| !text.is_empty())
        .map(|(label, text)| printable(&format!("{}: {label}{text}", run.id)).into_owned())
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}
