//! Keeps the replicates of a script from being reused or mixed across a change in its packages,
//! unless the user has said so.

use std::sync::Arc;

use replicarlo_common::provenance::{Change, Environment, Finding, Provenance};
use replicarlo_common::text::counted;
use replicarlo_proto::provenance::{components, environment};
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Component, OnChange, Ready};

use super::load::load;
use super::{ActiveRun, Engine};
use crate::plan::Plan;
use crate::scheduler::{Ending, Failure, KeptOut, Probe, RunId, WorkerId};
use crate::store::{Origins, Result, RunRecord};

/// What an active run's stored replicates came from.
#[derive(Default)]
pub(super) struct History {
    stored: Provenance,
    /// Replicates are being reused, and no worker has yet been compared with them.
    pub(super) unchecked: bool,
    /// Some have only the probe to vouch for them.
    needs_probe: bool,
    /// Workers have been told that they need not compute the probe.
    probe_waived: bool,
}

impl History {
    pub(super) fn new(origins: Origins) -> Self {
        let (unchecked, needs_probe) = (origins.any_portion, origins.any_unrecorded);
        Self { stored: origins.all, unchecked, needs_probe, probe_waived: false }
    }

    fn carry_over(&self) -> Option<&Finding> {
        self.stored.findings.iter().find(|finding| matches!(finding, Finding::CarriesOver(_)))
    }
}

impl ActiveRun {
    /// What a worker is asked to look up, and whether that is all, since the run `is_computed`.
    pub(super) fn inspection(&mut self, is_computed: bool) -> (Vec<Component>, bool) {
        let trusted = !self.history.needs_probe || self.record.on_change() == OnChange::Accept;
        let waived = is_computed && trusted && self.history.unchecked;
        self.history.probe_waived |= waived;
        (components(&self.history.stored.environment), waived)
    }

    /// Puts what is known into the record. Says whether that has changed.
    pub(super) fn record_history(&mut self) -> bool {
        let (stored, run) = (&self.history.stored, &mut self.record.run);
        let known = (stored.environment.to_string(), stored.notices(&[]));
        let is_news = (&run.environment, &run.notices) != (&known.0, &known.1);
        (run.environment, run.notices) = known;
        is_news
    }

    /// Adds a notice if the run has ended without a worker's word on what it reused.
    pub(super) fn record_unchecked(&mut self) {
        let run = &mut self.record.run;
        if self.history.unchecked && !run.environment.is_empty() {
            run.notices.push(format!(
                "no worker could check whether packages have changed since these replicates were \
                 computed, with {}",
                run.environment
            ));
        }
    }

    /// The changes in `now` that the user has not accepted. With the user's word there are none.
    fn unaccepted(&mut self, now: &Environment) -> Vec<Change> {
        let mut accepted = environment(&self.record.accepted);
        let mut changes = self.history.stored.environment.changes(now);
        changes.retain(|change| !accepted.holds(&change.now));
        if self.record.on_change() == OnChange::Accept && !changes.is_empty() {
            changes.drain(..).for_each(|change| accepted.add(change.now));
            self.record.accepted = components(&accepted);
        }
        changes
    }

    fn is_reproducible(&self) -> bool {
        self.plan.cells.iter().all(|cell| cell.reproducible)
    }
}

impl Engine {
    /// The changes accepted for this experiment so far, with whatever `--replicates`.
    pub(super) fn accepted_for(&self, plan: &Plan) -> Result<Vec<Component>> {
        let mut accepted = Environment::default();
        if plan.kind.traits.runs_foreign_code {
            let source = plan.experiment.source().hash();
            for RunRecord { run, accepted: theirs, .. } in self.store.runs()? {
                if run.id == plan.id() || run.source_hash == source.0 {
                    accepted.extend(&environment(&theirs));
                }
            }
        }
        Ok(components(&accepted))
    }

