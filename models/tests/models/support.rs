//! Runs experiments given as text.

use std::collections::BTreeMap;
use std::ops::Range;

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Experiment, File, Source};
use replicarlo_common::measure::{Measure, figures};
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Summary;
use replicarlo_models::{Cell, Kind, Model, check};

/// Every cell of the experiment `text`, which may name `files`.
pub(crate) fn cells(text: &str, files: &[(&str, &str)]) -> Result<Vec<Cell>, Problem> {
    let mut source = Source::from_text("test.toml", text);
    source.files.extend(files.iter().map(|&(path, text)| (path.into(), File::new(text.into()))));
    check(&Experiment::parse(source)?, |cell| cell)
}

/// The model of the first cell of `text`.
pub(crate) fn model(text: &str) -> Box<dyn Model> {
    match cells(text, &[]).unwrap_or_else(|problem| panic!("{problem}\n{text}")).remove(0).kind {
        Kind::BuiltIn(model) => model,
        Kind::Script(_) => panic!("not a built-in model"),
    }
}

/// The rows of `range`, computed as one portion.
pub(crate) fn rows(model: &dyn Model, range: Range<u64>) -> Rows {
    let mut rows = Rows::blank(model.outcomes(), range.start, (range.end - range.start) as usize);
    model.simulator(&model.streams().checkpoint(range.start)).unwrap().fill(&mut rows);
    rows
}

/// One replicate's numbers, under the names that `export` gives them.
pub(crate) fn row(model: &dyn Model, replicate: u64) -> BTreeMap<String, f64> {
    let mut row = BTreeMap::new();
    for outcome in rows(model, replicate..replicate + 1).outcomes {
        for (column, suffix) in outcome.columns().iter().zip(["", "", ".se", ".lower", ".upper"]) {
            row.extend(column.first().map(|&value| (format!("{}{suffix}", outcome.name), value)));
        }
    }
    row
}

/// The summary of the first `replicates` replicates of `text`.
pub(crate) fn summary(text: &str, replicates: u64) -> Summary {
    Summary::of(&rows(&*model(text), 0..replicates))
}

/// A measure's value and Monte Carlo standard error.
pub(crate) fn measured(summary: &Summary, outcome: &str, measure: Measure) -> (f64, f64) {
    let outcome =
        summary.outcomes().iter().find(|found| &**found.name() == outcome).expect(outcome);
    let figure = figures(outcome).into_iter().find(|figure| figure.measure == measure).unwrap();
    (figure.value.unwrap(), figure.mcse.unwrap())
}

/// Asserts that a measure is within four Monte Carlo standard errors of `exact`.
#[track_caller]
pub(crate) fn assert_near(summary: &Summary, outcome: &str, measure: Measure, exact: f64) {
    let (value, mcse) = measured(summary, outcome, measure);
    assert!(
        (value - exact).abs() <= 4.0 * mcse,
        "{measure} of {outcome}: {value} ({mcse}), not {exact}"
    );
}
