//! Judging `[stop]` as a run goes. The results reach the same verdicts from the store alone.

use std::ops::RangeInclusive;

use replicarlo_common::measure::Measure;
use replicarlo_common::stop::Stop;

use super::Engine;
use crate::plan::Plan;
use crate::plan::index::CellIndex;
use crate::results::reading::Reading;
use crate::scheduler::{Ending, Failure, Judgement, RunId};
use crate::store::{Result, Store};

/// How far past a look a cell may be computed, as a multiple of it.
const MOST_GROWTH: f64 = 16.0;
/// Aiming a little short of the prediction wastes few replicates beyond the stop.
const SHARE_OF_PREDICTION: f64 = 0.85;

/// What the store shows of one cell.
pub(crate) struct Finding {
    judgement: Judgement,
    /// Why the cell has not given the figure that `[stop]` watches, if it has not.
    unwatchable: Option<Failure>,
}

impl Engine {
    pub(super) fn on_judged(&mut self, id: RunId, cell: CellIndex, finding: Finding) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        if let Some(failure) = finding.unwatchable
            && run.unwatchable.insert(cell)
            && run.unwatchable.len() == run.plan.cells.len()
        {
            return self.scheduler.end_run(id, Ending::Failed(failure));
        }
        self.scheduler.handle_judgement(id, cell, finding.judgement);
    }
}

/// Reads the cell's portions, and for some measures its rows. `looks` ends at the cell's prefix.
pub(super) fn judge(
    store: &Store,
    plan: &Plan,
    cell: CellIndex,
    looks: &RangeInclusive<u64>,
) -> Result<Finding> {
    let (stop, cuts, prefix) =
        (plan.experiment.settings().stop.as_ref(), plan.cuts(), *looks.end());
    let reading = Reading::judged_from(store, plan, cell.into(), *looks.start())?;
    let judgement = match reading.stopped_at {
        Some(replicates) => Judgement::StopAt(replicates),
        None if prefix == cuts.replicates => Judgement::StopAt(prefix),
        None => {
            // A standard error falls as the root of the count.
            let ratio = reading.last_mcse.zip(stop).map_or(2.0, |(mcse, stop)| mcse / stop.mcse);
            let growth = (SHARE_OF_PREDICTION * ratio * ratio).min(MOST_GROWTH);
            let horizon = cuts.after((prefix as f64 * growth) as u64);
            Judgement::Continue { look: cuts.after(prefix), horizon }
        }
    };
    // Outcomes that are known beforehand were checked when the run was planned.
    let unchecked = stop.filter(|_| !plan.kind.traits.knows_outcomes);
    let unwatchable = unchecked.and_then(|stop| why_unwatchable(&reading, stop));
    Ok(Finding { judgement, unwatchable })
}

fn why_unwatchable(reading: &Reading, stop: &Stop) -> Option<Failure> {
    let (outcome, measure, given) = (stop.outcome.clone(), stop.measure, reading.watched.clone()?);
    if given.is_empty() {
        let given =
            reading.summary.outcomes().iter().map(|given| given.name().to_string()).collect();
        return Some(Failure::NoSuchOutcome { outcome, given });
    }
    // An outcome that has been missing so far has a mean, and may yet have quantiles.
    let needed = if matches!(measure, Measure::Quantile(_)) { Measure::Mean } else { measure };
    (!given.contains(&needed)).then_some(Failure::NoSuchMeasure { outcome, measure, given })
}
