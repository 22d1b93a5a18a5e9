//! Taking a submission, and answering it.

use replicarlo_common::limits;
use replicarlo_proto::v1::{OnChange, Run};
use tonic::Status;

use super::{ActiveRun, Engine, Reply, Submission};
use crate::Terms;
use crate::store::{Result, StoreError};

impl Engine {
    pub(super) fn on_submit(&mut self, submission: Submission, reply: Reply<Run>) -> Result<()> {
        let Submission { plan, terms: Terms { portion, shard, on_change, expects_worker } } =
            submission;
        let active = self.find_active(plan.id());
        if active.is_none() && self.runs.len() >= limits::ACTIVE_RUNS {
            let message = format!(
                "{} runs are in progress; wait for one to end, or cancel one",
                limits::ACTIVE_RUNS
            );
            self.reply_after_commit(reply, Err(Status::resource_exhausted(message)));
            return Ok(());
        }
        // What came before is settled first, so that the publication below tells only of this.
        self.commit(false)?;
        let accepted = self.accepted_for(&plan)?;
        let mut record = self.store.register(&plan, portion, shard)?;
        (record.accepted, record.on_change) = (accepted, on_change.into());
        self.store.update_run(&record)?;
        self.scheduler.expects_worker |= expects_worker;
        self.unanswered.push((plan.id().into(), reply));
        // A repeated submission disturbs nothing, unless it changes how the run is cut up, or
        // has workers compared afresh.
        let same = |run: &ActiveRun| {
            (run.record.portion, run.record.run.shard) == (portion, shard)
                && on_change == OnChange::Refuse
        };
        match active {
            Some(id) if same(&self.runs[&id]) => {
                self.runs.entry(id).and_modify(|run| {
                    run.record = record;
                    run.record_history();
                });
                self.store.update_run(&self.runs[&id].record)?;
            }
            _ => {
                active.into_iter().for_each(|id| self.deactivate(id));
                self.activate(plan, record)?;
            }
        }
        // Workers fetch the files as soon as they get the offer, so those are committed first.
        self.record_progress()?;
        self.publish();
        self.store.commit()
    }

    /// Answers the submissions whose runs know how much they reuse.
    pub(super) fn answer_submissions(&mut self) -> Result<()> {
        for (id, reply) in std::mem::take(&mut self.unanswered) {
            let run = match self.find_active(&id) {
                Some(run) if self.scheduler.is_opening(run) => {
                    self.unanswered.push((id, reply));
                    continue;
                }
                Some(run) => self.describe(run),
                // `[stop]` may have failed the run already. Its record says why.
                None => self.store.find_run(&id)?.map(|record| record.run),
            };
            let lost = || StoreError::Damaged("the record of the run".into()).into();
            self.reply_after_commit(reply, run.ok_or_else(lost));
        }
        Ok(())
    }
}
