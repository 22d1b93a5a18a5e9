//! Workers come, answer offers, fall silent, and go.

use std::collections::BTreeSet;
use std::time::Duration;

use super::run::Standing;
use super::{Command, KeptOut, LeaseId, Probe, RunId, RunSpec, Scheduler, WorkerId, WorkerSpec};

/// How long a worker may be silent, or leave a lease unrenewed. Heartbeats come every 2 seconds
/// from outside the computing threads, so a slow replicate never costs a lease.
pub(super) const LEASE_TIMEOUT: Duration = Duration::from_secs(12);
const OFFER_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct Worker {
    pub(crate) spec: WorkerSpec,
    /// Oldest first, which is the order in which the worker starts them.
    pub(crate) leases: BTreeSet<LeaseId>,
    /// Replicates handed in over this connection.
    pub(crate) done: u64,
    pub(super) leaving: bool,
    /// The next portion is audited once this reaches 1.
    pub(super) audit_credit: f64,
    heard_at: Duration,
}

impl Scheduler {
    pub(crate) fn handle_joined(&mut self, id: WorkerId, spec: WorkerSpec) {
        // The worker has given up on any earlier connection, and has outlived its leases.
        let earlier = self.workers.iter().find(|(_, worker)| worker.spec.instance == spec.instance);
        if let Some((&worker, _)) = earlier {
            self.remove_worker(worker, false);
            self.commands.push_back(Command::Drop { worker });
        }
        let (leases, heard_at) = (BTreeSet::new(), self.now);
        let worker = Worker { spec, leases, done: 0, leaving: false, audit_credit: 1.0, heard_at };
        self.workers.insert(id, worker);
        for run in self.run_ids() {
            self.offer(run, id);
        }
    }

    pub(crate) fn handle_heartbeat(
        &mut self,
        id: WorkerId,
        leases: impl IntoIterator<Item = LeaseId>,
    ) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        worker.heard_at = self.now;
        for lease in leases {
            if let Some(held) = self.leases.get_mut(&lease).filter(|held| held.worker == id) {
                held.renewed_at = self.now;
            }
        }
    }

    /// The worker's heartbeats are queued behind results that are still arriving.
    pub(crate) fn handle_still_sending(&mut self, id: WorkerId) {
        let leases = self.workers.get(&id).map(|worker| worker.leases.clone());
        self.handle_heartbeat(id, leases.unwrap_or_default());
    }

    /// Whether `worker` has yet to answer an offer of `run`.
    pub(crate) fn is_offered(&self, worker: WorkerId, run: RunId) -> bool {
        let standing = self.runs.get(&run).and_then(|run| run.standings.get(&worker));
        matches!(standing, Some(Standing::OfferedAt(_)))
    }

    /// There is no `probe` if the worker was asked for none.
    pub(crate) fn handle_ready(&mut self, worker: WorkerId, id: RunId, probe: Option<Probe>) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        let Some(standing @ Standing::OfferedAt(_)) = run.standings.get_mut(&worker) else {
            return;
        };
        *standing = Standing::Ready;
        match (&run.probe, probe) {
            (None, Some(probe)) if run.spec.traits.needs_probe => {
                run.probe = Some(probe.clone());
                self.commands.push_back(Command::RecordProbe { cell: run.cells[0].id, probe });
            }
            (Some(first), Some(probe)) if run.spec.reproducible && first.hash != probe.hash => {
                *standing = Standing::KeptOut(KeptOut::OtherProbe {
                    environment: probe.environment,
                    first_environment: first.environment.clone(),
                });
                self.commands.push_back(Command::Close { worker, run: id });
                return;
            }
            _ => {}
        }
        run.unchecked = false;
    }

    /// Takes `run` from a worker that is willing to compute it.
    pub(crate) fn keep_out(&mut self, worker: WorkerId, run: RunId, why: KeptOut) {
        if self.withdraw(worker, run, why) {
            self.commands.push_back(Command::Close { worker, run });
        }
    }

    /// The worker cannot compute `run`. Returns whether it had been offered it.
    pub(crate) fn handle_declined(&mut self, worker: WorkerId, run: RunId, reason: String) -> bool {
        self.withdraw(worker, run, KeptOut::Declined(reason))
    }

    fn withdraw(&mut self, worker: WorkerId, run: RunId, why: KeptOut) -> bool {
        let standing = self.runs.get_mut(&run).and_then(|run| run.standings.get_mut(&worker));
        let Some(standing) = standing.filter(|standing| !standing.is_kept_out()) else {
            return false;
        };
        *standing = Standing::KeptOut(why);
        let leases = self.workers[&worker].leases.iter().copied();
        let of_run = leases.filter(|lease| self.tasks[&self.leases[lease].task].run == run);
        of_run.collect::<Vec<_>>().into_iter().for_each(|lease| self.lose_lease(lease, false));
        true
    }

    pub(crate) fn handle_leaving(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.leaving = true;
        }
    }

    /// Forgets a worker. If it `died`, what it was computing may have been the cause.
    pub(crate) fn remove_worker(&mut self, id: WorkerId, died: bool) {
        let Some(worker) = self.workers.remove(&id) else { return };
        for run in self.runs.values_mut() {
            run.standings.remove(&id);
        }
        for (place, lease) in worker.leases.into_iter().enumerate() {
            self.lose_lease(lease, died && !worker.leaving && place < worker.spec.threads);
        }
    }

    pub(crate) fn workers(&self) -> impl Iterator<Item = &Worker> {
        self.workers.values()
    }

    pub(super) fn offer(&mut self, id: RunId, worker: WorkerId) {
        let Some(run) = self.runs.get_mut(&id) else { return };
        let (RunSpec { kind, revision, traits, .. }, spec) =
            (run.spec, &self.workers[&worker].spec);
        if traits.runs_foreign_code && !spec.allow_scripts {
            return;
        }
        if spec.models.contains(&(kind.into(), revision)) {
            run.standings.insert(worker, Standing::OfferedAt(self.now));
            let first_probe = traits.needs_probe && run.probe.is_none();
            self.commands.push_back(Command::Offer { worker, run: id, first_probe });
        } else {
            run.standings.insert(worker, Standing::KeptOut(KeptOut::LacksModel { kind, revision }));
        }
    }

    pub(super) fn renew_offers(&mut self) {
        let mut unanswered = Vec::new();
        for (&id, run) in &self.runs {
            for (&worker, standing) in &run.standings {
                if matches!(standing, Standing::OfferedAt(at) if self.now - *at > OFFER_INTERVAL) {
                    unanswered.push((id, worker));
                }
            }
        }
        unanswered.into_iter().for_each(|(run, worker)| self.offer(run, worker));
    }

    pub(super) fn expire_workers_and_leases(&mut self) {
        let now = self.now;
        let silent =
            self.workers.iter().filter(|(_, worker)| now - worker.heard_at > LEASE_TIMEOUT);
        for worker in silent.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.remove_worker(worker, true);
            self.commands.push_back(Command::Drop { worker });
        }
        let stale = self.leases.iter().filter(|(_, held)| now - held.renewed_at > LEASE_TIMEOUT);
        for (lease, worker) in stale.map(|(&id, held)| (id, held.worker)).collect::<Vec<_>>() {
            self.commands.push_back(Command::Revoke { worker, lease });
            self.lose_lease(lease, false);
        }
    }
}
