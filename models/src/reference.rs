//! Checks that the `reference` under `[summary]` is a method or an outcome that the model will give.

use std::collections::BTreeSet;

use replicarlo_common::Problem;
use replicarlo_common::experiment::Experiment;
use replicarlo_common::label::{Label, Labels};
use replicarlo_common::measure::{Named, is_of_reference};
use replicarlo_common::rows::Declared;
use replicarlo_common::text::{abridged, nearest};

use crate::Cell;

/// What the cells seen so far offer as a reference.
#[derive(Default)]
pub(crate) struct Candidates {
    found: bool,
    names: BTreeSet<String>,
}

impl Candidates {
    pub(crate) fn look_in(&mut self, cell: &Cell, experiment: &Experiment) {
        let Some(reference) = experiment.settings().asked.reference().filter(|_| !self.found)
        else {
            return;
        };
        if let Some(model) = cell.model() {
            let labels = model.labels();
            for (name, label) in named(model.outcomes(), &labels) {
                self.found |= is_of_reference((name, label), reference);
                self.names.insert(label.method.as_deref().unwrap_or(name).into());
            }
            return;
        }
        // A script's outcomes show only once it runs, but they begin with the names of its methods.
        let methods = experiment.section("methods");
        self.names.extend(methods.fields().iter().map(|method| method.key().into()));
        let begins_it = |method: &String| is_of_reference((reference, &Label::default()), method);
        self.found = self.names.is_empty() || self.names.iter().any(begins_it);
    }

    pub(crate) fn check(self, experiment: &Experiment) -> Result<(), Problem> {
        let Some(reference) = experiment.settings().asked.reference().filter(|_| !self.found)
        else {
            return Ok(());
        };
        let guess = nearest(reference, self.names.iter().map(String::as_str)).unwrap_or_default();
        let names = Vec::from_iter(self.names.iter().map(String::as_str)).join(", ");
        Err(experiment.section("summary").problem(
            "reference",
            format!("there is no method or outcome `{}` to compare with", abridged(reference, 80)),
            format!("did you mean `{guess}`? Choose one of {}", abridged(&names, 4_000)),
        ))
    }
}

/// Each of `outcomes` with its label.
pub(crate) fn named<'a>(outcomes: &'a [Declared], labels: &'a Labels) -> Vec<Named<'a>> {
    const NONE: &Label = &Label { method: None, term: None, role: None };
    outcomes.iter().map(|o| (&*o.name, labels.get(&o.name).unwrap_or(NONE))).collect()
}
