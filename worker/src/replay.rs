//! One replicate, recomputed alone and shown in full.

use std::io::Write;
use std::sync::Arc;

use replicarlo_common::experiment::Experiment;
use replicarlo_common::rows::{Rows, attributed};
use replicarlo_common::text::printable;
use replicarlo_models::Kind;
use replicarlo_scripts::{Request, Runner};
use serde_json::{Map, Value, json};

use crate::computer::check_range;
use crate::{ComputeError, Computer, Interpreters};

/// What [`replay`] found.
#[derive(Debug, Clone)]
pub struct Replay {
    /// `row`, `data` and `stream`, `error` if the replicate failed, and `method_errors` if
    /// single methods did.
    pub json: Value,
    /// Whether the replicate failed.
    pub failed: bool,
}

/// Recomputes one replicate. A script's own output and traceback go to standard error.
pub fn replay(
    experiment: Arc<Experiment>,
    cell: usize,
    replicate: u64,
    interpreters: Interpreters,
) -> Result<Replay, ComputeError> {
    let range = replicate..replicate.saturating_add(1);
    check_range(&range)?;
    let mut computer = Computer::new(experiment.clone(), interpreters.clone());
    let (settings, prepared) = (experiment.settings(), computer.cell(cell)?);
    let checkpoint = prepared.streams().checkpoint(replicate / prepared.batch());
    let mut stream = json!({
        "generator": settings.generator.name(),
        "seed": settings.seed,
        "index": settings.first_stream(cell) + replicate / prepared.batch(),
        "state": checkpoint.0,
    });
    let (rows, data) = match &prepared.kind {
        Kind::BuiltIn(model) => (
            computer.compute(cell, range, true)?.rows.unwrap_or_default(),
            model.data(&checkpoint)?,
        ),
        Kind::Script(script) => {
            stream["generator"] = replicarlo_scripts::generator(script).into();
            if let Some(line) = replicarlo_scripts::setup(script, settings.seed, replicate) {
                tell(&format!("The same stream, without Replicarlo:\n  {line}"));
                stream["setup"] = line.into();
            }
            for (method, line) in replicarlo_scripts::method_setups(script, replicate) {
                stream["methods"][method] = line.into();
            }
            let mut runner = Runner::new(interpreters, &experiment);
            runner.echo = true;
            let outcomes = runner.run(script, &Request::whole(range, true))?;
            // The last of the script's output comes as its interpreter ends.
            drop(runner);
            tell(&outcomes.detail);
            // What a script draws is its own affair.
            (outcomes.rows, Value::Null)
        }
    };

    let levels: Value = experiment.levels(cell).iter().map(|f| (f.key(), f.level())).collect();
    let mut json = json!({
        "cell": levels, "replicate": replicate, "row": row(&rows), "data": data, "stream": stream,
    });
    let warnings: Vec<_> = rows.warnings_of(replicate).map(attributed).collect();
    if !warnings.is_empty() {
        json["warnings"] = warnings.into();
    }
    let of_method = |(method, text): (Option<&str>, &str)| Some((method?.to_owned(), text.into()));
    let errors: Map<_, _> = rows.failures_of(replicate).filter_map(of_method).collect();
    if !errors.is_empty() {
        json["method_errors"] = errors.into();
    }
    if let Some(failure) = rows.failures.first() {
        json["error"] = failure.text.as_str().into();
    }
    Ok(Replay { json, failed: !rows.failures.is_empty() })
}

fn tell(text: &str) {
    if !text.is_empty() {
        let _ = writeln!(std::io::stderr(), "{}", printable(text));
    }
}

/// The first of `rows`, under the column names of `export`.
fn row(rows: &Rows) -> Map<String, Value> {
    let mut row = Map::new();
    for outcome in &rows.outcomes {
        let is_tested_estimate = !outcome.p.is_empty() && !outcome.value.is_empty();
        let value = match (outcome.flag.first(), outcome.value.first()) {
            (Some(&flag), _) if !flag.is_nan() && !is_tested_estimate => Value::Bool(flag == 1.0),
            (_, value) => number(value.copied().unwrap_or(f64::NAN)),
        };
        row.insert(outcome.name.to_string(), value);
        let parts = [
            ("se", &outcome.se),
            ("lower", &outcome.lower),
            ("upper", &outcome.upper),
            ("p", &outcome.p),
            ("statistic", &outcome.statistic),
        ];
        for (suffix, column) in parts {
            if let Some(&value) = column.first() {
                row.insert(format!("{}.{suffix}", outcome.name), number(value));
            }
        }
    }
    row
}

/// JSON has no infinities, and `null` means missing, so they are written as text.
fn number(value: f64) -> Value {
    if value.is_infinite() { value.to_string().into() } else { value.into() }
}
