//! The status, for programs.

use chrono::SecondsFormat;
use replicarlo_proto::v1::{Run, StatusResponse, Worker};
use serde_json::{Value, json};

use super::{shard, started, state};

pub(super) fn json(status: &StatusResponse) -> Value {
    json!({
        "runs": status.runs.iter().map(run).collect::<Value>(),
        "workers": status.workers.iter().map(worker).collect::<Value>(),
    })
}

fn run(run: &Run) -> Value {
    let Run { id, name, done, total, reason, exclusions, environment, .. } = run;
    let given = |text: &String| (!text.is_empty()).then(|| text.clone());
    let started = started(run).map(|time| time.to_rfc3339_opts(SecondsFormat::Secs, true));
    json!({
        "id": id, "name": name, "state": state(run), "done": done, "total": total,
        "reason": given(reason), "exclusions": exclusions, "environment": given(environment),
        "shard": shard(run), "started": started, "rate": run.replicates_per_second,
        "seconds_left": run.seconds_left, "seed": run.seed, "replicates": run.replicates,
        "cells": run.cells, "numerics": run.numerics(),
    })
}

fn worker(Worker { name, threads, allow_scripts, leases, done }: &Worker) -> Value {
    json!({
        "name": name, "threads": threads, "allow_scripts": allow_scripts, "leases": leases,
        "done": done,
    })
}