    pub(super) fn on_ready(&mut self, worker: WorkerId, ready: Ready) -> Result<()> {
        let id = RunId(ready.run);
        let Some(run) = self.runs.get_mut(&id).filter(|_| self.scheduler.is_offered(worker, id))
        else {
            return Ok(());
        };
        let unprobed = run.history.probe_waived && ready.probe.is_empty();
        let probe =
            (!unprobed).then_some(Probe { hash: ready.probe, environment: ready.environment });
        if !run.plan.kind.traits.runs_foreign_code {
            self.scheduler.handle_ready(worker, id, probe);
            return Ok(());
        }
        let first = self.scheduler.probe(id).filter(|_| run.is_reproducible());
        let other_bits = first.zip(probe.as_ref()).is_some_and(|(a, b)| a.hash != b.hash);
        let now = environment(&ready.components);

        if run.record.on_change() == OnChange::Recompute {
            // Only the first worker is gone by, so that an odd one cannot undo days of work later.
            run.record.set_on_change(OnChange::Refuse);
            self.store.update_run(&run.record)?;
            let all = other_bits || (run.history.carry_over().is_some() && run.is_reproducible());
            let stale = |Provenance { environment: then, .. }: &Provenance| {
                all || !then.changes(&now).is_empty() || !then.mixtures().is_empty()
            };
            let replicates = self.store.discard(&run.plan, stale)?;
            if replicates > 0 || other_bits {
                tracing::warn!("discarded {}, as asked", counted(replicates, "stored replicate"));
                return self.restart_after_discarding(id);
            }
        }

        let changes = run.unaccepted(&now);
        if !changes.is_empty() && !other_bits {
            self.scheduler.keep_out(worker, id, KeptOut::Changed(changes));
            return Ok(());
        }
        if run.record.on_change() == OnChange::Accept {
            self.store.update_run(&run.record)?;
        }
        run.history.unchecked &= other_bits;
        self.scheduler.handle_ready(worker, id, probe);
        if !other_bits {
            self.fail_if_unsound(id);
        }
        Ok(())
    }

    /// Whether a result of this provenance may join the run. If not, its worker is kept out.
    pub(super) fn admits(&mut self, worker: WorkerId, id: RunId, result: &Provenance) -> bool {
        let changes = self.runs.get_mut(&id).map(|run| run.unaccepted(&result.environment));
        let Some(changes) = changes.filter(|changes| !changes.is_empty()) else { return true };
        self.scheduler.keep_out(worker, id, KeptOut::Changed(changes));
        false
    }

    /// A result of this provenance has been stored.
    pub(super) fn note_stored(&mut self, id: RunId, result: &Provenance) -> Result<()> {
        let Some(run) = self.runs.get_mut(&id) else { return Ok(()) };
        run.history.stored.extend(result);
        if run.record_history() {
            self.store.update_run(&run.record)?;
            self.fail_if_unsound(id);
        }
        Ok(())
    }

    fn fail_if_unsound(&mut self, id: RunId) {
        let run = self.runs.get(&id).filter(|run| run.is_reproducible());
        if let Some(finding) = run.and_then(|run| run.history.carry_over()) {
            self.scheduler.end_run(id, Ending::Failed(Failure::UnsoundModel(finding.to_string())));
        }
    }

    /// Loads the run afresh, and every other that may have counted on the same portions.
    fn restart_after_discarding(&mut self, id: RunId) -> Result<()> {
        let Some(run) = self.runs.get_mut(&id) else { return Ok(()) };
        run.record.accepted.clear();
        let own = run.record.run.id.clone();
        self.store.delete_probe(&run.plan)?;
        let mut active: Vec<(Arc<Plan>, RunRecord)> = Vec::new();
        for name in self.store.runs_sharing_with(&own)?.into_iter().chain([own]) {
            match self.find_active(&name) {
                Some(id) => {
                    active.push((self.runs[&id].plan.clone(), self.runs[&id].record.clone()));
                    self.deactivate(id);
                }
                None => self.recount(&name)?,
            }
        }
        active.into_iter().try_for_each(|(plan, record)| {
            self.store.update_run(&record)?;
            self.activate(plan, record)
        })
    }

    /// Corrects the record of a run that is not in progress, if it has lost replicates.
    fn recount(&self, id: &str) -> Result<()> {
        let Some(mut record) = self.store.find_run(id)? else { return Ok(()) };
        let Ok(plan) = self.store.plan(&record) else { return Ok(()) };
        let (wanted, stored) = (plan.slice(record.run.shard), load(&self.store, &plan)?);
        let lacking = stored.cells.iter().flat_map(|cell| cell.done.gaps(wanted.clone()));
        let all = (wanted.end - wanted.start) * plan.cells.len() as u64;
        let done = all - lacking.map(|gap| gap.end - gap.start).sum::<u64>();
        if done < record.run.done {
            record.run.done = done;
            record.run.set_state(State::Interrupted);
            (record.run.environment, record.run.notices) = Default::default();
            self.store.update_run(&record)?;
        }
        Ok(())
    }
}
