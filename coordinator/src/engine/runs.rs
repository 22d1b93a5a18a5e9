//! Starting, resuming, ending and deleting runs.

use std::collections::BTreeSet;
use std::sync::Arc;

use replicarlo_proto::source::manifest;
use replicarlo_proto::v1::Manifest;
use replicarlo_proto::v1::run::State;
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::Status;

use super::Engine;
use super::load::load;
use super::outlook::Outlook;
use super::provenance::History;
use crate::plan::Plan;
use crate::plan::index::CellIndex;
use crate::scheduler::{Ending, Failure, Instance, Progress, RunId, RunSpec};
use crate::store::{Result, RunRecord};

pub(super) struct ActiveRun {
    pub(super) plan: Arc<Plan>,
    pub(super) record: RunRecord,
    pub(super) manifest: Manifest,
    /// The cells that have not given the figure that `[stop]` watches.
    pub(super) unwatchable: BTreeSet<CellIndex>,
    pub(super) outlook: Outlook,
    pub(super) history: History,
    /// Calls off the run's jobs.
    pub(super) ended: DropGuard,
}

impl Engine {
    /// Takes up the runs that were in progress when the store's last owner ended.
    pub(super) fn resume(&mut self) -> Result<()> {
        let in_progress = |record: &RunRecord| record.run.state() == State::Running;
        self.store
            .runs()?
            .into_iter()
            .filter(in_progress)
            .try_for_each(|record| self.reactivate(record))
    }

    pub(super) fn on_cancel(&mut self, id: &str) -> Result<()> {
        if let Some(run) = self.find_active(id) {
            self.scheduler.end_run(run, Ending::Cancelled);
        } else if let Some(mut record) = self.store.find_run(id)?
            && record.run.state() == State::Running
        {
            record.run.set_state(State::Cancelled);
            self.store.update_run(&record)?;
        }
        Ok(())
    }

    pub(super) fn on_delete(&mut self, id: &str) -> Result<Result<(), Status>> {
        if self.find_active(id).is_some() {
            return Ok(Err(Status::failed_precondition("the run is in progress; cancel it first")));
        }
        // A failure to delete loses nothing else, and so is no reason to stop.
        self.commit(false)?;
        Ok(self.store.delete_run(id).map_err(Status::from))
    }

    pub(super) fn on_run_ended(
        &mut self,
        id: RunId,
        ending: Ending,
        progress: Progress,
    ) -> Result<()> {
        let Some(mut run) = self.runs.remove(&id) else { return Ok(()) };
        if matches!(ending, Ending::Complete) {
            run.record_unchecked();
        }
        let mut record = run.record;
        (record.run.done, record.run.total) = (progress.done, progress.total);
        self.runs_changed = true;
        self.record_ending(record, ending)
    }

    /// Erases what the `instances` stored, and loads afresh every run that it could have touched.
    pub(super) fn erase_work_of(&mut self, instances: &[Instance]) -> Result<()> {
        let mut touched = BTreeSet::new();
        for &Instance(worker) in instances {
            touched.extend(self.store.runs_served_by(worker)?);
            self.store.exclude(worker)?;
        }
        for run in std::mem::take(&mut self.runs).into_values() {
            self.activate(run.plan, run.record)?;
        }
        let finished = |record: &RunRecord| {
            record.run.state() == State::Complete && touched.contains(&record.run.id)
        };
        self.store
            .runs()?
            .into_iter()
            .filter(finished)
            .try_for_each(|record| self.reactivate(record))
    }

    /// Keeps the stored counts true, for whoever reads the store after a crash.
    pub(super) fn record_progress(&mut self) -> Result<()> {
        for (&id, ActiveRun { record, .. }) in &mut self.runs {
            let Progress { done, total } = self.scheduler.progress(id).unwrap_or_default();
            let run = &mut record.run;
            if (run.done, run.total) != (done, total) {
                (run.done, run.total) = (done, total);
                self.store.update_run(record)?;
            }
        }
        Ok(())
    }

    pub(super) fn find_active(&self, id: &str) -> Option<RunId> {
        self.runs.iter().find(|(_, run)| run.record.run.id == id).map(|(&id, _)| id)
    }

    fn reactivate(&mut self, mut record: RunRecord) -> Result<()> {
        match self.store.plan(&record) {
            Ok(plan) => {
                record.run.set_state(State::Running);
                self.store.update_run(&record)?;
                self.activate(Arc::new(plan), record)
            }
            Err(error) => {
                self.record_ending(record, Ending::Failed(Failure::Unreadable(Box::new(error))))
            }
        }
    }

    pub(super) fn activate(&mut self, plan: Arc<Plan>, record: RunRecord) -> Result<()> {
        let cuts = plan.cuts();
        let spec = RunSpec {
            kind: plan.kind.name,
            revision: plan.revision,
            traits: plan.kind.traits,
            reproducible: plan.cells.iter().all(|cell| cell.reproducible),
            keep_rows: plan.keeps_rows,
            portion: record.portion,
            cuts,
            judged: cuts.looks && record.run.shard.is_none(),
        };
        let mut stored = load(&self.store, &plan)?;
        let history = History::new(self.store.origins(&plan)?);
        stored.unchecked = history.unchecked;
        tracing::info!(name = record.run.name, id = record.run.id, "run started");
        let id = self.scheduler.add_run(spec, plan.slice(record.run.shard), stored);
        let manifest = manifest(plan.experiment.source());
        let (unwatchable, outlook) = Default::default();
        let ended = CancellationToken::new().drop_guard();
        let mut run = ActiveRun { plan, record, manifest, unwatchable, outlook, history, ended };
        if run.record_history() {
            self.store.update_run(&run.record)?;
        }
        self.runs.insert(id, run);
        self.runs_changed = true;
        Ok(())
    }

    pub(super) fn deactivate(&mut self, id: RunId) {
        self.scheduler.forget_run(id);
        self.runs.remove(&id);
    }

    fn record_ending(&self, mut record: RunRecord, ending: Ending) -> Result<()> {
        let run = &mut record.run;
        let (state, counter) = match ending {
            Ending::Complete => (State::Complete, &self.counters.completed_runs),
            Ending::Cancelled => (State::Cancelled, &self.counters.cancelled_runs),
            Ending::Failed(failure) => {
                (run.reason, run.bad_experiment) =
                    (failure.to_string(), failure.is_bad_experiment());
                (State::Failed, &self.counters.failed_runs)
            }
        };
        run.set_state(state);
        counter.add(1);
        tracing::info!(name = run.name, id = run.id, state = ?run.state(), "run ended");
        self.store.update_run(&record)
    }
}
