//! Carrying out what the scheduler decides.

use replicarlo_proto::v1::coordinator_message::Message;
use replicarlo_proto::v1::{self, Close, Offer, Revoke};

use super::jobs::Work;
use super::{Dismissal, Engine};
use crate::scheduler::{Command, Lease, RunId, WorkerId};
use crate::store::Result;

impl Engine {
    /// Leases go out at once, so that workers need not wait for the commit.
    pub(super) fn execute_commands(&mut self) -> Result<()> {
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Offer { worker, run, first_probe } => {
                    self.send_offer(worker, run, first_probe)
                }
                Command::Lease { worker, lease } => self.send_lease(worker, lease),
                Command::Revoke { worker, lease } => {
                    self.send(worker, Message::Revoke(Revoke { lease: lease.0 }))
                }
                Command::Close { worker, run } => {
                    self.send(worker, Message::Close(Close { run: run.0 }))
                }
                Command::Drop { worker } => self.dismiss(worker, Dismissal::Silent),
                Command::Confirm { cell, start, claim } => {
                    self.store.confirm_portion(cell, start, claim)?
                }
                Command::RecordProbe { cell, probe } => self.store.put_probe(cell, &probe)?,
                Command::Judge { run, cell, looks } => self.add_job(run, cell, Work::Judge(looks)),
                Command::Referee { task, run, cell, range } => {
                    self.add_job(run, cell, Work::Referee(task, range))
                }
                Command::Exclude { instances } => {
                    let faulty =
                        self.workers.iter().filter(|(_, w)| instances.contains(&w.spec.instance));
                    for worker in faulty.map(|(&id, _)| id).collect::<Vec<_>>() {
                        self.dismiss(worker, Dismissal::FailedAudit);
                    }
                    self.counters.failed_audits.add(instances.len() as u64);
                    self.erase_work_of(&instances)?;
                }
                Command::Ended { run, ending, progress } => {
                    self.on_run_ended(run, ending, progress)?
                }
            }
        }
        Ok(())
    }

    fn send_offer(&mut self, worker: WorkerId, id: RunId, first_probe: bool) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        let (expected, inspect_only) = run.inspection(self.scheduler.is_computed(id));
        let (manifest, revision) = (Some(run.manifest.clone()), run.plan.revision);
        let offer = Offer { run: id.0, manifest, first_probe, revision, expected, inspect_only };
        self.send(worker, Message::Offer(offer));
    }

    fn send_lease(&mut self, worker: WorkerId, lease: Lease) {
        let Some(run) = self.runs.get(&lease.run) else { return };
        let cell = &run.plan.cells[lease.cell];
        let lease = v1::Lease {
            id: lease.id.0,
            run: lease.run.0,
            cell: lease.cell.0,
            cell_id: cell.id.0.into(),
            start: lease.range.start,
            end: lease.range.end,
            checkpoint: cell.streams.checkpoint(lease.range.start).0,
            keep_rows: run.plan.keeps_rows,
            budget_ms: lease.budget.map_or(0, |budget| budget.as_millis() as u32),
            whole: lease.whole,
        };
        self.send(worker, Message::Lease(lease));
    }
}
