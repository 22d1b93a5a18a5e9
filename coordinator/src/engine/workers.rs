//! What workers say, checked against what they were asked.

use replicarlo_common::limits;
use replicarlo_proto::v1::coordinator_message::Message;
use replicarlo_proto::v1::declined::Fault;
use replicarlo_proto::v1::{Acknowledge, CoordinatorMessage, Declined};

use super::event::Outbox;
use super::{ActiveRun, Dismissal, Engine, FromWorker, Received};
use crate::scheduler::{Ending, Failure, LeaseId, RunId, Verdict, WorkerId, WorkerSpec};
use crate::store::Result;

pub(super) struct Connection {
    pub(super) spec: WorkerSpec,
    outbox: Outbox,
}

impl Engine {
    pub(super) fn on_worker_message(&mut self, id: WorkerId, message: FromWorker) -> Result<()> {
        match message {
            FromWorker::Joined(spec, outbox) => self.on_joined(id, Connection { spec, outbox })?,
            FromWorker::Heartbeat(leases) => self.scheduler.handle_heartbeat(id, leases),
            FromWorker::StillSending => {
                self.scheduler.handle_still_sending(id);
                // The answers to its pings are queued too, so it needs another sign of life.
                self.post(id, CoordinatorMessage::default());
            }
            FromWorker::Ready(ready) => self.on_ready(id, ready)?,
            FromWorker::Declined(declined) => self.on_declined(id, declined),
            FromWorker::Result(received) => self.on_result(id, *received)?,
            FromWorker::Leaving => self.scheduler.handle_leaving(id),
            FromWorker::Dismissed(why) => self.dismiss(id, why),
            FromWorker::Gone => {
                self.scheduler.remove_worker(id, true);
                if let Some(connection) = self.workers.remove(&id) {
                    tracing::info!(worker = connection.spec.name, "worker left");
                }
            }
        }
        Ok(())
    }

    pub(super) fn send(&mut self, id: WorkerId, message: Message) {
        self.post(id, CoordinatorMessage { message: Some(message) });
    }

    fn post(&mut self, id: WorkerId, message: CoordinatorMessage) {
        let Some(connection) = self.workers.get(&id) else { return };
        // The last place is kept for the reason of a dismissal.
        if connection.outbox.capacity() > 1 {
            _ = connection.outbox.try_send(Ok(message));
        } else {
            self.dismiss(id, Dismissal::NotReading);
        }
    }

    /// Ends a worker's connection, and takes its leases back without blaming them.
    pub(super) fn dismiss(&mut self, id: WorkerId, why: Dismissal) {
        self.scheduler.remove_worker(id, false);
        if let Some(connection) = self.workers.remove(&id) {
            tracing::warn!(worker = connection.spec.name, "worker dismissed: {why}");
            self.counters.dismissed_workers.add(1);
            _ = connection.outbox.try_send(Err(why.into()));
        }
    }

    fn on_joined(&mut self, id: WorkerId, connection: Connection) -> Result<()> {
        let spec = connection.spec.clone();
        self.workers.insert(id, connection);
        if self.store.is_excluded(spec.instance.0)? {
            self.dismiss(id, Dismissal::FailedAudit);
        } else if self.workers.len() > limits::WORKERS {
            self.dismiss(id, Dismissal::TooManyWorkers);
        } else {
            tracing::info!(worker = spec.name, threads = spec.threads, "worker joined");
            self.scheduler.handle_joined(id, spec);
        }
        Ok(())
    }

    fn on_declined(&mut self, id: WorkerId, declined: Declined) {
        let (run, fault) = (RunId(declined.run), declined.fault());
        let reason = declined.reason;
        let was_offered = self.scheduler.handle_declined(id, run, reason.clone());
        // The coordinator has loaded any other model itself, so only the worker can be at fault.
        let is_foreign = |run: &ActiveRun| run.plan.kind.traits.runs_foreign_code;
        let failure = match fault {
            _ if !was_offered || !self.runs.get(&run).is_some_and(is_foreign) => return,
            Fault::Worker => return,
            Fault::Experiment => Failure::Unloadable(reason),
            Fault::Model => Failure::UnsoundModel(reason),
        };
        self.scheduler.end_run(run, Ending::Failed(failure));
    }

    fn on_result(&mut self, id: WorkerId, received: Received) -> Result<()> {
        let Received { lease, revision, report, shape, mut record, provenance, rows, .. } =
            received;
        let Some((run, cell)) = self.scheduler.leased(id, lease) else {
            self.counters.unused_results.add(1);
            self.acknowledge(id, lease, "this worker does not hold that lease");
            return Ok(());
        };
        let (plan, instance) = (self.runs[&run].plan.clone(), self.workers[&id].spec.instance);
        let cell = &plan.cells[cell];
        if revision != plan.revision {
            self.dismiss(id, Dismissal::OtherRevision);
            return Ok(());
        }
        if !cell.fits(&shape) || record.has_rows() != plan.keeps_rows {
            self.dismiss(id, Dismissal::OtherShape);
            return Ok(());
        }
        let is_foreign = plan.kind.traits.runs_foreign_code;
        if is_foreign && !self.admits(id, run, &provenance) {
            self.counters.unused_results.add(1);
            self.acknowledge(id, lease, "its packages are not those of the stored replicates");
            return Ok(());
        }
        match self.scheduler.handle_result(id, lease, report) {
            Verdict::Commit { unaudited } => {
                record.checkpoint = cell.streams.checkpoint(record.start).0;
                record.disturbed &= plan.kind.traits.may_be_disturbed;
                record.provenance = is_foreign.then(|| (&provenance).into());
                self.store.put_portion(cell.id, &record, &rows, instance.0, unaudited)?;
                if is_foreign {
                    self.note_stored(run, &provenance)?;
                }
                self.counters.portions.add(1);
                self.counters.replicates.add(record.end - record.start);
                self.acknowledge(id, lease, "");
            }
            Verdict::Noted => self.acknowledge(id, lease, ""),
            Verdict::NotLeased | Verdict::OtherRange => {
                self.dismiss(id, Dismissal::OtherRange);
            }
        }
        Ok(())
    }

    fn acknowledge(&mut self, id: WorkerId, LeaseId(lease): LeaseId, refusal: &str) {
        let message = Message::Acknowledge(Acknowledge { lease, refusal: refusal.into() });
        self.acknowledgements.push((id, message));
    }
}
