//! What workers say, checked against what they were asked.

use replicarlo_common::limits;
use replicarlo_proto::v1::coordinator_message::Message;
use replicarlo_proto::v1::declined::Fault;
use replicarlo_proto::v1::{Acknowledge, CoordinatorMessage, Declined, Ready};
use tonic::Status;

use super::{Engine, FromWorker, Outbox, Received};
use crate::scheduler::{Ending, LeaseId, Probe, RunId, Verdict, WorkerId, WorkerSpec};
use crate::store::Result;

pub(super) struct Connection {
    pub(super) spec: WorkerSpec,
    outbox: Outbox,
}

impl Engine {
    pub(super) fn handle_worker(&mut self, id: WorkerId, message: FromWorker) -> Result<()> {
        match message {
            FromWorker::Joined(spec, outbox) => self.join(id, Connection { spec, outbox })?,
            FromWorker::Heartbeat(leases) => {
                self.scheduler.handle_heartbeat(id, leases.into_iter().map(LeaseId))
            }
            FromWorker::Ready(Ready { run, probe, environment }) => {
                self.scheduler.handle_ready(id, RunId(run), Probe { hash: probe, environment });
            }
            FromWorker::Declined(declined) => self.decline(id, declined),
            FromWorker::Result(received) => self.receive(id, *received)?,
            FromWorker::Leaving => self.scheduler.handle_leaving(id),
            FromWorker::Dismissed(status) => self.dismiss(id, status),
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
        let Some(connection) = self.workers.get(&id) else { return };
        // The last place is kept for the reason of a dismissal.
        if connection.outbox.capacity() > 1 {
            _ = connection.outbox.try_send(Ok(CoordinatorMessage { message: Some(message) }));
        } else {
            self.dismiss(id, Status::unavailable("the worker does not read its messages"));
        }
    }

    /// Ends a worker's connection, and takes its leases back without blaming them.
    pub(super) fn dismiss(&mut self, id: WorkerId, why: Status) {
        self.scheduler.remove_worker(id, false);
        if let Some(connection) = self.workers.remove(&id) {
            tracing::warn!(worker = connection.spec.name, "worker dismissed: {}", why.message());
            _ = connection.outbox.try_send(Err(why));
        }
    }

    fn join(&mut self, id: WorkerId, connection: Connection) -> Result<()> {
        let spec = connection.spec.clone();
        self.workers.insert(id, connection);
        if self.store.is_excluded(spec.instance.0)? {
            self.dismiss(id, excluded());
        } else if self.workers.len() > limits::WORKERS {
            self.dismiss(
                id,
                Status::unavailable(format!("it has {} workers, its limit", limits::WORKERS)),
            );
        } else {
            tracing::info!(worker = spec.name, threads = spec.threads, "worker joined");
            self.scheduler.handle_joined(id, spec);
        }
        Ok(())
    }

    fn decline(&mut self, id: WorkerId, declined: Declined) {
        let (run, fault) = (RunId(declined.run), declined.fault());
        let reason = declined.reason;
        // The coordinator has loaded a built-in model itself, so only the worker can be at fault.
        let script = self.runs.get(&run).is_some_and(|run| run.plan.experiment.is_script());
        if self.scheduler.handle_declined(id, run, reason.clone())
            && script
            && fault != Fault::Worker
        {
            let bad_experiment = fault == Fault::Experiment;
            self.scheduler.end_run(run, Ending::Failed { reason, bad_experiment });
        }
    }

    fn receive(&mut self, id: WorkerId, received: Received) -> Result<()> {
        let Received { lease, report, shape, mut record, rows, .. } = received;
        let Some((run, cell)) = self.scheduler.leased(id, lease) else {
            self.acknowledge(id, lease, "this worker does not hold that lease");
            return Ok(());
        };
        let (plan, instance) = (self.runs[&run].plan.clone(), self.workers[&id].spec.instance);
        let cell = &plan.cells[cell];
        if !cell.fits(&shape) || record.has_rows() != plan.keeps_rows {
            self.dismiss(
                id,
                Status::invalid_argument("its result does not have the shape of the cell's"),
            );
            return Ok(());
        }
        match self.scheduler.handle_result(id, lease, report) {
            Verdict::Commit { unaudited } => {
                record.checkpoint = cell.streams.checkpoint(record.start).0;
                record.disturbed &= plan.experiment.is_script();
                self.store.put_portion(cell.id, &record, &rows, instance.0, unaudited)?;
                self.acknowledge(id, lease, "");
            }
            Verdict::Noted => self.acknowledge(id, lease, ""),
            Verdict::NotLeased | Verdict::OtherRange => {
                self.dismiss(
                    id,
                    Status::invalid_argument("its result is for a range that was not leased"),
                );
            }
        }
        Ok(())
    }

    fn acknowledge(&mut self, id: WorkerId, LeaseId(lease): LeaseId, refusal: &str) {
        let message = Message::Acknowledge(Acknowledge { lease, refusal: refusal.into() });
        self.acknowledgements.push((id, message));
    }
}

pub(super) fn excluded() -> Status {
    Status::permission_denied(
        "this worker failed an audit: others got different bits for its replicates, so all its \
         work is being redone; check the machine's memory and libraries before starting it again",
    )
}
