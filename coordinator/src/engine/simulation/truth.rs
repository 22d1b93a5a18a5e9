//! The right answers, from a plain loop.

use std::sync::Arc;

use replicarlo_common::Hash;
use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::measure::{self, Measure};
use replicarlo_common::rows::Rows;
use replicarlo_common::stop::{Stop, next_look};
use replicarlo_common::summary::Summary;
use replicarlo_models::Cell;

use crate::plan::Plan;

/// The model of every simulated run, short of its grid. Simulated scripts give the same rows.
pub(super) const MODEL: &str = "kind = 'extremes'";
pub(super) const SEED: u64 = 1;

/// The value of `n` in the cell with this number.
pub(super) fn level(cell: usize) -> usize {
    cell + 2
}

/// The first rows of the first `cells`. Workers copy from them, so that a seed costs little.
pub(super) fn rows(cells: usize, replicates: u64) -> Arc<[Rows]> {
    let rows = |cell| {
        let text = format!("seed = {SEED}\nreplicates = 1\n[model]\n{MODEL}\nn = {}", level(cell));
        let experiment = Experiment::parse(Source::from_text("truth.toml", &text)).unwrap();
        let cell = Cell::prepare(&experiment, 0).unwrap();
        let model = cell.model().unwrap();
        let mut rows = Rows::blank(model.outcomes(), 0, replicates as usize);
        model.simulator(&model.streams().checkpoint(0)).unwrap().fill(&mut rows);
        rows
    };
    (0..cells).map(rows).collect()
}

/// The replicates that a cell of `plan` with these `rows` is to end with, and their digest.
pub(super) fn ending(plan: &Plan, rows: &Rows) -> (u64, Hash) {
    let settings = plan.experiment.settings();
    let mut count = 0;
    loop {
        let next = if settings.stop.is_some() { next_look(count) } else { u64::MAX };
        count = next.min(settings.replicates);
        let prefix = rows.slice(0..count);
        let summary = Summary::of(&prefix);
        let is_met =
            |stop: &Stop| mcse(stop, &prefix, &summary).is_some_and(|mcse| mcse <= stop.mcse);
        if count == settings.replicates || settings.stop.as_ref().is_some_and(is_met) {
            return (count, summary.digest());
        }
    }
}

fn mcse(stop: &Stop, rows: &Rows, summary: &Summary) -> Option<f64> {
    let outcome = summary.outcomes().iter().find(|outcome| **outcome.name() == stop.outcome)?;
    let figures = match stop.measure {
        Measure::Quantile(p) => {
            let outcomes = std::slice::from_ref(outcome);
            let found = measure::quantiles(outcomes, &[p], &mut |visit| {
                visit(rows);
                Ok::<_, ()>(())
            });
            found.ok()?.concat()
        }
        _ => measure::figures(outcome),
    };
    figures.iter().find(|figure| figure.measure == stop.measure).and_then(Stop::judged_mcse)
}
