//! The results as one JSON document, a line to each figure or message.

use std::io::{self, Write};

use replicarlo_common::measure::Figure;
use replicarlo_common::results::{CellResults, Results};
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
    measure: String,
    value: Option<f64>,
    mcse: Option<f64>,
    count: u64,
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
    list(out, results, "results", ",", |cell| cell.figures.iter().map(figure_fields))?;
    list(out, results, "failures", ",", |cell| cell.failures.iter())?;
    list(out, results, "warnings", ",", |cell| cell.warnings.iter())?;
    list(out, results, "notices", "", |cell| {
        cell.notices.iter().map(|m| NoticeFields { message: m })
    })?;
    writeln!(out, "}}")
}

fn figure_fields(figure: &Figure) -> FigureFields<'_> {
    let Figure { ref outcome, measure, value, mcse, count } = *figure;
    FigureFields { outcome, measure: measure.to_string(), value, mcse, count }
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
