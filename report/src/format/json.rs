//! The results as one JSON document, a line to each figure or message.

use std::io::{self, Write};

use replicarlo_common::measure::Figure;
use replicarlo_common::results::{CellResults, Results};
use replicarlo_common::summary::Counted;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// An element of one of the lists.
#[derive(Serialize)]
struct InCell<'a, T> {
    cell: Levels<'a>,
    #[serde(flatten)]
    item: T,
}

struct Levels<'a>(&'a [String], &'a [Value]);

/// serde_json writes a number that is not finite as null.
#[derive(Serialize)]
struct FigureFields<'a> {
    outcome: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    term: Option<&'a str>,
    measure: String,
    value: Option<f64>,
    mcse: Option<f64>,
    count: u64,
}

#[derive(Serialize)]
struct MessageFields<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    method: Option<&'a str>,
    #[serde(flatten)]
    counted: &'a Counted,
}

#[derive(Serialize)]
struct NoticeFields<'a> {
    message: &'a str,
}

impl Serialize for Levels<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

pub(super) fn write(results: &Results, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{{")?;
    for (key, value) in [
        ("name", json!(results.name)),
        ("seed", json!(results.seed)),
        ("replicates", json!(results.replicates)),
        ("complete", json!(results.complete())),
        ("done", json!(results.done())),
        ("total", json!(results.total())),
        ("numerics", json!(results.numerics)),
        ("digest", json!(results.digest)),
    ] {
        writeln!(out, "  \"{key}\": {value},")?;
    }
    let figure = |figure| figure_fields(figure, results);
    let message = |(method, counted)| MessageFields { method, counted };
    if let Some(reference) = &results.reference {
        writeln!(out, "  \"reference\": {},", json!(reference))?;
    }
    list(out, results, "results", ",", |cell| cell.figures.iter().map(figure))?;
    list(out, results, "failures", ",", |cell| cell.all_failures().map(message))?;
    list(out, results, "warnings", ",", |cell| cell.all_warnings().map(message))?;
    list(out, results, "notices", "", |cell| {
        cell.notices.iter().map(|m| NoticeFields { message: m })
    })?;
    writeln!(out, "}}")
}

fn figure_fields<'a>(figure: &'a Figure, results: &'a Results) -> FigureFields<'a> {
    let Figure { ref outcome, measure, value, mcse, count } = *figure;
    let label = results.label(outcome);
    let method = label.and_then(|label| label.method.as_deref());
    let term = label.and_then(|label| label.term.as_deref());
    FigureFields { outcome, method, term, measure: measure.to_string(), value, mcse, count }
}

fn list<'a, T: Serialize, I: Iterator<Item = T>>(
    out: &mut impl Write,
    results: &'a Results,
    key: &str,
    comma: &str,
    items: impl Fn(&'a CellResults) -> I,
) -> io::Result<()> {
    write!(out, "  \"{key}\": [")?;
    let mut empty = true;
    for cell in &results.cells {
        for item in items(cell) {
            write!(out, "{}\n    ", if std::mem::take(&mut empty) { "" } else { "," })?;
            let cell = Levels(&results.grid_keys, &cell.levels);
            serde_json::to_writer(&mut *out, &InCell { cell, item })?;
        }
    }
    writeln!(out, "{}]{comma}", if empty { "" } else { "\n  " })
}
