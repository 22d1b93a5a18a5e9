//! Checks that `[stop]` watches a figure that the model will give.

use std::collections::BTreeSet;
use std::sync::Arc;

use replicarlo_common::Problem;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::measure::Measure;
use replicarlo_common::rows::{Declared, Fields, Form};
use replicarlo_common::text::abridged;

use crate::Cell;

/// What the cells seen so far offer to `[stop]`.
#[derive(Default)]
pub(crate) struct Watched {
    found: bool,
    outcomes: BTreeSet<Arc<str>>,
    /// The watched outcome, where it exists but lacks the measure.
    lacking: Option<Declared>,
}

impl Watched {
    pub(crate) fn look_in(&mut self, cell: &mut Cell, experiment: &Experiment) {
        let Some(stop) = &experiment.settings().stop else { return };
        let Some(outcomes) = cell.outcomes() else {
            // Whether it gives the figure shows only once it runs.
            self.found = true;
            return;
        };
        let watched = outcomes.iter().find(|outcome| *outcome.name == stop.outcome);
        if watched.is_some_and(|outcome| has(outcome, stop.measure)) {
            self.found = true;
            return;
        }
        self.lacking = watched.cloned().or(self.lacking.take());
        self.outcomes.extend(outcomes.iter().map(|outcome| outcome.name.clone()));
        let (measure, outcome) = (stop.measure, &stop.outcome);
        cell.notices
            .push(format!("there is no {measure} of `{outcome}`, so [stop] does not apply"));
    }

    pub(crate) fn check(self, experiment: &Experiment) -> Result<(), Problem> {
        let Some(stop) = experiment.settings().stop.as_ref().filter(|_| !self.found) else {
            return Ok(());
        };
        let (keys, name) = (experiment.section("stop"), &stop.outcome);
        let Some(outcome) = self.lacking else {
            let outcomes = Vec::from_iter(self.outcomes).join(", ");
            let remedy = format!("choose one of {}", abridged(&outcomes, 4_000));
            return Err(keys.problem("outcome", format!("there is no outcome `{name}`"), remedy));
        };
        let measures = Measure::PLAIN.into_iter().filter(|&measure| has(&outcome, measure));
        let measures: Vec<_> = measures.map(|measure| measure.to_string()).collect();
        let message = format!("`{name}` has no measure `{}`", stop.measure);
        Err(keys.problem("measure", message, format!("choose one of {}", measures.join(", "))))
    }
}

/// Whether `outcome` has `measure`, with a Monte Carlo standard error.
fn has(outcome: &Declared, measure: Measure) -> bool {
    let Fields { estimate, se, interval, truth, p, .. } = outcome.form.fields();
    let truth = truth || outcome.truth.is_some();
    match measure {
        Measure::Rate => p || outcome.form == Form::Flag,
        Measure::Mean | Measure::Sd | Measure::Quantile(_) => estimate,
        Measure::Bias | Measure::Mse => estimate && truth,
        Measure::ModelSe | Measure::SeError => se,
        Measure::Coverage => interval && truth,
        Measure::Power | Measure::Width => interval,
        Measure::Min | Measure::Max => false,
    }
}
