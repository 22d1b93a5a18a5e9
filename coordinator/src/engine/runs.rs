//! Submitting, loading, ending and deleting runs.

use std::collections::BTreeSet;
use std::sync::Arc;

use replicarlo_common::{Hash, limits};
use replicarlo_proto::source::manifest;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Manifest, Run};
use tonic::Status;

use super::{Engine, Submission};
use crate::plan::Plan;
use crate::plan::ranges::RangeSet;
use crate::scheduler::{Claim, Ending, Instance, Progress, RunId, RunSpec, Stored};
use crate::store::{Entry, Result, RunRecord, Store, StoreError};

pub(super) struct ActiveRun {
    pub(super) plan: Arc<Plan>,
    pub(super) record: RunRecord,
    pub(super) manifest: Manifest,
    /// The cells of a script that have not given the figure that `[stop]` watches.
    pub(super) unwatchable: BTreeSet<usize>,
}

impl Engine {
    /// Takes up the runs that were in progress when the store's last owner ended.
    pub(crate) fn resume(&mut self) -> Result<()> {
        let in_progress = |record: &RunRecord| record.run.state() == State::Running;
        self.store
            .runs()?
            .into_iter()
            .filter(in_progress)
            .try_for_each(|record| self.revive(record))
    }

    pub(super) fn submit(&mut self, submission: Submission) -> Result<Result<Run, Status>> {
        let Submission { plan, portion, shard } = submission;
        let active = self.find_active(plan.id());
        if active.is_none() && self.runs.len() >= limits::ACTIVE_RUNS {
            let message = format!(
                "{} runs are in progress; wait for one to end, or cancel one",
                limits::ACTIVE_RUNS
            );
            return Ok(Err(Status::resource_exhausted(message)));
        }
        // What came before is settled first, so that the publication below tells only of this.
        self.commit(false)?;
        let record = self.store.register(&plan, portion, shard)?;
        // A repeated submission disturbs nothing, unless it changes how the run is cut up.
        let same = |run: &ActiveRun| (run.record.portion, run.record.run.shard) == (portion, shard);
        let id = match active {
            Some(id) if same(&self.runs[&id]) => {
                self.runs.entry(id).and_modify(|run| run.record = record);
                id
            }
            _ => {
                active.into_iter().for_each(|id| self.deactivate(id));
                self.activate(plan.clone(), record)?
            }
        };
        // Workers fetch the files as soon as they get the offer, so those are committed first.
        self.record_progress()?;
        self.publish();
        self.store.commit()?;
        self.obey()?;
        // `[stop]` may have failed the run already, on what was stored. Its record says why.
        let run = match self.describe(id) {
            Some(run) => Some(run),
            None => self.store.find_run(plan.id())?.map(|record| record.run),
        };
        Ok(Ok(run.ok_or_else(|| StoreError::Damaged("the record of the run".into()))?))
    }

