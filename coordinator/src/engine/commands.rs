//! Carrying out what the scheduler decides.

use replicarlo_proto::v1::coordinator_message::Message;
use replicarlo_proto::v1::{self, Close, Offer, Revoke};
use tonic::Status;

use super::Engine;
use super::workers::excluded;
use crate::scheduler::{Command, Lease, WorkerId};
use crate::store::Result;

impl Engine {
    /// Leases go out at once, so that workers need not wait for the commit.
    pub(super) fn obey(&mut self) -> Result<()> {
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Offer { worker, run, first_probe } => {
                    if let Some(active) = self.runs.get(&run) {
                        let manifest = Some(active.manifest.clone());
                        self.send(
                            worker,
                            Message::Offer(Offer { run: run.0, manifest, first_probe }),
                        );
                    }
                }
                Command::Lease { worker, lease } => self.send_lease(worker, lease),
                Command::Revoke { worker, lease } => {
                    self.send(worker, Message::Revoke(Revoke { lease: lease.0 }))
                }
                Command::Close { worker, run } => {
                    self.send(worker, Message::Close(Close { run: run.0 }))
                }
                Command::Drop { worker } => {
                    self.dismiss(worker, Status::unavailable("its connection went silent"))
                }
                Command::Confirm { cell, range, instance } => {
                    self.store.confirm_portion(cell, range.start, instance.0)?
                }
                Command::RecordProbe { cell, probe } => self.store.put_probe(cell, &probe)?,
                Command::Judge { run, cell, looks } => self.judge(run, cell, looks)?,
                Command::Referee { task, run, cell, range } => self.referee(task, run, cell, range),
                Command::Exclude { instances } => {
                    let faulty =
                        self.workers.iter().filter(|(_, w)| instances.contains(&w.spec.instance));
                    for worker in faulty.map(|(&id, _)| id).collect::<Vec<_>>() {
                        self.dismiss(worker, excluded());
                    }
                    self.erase(&instances)?;
                }
                Command::Ended { run, ending, progress } => self.end(run, ending, progress)?,
            }
        }
        Ok(())
    }

    fn send_lease(&mut self, worker: WorkerId, lease: Lease) {
        let Some(run) = self.runs.get(&lease.run) else { return };
        let cell = &run.plan.cells[lease.cell];
        let lease = v1::Lease {
            id: lease.id.0,
            run: lease.run.0,
            cell: lease.cell as u32,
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
