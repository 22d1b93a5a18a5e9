//! Judging `[stop]` as a run goes. The results reach the same verdicts from the store alone.

use std::ops::RangeInclusive;

use replicarlo_common::measure::{self, Measure};
use replicarlo_common::stop::Stop;
use replicarlo_common::summary::Summary;
use replicarlo_common::text::abridged;

use super::Engine;
use crate::results::reading::Reading;
use crate::scheduler::{Ending, Judgement, RunId};
use crate::store::Result;

/// How far past a look a cell may be computed, as a multiple of it.
const MOST_GROWTH: f64 = 16.0;
/// Aiming a little short of the prediction wastes few replicates beyond the stop.
const SHARE_OF_PREDICTION: f64 = 0.85;

impl Engine {
    pub(super) fn judge(
        &mut self,
        id: RunId,
        cell: usize,
        looks: RangeInclusive<u64>,
    ) -> Result<()> {
        let Some(run) = self.runs.get_mut(&id) else { return Ok(()) };
        let Some(stop) = &run.plan.experiment.settings().stop else { return Ok(()) };
        let (cuts, prefix) = (run.plan.cuts(), *looks.end());
        let reading = Reading::judged_from(&self.store, &run.plan, cell, *looks.start())?;
        if run.plan.experiment.is_script()
            && let Some(reason) = why_unwatchable(&reading.summary, stop)
            && run.unwatchable.insert(cell)
            && run.unwatchable.len() == run.plan.cells.len()
        {
            self.scheduler.end_run(id, Ending::Failed { reason, bad_experiment: true });
            return Ok(());
        }
        let judgement = match reading.stopped_at {
            Some(replicates) => Judgement::StopAt(replicates),
            None if prefix == cuts.replicates => Judgement::StopAt(prefix),
            None => {
                // A standard error falls as the root of the count.
                let ratio = reading.last_mcse.map_or(2.0, |mcse| mcse / stop.mcse);
                let growth = (SHARE_OF_PREDICTION * ratio * ratio).min(MOST_GROWTH);
                let horizon = cuts.after((prefix as f64 * growth) as u64);
                Judgement::Continue { look: cuts.after(prefix), horizon }
            }
        };
        self.scheduler.handle_judgement(id, cell, judgement);
        Ok(())
    }
}

/// Why `[stop]` cannot watch a cell with this summary, if it cannot.
fn why_unwatchable(summary: &Summary, stop: &Stop) -> Option<String> {
    let (name, wanted) = (&stop.outcome, stop.measure);
    let Some(outcome) = summary.outcomes().iter().find(|outcome| **outcome.name() == *name) else {
        let names: Vec<_> = summary.outcomes().iter().map(|outcome| &**outcome.name()).collect();
        let names = names.join(", ");
        return Some(format!(
            "[stop] watches `{name}`, which the model does not give; choose one of {}",
            abridged(&names, 4_000)
        ));
    };
    let measures: Vec<_> = measure::figures(outcome).iter().map(|figure| figure.measure).collect();
    let needed = if matches!(wanted, Measure::Quantile(_)) { Measure::Mean } else { wanted };
    let names: Vec<_> = measures.iter().map(Measure::to_string).collect();
    (!measures.contains(&needed)).then(|| {
        format!("[stop] watches the {wanted} of `{name}`, which has only {}", names.join(", "))
    })
}