    pub(super) fn cancel(&mut self, id: &str) -> Result<()> {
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

    pub(super) fn delete(&mut self, id: &str) -> Result<Result<(), Status>> {
        if self.find_active(id).is_some() {
            return Ok(Err(Status::failed_precondition("the run is in progress; cancel it first")));
        }
        self.store.delete_run(id).map(Ok)
    }

    pub(super) fn end(&mut self, id: RunId, ending: Ending, progress: Progress) -> Result<()> {
        let Some(ActiveRun { mut record, .. }) = self.runs.remove(&id) else { return Ok(()) };
        (record.run.done, record.run.total) = (progress.done, progress.total);
        self.runs_changed = true;
        self.record_ending(record, ending)
    }

    /// Erases what the `instances` stored, and loads afresh every run that it could have touched.
    pub(super) fn erase(&mut self, instances: &[Instance]) -> Result<()> {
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
        self.store.runs()?.into_iter().filter(finished).try_for_each(|record| self.revive(record))
    }

    /// Keeps the stored counts true, for whoever reads the store after a crash.
    pub(super) fn record_progress(&mut self) -> Result<()> {
        for (&id, ActiveRun { record, .. }) in &mut self.runs {
            let Progress { done, total } = self.scheduler.progress(id).unwrap_or_default();
            let environment = self.scheduler.probe(id).map_or("", |probe| &probe.environment);
            let run = &mut record.run;
            if (run.done, run.total, run.environment.as_str()) != (done, total, environment) {
                (run.done, run.total, run.environment) = (done, total, environment.into());
                self.store.update_run(record)?;
            }
        }
        Ok(())
    }

    fn find_active(&self, id: &str) -> Option<RunId> {
        self.runs.iter().find(|(_, run)| run.record.run.id == id).map(|(&id, _)| id)
    }

    fn revive(&mut self, mut record: RunRecord) -> Result<()> {
        match self.store.plan(&record) {
            Ok(plan) => {
                record.run.set_state(State::Running);
                self.store.update_run(&record)?;
                self.activate(Arc::new(plan), record).map(drop)
            }
            Err(error) => self.record_ending(
                record,
                Ending::Failed { reason: error.to_string(), bad_experiment: false },
            ),
        }
    }

    fn activate(&mut self, plan: Arc<Plan>, mut record: RunRecord) -> Result<RunId> {
        let cuts = plan.cuts();
        let spec = RunSpec {
            script: plan.experiment.is_script(),
            reproducible: plan.cells.iter().all(|cell| cell.reproducible),
            keep_rows: plan.keeps_rows,
            portion: record.portion,
            cuts,
            judged: cuts.looks && record.run.shard.is_none(),
        };
        let stored = load(&self.store, &plan)?;
        record.run.environment = stored.probe.clone().unwrap_or_default().environment;
        tracing::info!(name = record.run.name, id = record.run.id, "run started");
        let id = self.scheduler.add_run(spec, plan.slice(record.run.shard), stored);
        let manifest = manifest(plan.experiment.source());
        self.runs.insert(id, ActiveRun { plan, record, manifest, unwatchable: BTreeSet::new() });
        self.runs_changed = true;
        Ok(id)
    }

    fn deactivate(&mut self, id: RunId) {
        self.scheduler.forget_run(id);
        self.runs.remove(&id);
    }

    fn record_ending(&self, mut record: RunRecord, ending: Ending) -> Result<()> {
        let run = &mut record.run;
        match ending {
            Ending::Complete => run.set_state(State::Complete),
            Ending::Cancelled => run.set_state(State::Cancelled),
            Ending::Failed { reason, bad_experiment } => {
                run.set_state(State::Failed);
                (run.reason, run.bad_experiment) = (reason, bad_experiment);
            }
        }
        tracing::info!(name = run.name, id = run.id, state = ?run.state(), "run ended");
        self.store.update_run(&record)
    }
}

/// What the store holds of `plan`. Damaged portions are removed, and so computed again.
fn load(store: &Store, plan: &Plan) -> Result<Stored> {
    let mut stored = Stored { probe: store.probe(plan.cells[0].id)?, ..Stored::default() };
    for (index, cell) in plan.cells.iter().enumerate() {
        let mut done = RangeSet::default();
        for entry in store.portions(cell.id) {
            let Entry { id, worker, unaudited, record, .. } = entry?;
            let record = match record {
                Some(record) if !plan.can_use(&record) => continue,
                Some(record)
                    if !plan.keeps_rows || store.encoded_rows(id, &record.rows_hash)?.is_some() =>
                {
                    record
                }
                _ => {
                    tracing::warn!("a portion of cell {index} is damaged, and will be recomputed");
                    store.delete_portion(id)?;
                    continue;
                }
            };
            plan.cuts().usable(record.range()).for_each(|node| done.insert(node));
            // An audit has to be asked for as the portion was, or its fingerprint would differ.
            if unaudited && record.has_rows() == plan.keeps_rows {
                let fingerprint = Hash::from_slice(&record.fingerprint).unwrap_or_default();
                let claim = Claim { instance: Instance(worker), fingerprint };
                stored.unaudited.push((index, record.range(), claim));
            }
        }
        stored.cells.push((cell.id, done));
    }
    Ok(stored)
}
