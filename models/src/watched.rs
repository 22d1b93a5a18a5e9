//! Checks that `[stop]` watches a figure that the model will give.

use std::collections::BTreeSet;
use std::sync::Arc;

use replicarlo_common::Problem;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::measure::{Measure, pairs};
use replicarlo_common::rows::{Declared, Fields, Form};
use replicarlo_common::text::abridged;

use crate::Cell;
use crate::reference::named;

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
        if watched.is_some_and(|outcome| can_watch(cell, outcome, experiment, stop.measure)) {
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

fn can_watch(cell: &Cell, outcome: &Declared, experiment: &Experiment, measure: Measure) -> bool {
    let Some(model) = cell.model() else { return false };
    match (measure, experiment.settings().asked.reference()) {
        (Measure::RateAt(alpha), _) if model.critical(&outcome.name, alpha).is_some() => true,
        (_, Some(reference)) if measure.is_comparison() => {
            let (outcomes, labels) = (model.outcomes(), model.labels());
            let mut pairs = outcomes.iter().zip(pairs(&named(outcomes, &labels), reference));
            let partner =
                pairs.find(|(own, _)| own.name == outcome.name).and_then(|(_, other)| other);
            has(outcome, measure) && partner.is_some_and(|other| has(&outcomes[other], measure))
        }
        _ => has(outcome, measure),
    }
}

/// Whether `outcome` has `measure`, with a Monte Carlo standard error.
fn has(outcome: &Declared, measure: Measure) -> bool {
    let Fields { estimate, se, interval, truth, p, .. } = outcome.form.fields();
    let truth = truth || outcome.truth.is_some();
    match measure {
        Measure::Rate | Measure::RateDifference => p || outcome.form == Form::Flag,
        Measure::Mean | Measure::Sd | Measure::Quantile(_) => estimate,
        Measure::PrecisionGain | Measure::MeanDifference => estimate,
        Measure::RateAt(_) => p,
        Measure::Bias | Measure::Mse | Measure::Rmse | Measure::MseRatio => estimate && truth,
        Measure::RelativeBias | Measure::MedianBias | Measure::Mae => estimate && truth,
        Measure::BiasEliminatedCoverage => estimate && interval,
        Measure::ModelSe | Measure::SeError => se,
        Measure::Coverage | Measure::CoverageDifference => interval && truth,
        Measure::Power | Measure::PowerDifference | Measure::Width => interval,
        Measure::Min | Measure::Max => false,
    }
}
