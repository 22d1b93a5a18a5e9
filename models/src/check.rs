//! The checks of an experiment that span its cells.

use std::collections::BTreeMap;

use replicarlo_common::Problem;
use replicarlo_common::experiment::Experiment;

use crate::Cell;
use crate::reference::Candidates;
use crate::watched::Watched;

/// Prepares every cell in turn, keeping of each what `keep` takes, and makes the checks that
/// span cells.
pub fn check<T>(
    experiment: &Experiment,
    mut keep: impl FnMut(Cell) -> T,
) -> Result<Vec<T>, Problem> {
    let mut support = BTreeMap::new();
    let (mut watched, mut references) = (Watched::default(), Candidates::default());
    let other_alpha = experiment.has_other_alpha().then(|| {
        format!(
            "this `alpha` is only a parameter of the model: intervals, and rates from `p`, use the \
             experiment's alpha of {}, which is set above the first section. For other levels, \
             return `p` and list `alphas` under [summary]",
            experiment.settings().alpha
        )
    });
    let mut kept = Vec::with_capacity(experiment.cells());
    for index in 0..experiment.cells() {
        let mut cell = Cell::prepare(experiment, index)?;
        for (name, conditions) in cell.support.drain(..) {
            if conditions.is_ok() || !support.contains_key(&name) {
                support.insert(name, conditions);
            }
        }
        watched.look_in(&mut cell, experiment);
        references.look_in(&cell, experiment);
        cell.notices.extend(other_alpha.clone());
        kept.push(keep(cell));
    }
    support.into_values().collect::<Result<(), _>>()?;
    references.check(experiment)?;
    watched.check(experiment)?;
    Ok(kept)
}
