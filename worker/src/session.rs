//! What a worker holds for the length of one connection: runs, leases and unsent messages.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use replicarlo_common::limits;
use replicarlo_common::text::{abridged, printable};
use replicarlo_proto::v1::coordinator_message::Message as Incoming;
use replicarlo_proto::v1::declined::Fault;
use replicarlo_proto::v1::worker_message::Message as Outgoing;
use replicarlo_proto::v1::{CoordinatorMessage, Declined, Heartbeat, Lease, Leaving, Offer, Ready};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::ComputeError;
use crate::jobs::{self, Loader};
use crate::outbox::{Encoded, Outbox};
use crate::pool::{Run, Turn};

pub(crate) struct Session {
    loader: Loader,
    /// The bound on tasks, and on leases: well above what a coordinator has reason to send.
    most_held: usize,
    /// The parent of each run's token, which is the parent of each of its leases'.
    ended: CancellationToken,
    runs: BTreeMap<u64, Offered>,
    leases: BTreeMap<u64, Held>,
    tasks: JoinSet<Finished>,
    heartbeat_due: bool,
    leaving_due: bool,
    /// The runs whose state the coordinator has yet to hear.
    answers_due: BTreeSet<u64>,
    outbox: Outbox,
    unacknowledged: usize,
}

struct Offered {
    closed: CancellationToken,
    state: State,
}

enum State {
    Loading,
    Ready(Arc<Run>, Ready),
    Declined(ComputeError),
}

/// A lease that is queued, being computed or being sent.
struct Held {
    run: u64,
    halt: CancellationToken,
}

enum Finished {
    Load { run: u64, result: Result<Option<(Arc<Run>, Ready)>, ComputeError> },
    Lease { id: u64, result: Result<Option<Encoded>, ComputeError> },
}

impl Session {
    pub(crate) fn new(loader: Loader) -> Self {
        let most_held = 2 * loader.threads * limits::LEASES_PER_THREAD + limits::ACTIVE_RUNS;
        Self {
            loader,
            most_held,
            ended: CancellationToken::new(),
            runs: BTreeMap::new(),
            leases: BTreeMap::new(),
            tasks: JoinSet::new(),
            heartbeat_due: false,
            leaving_due: false,
            answers_due: BTreeSet::new(),
            outbox: Outbox::default(),
            unacknowledged: 0,
        }
    }

    pub(crate) fn receive(&mut self, received: CoordinatorMessage) {
        // What is ignored here is not lost: offers are repeated, and leases lapse.
        let has_room =
            !self.is_leaving() && self.tasks.len().max(self.leases.len()) < self.most_held;
        match received.message {
            Some(Incoming::Offer(offer)) if has_room => self.consider(offer),
            Some(Incoming::Lease(lease)) if has_room => self.accept(lease),
            Some(Incoming::Revoke(revoke)) => self.drop_leases(|id, _| id == revoke.lease),
            Some(Incoming::Acknowledge(answer)) => {
                self.unacknowledged = self.unacknowledged.saturating_sub(1);
                if !answer.refusal.is_empty() {
                    tracing::debug!("a result was not used: {}", printable(&answer.refusal));
                }
            }
            Some(Incoming::Close(close)) => {
                self.release(close.run);
                self.runs.remove(&close.run);
                self.answers_due.remove(&close.run);
            }
            _ => {}
        }
    }

    /// Waits for a load or a lease to finish, and takes its result. It is safe to cancel.
    pub(crate) async fn collect(&mut self) {
        match self.tasks.join_next().await {
            Some(Ok(Finished::Load { run, result })) => self.loaded(run, result),
            Some(Ok(Finished::Lease { id, result })) => self.computed(id, result),
            Some(Err(error)) => tracing::error!("a task of the worker failed: {error}"),
            None => std::future::pending().await,
        }
    }

    pub(crate) fn beat(&mut self) {
        self.heartbeat_due = true;
    }

    /// Cuts all work short. The prefixes that were finished are still sent.
    pub(crate) fn leave(&mut self) {
        self.leaving_due = true;
        self.ended.cancel();
    }

    pub(crate) fn is_leaving(&self) -> bool {
        self.ended.is_cancelled()
    }

    pub(crate) fn has_left(&self) -> bool {
        let settled = self.leases.is_empty() && self.unacknowledged == 0;
        self.is_leaving() && settled && !self.has_outgoing()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.tasks.is_empty() && self.outbox.is_empty()
    }

    pub(crate) fn has_outgoing(&self) -> bool {
        let short = self.leaving_due || self.heartbeat_due || !self.answers_due.is_empty();
        short || !self.outbox.is_empty()
    }

    /// Short messages overtake the pieces of results.
    pub(crate) fn next_outgoing(&mut self) -> Option<Outgoing> {
        if std::mem::take(&mut self.leaving_due) {
            return Some(Outgoing::Leaving(Leaving {}));
        }
        if std::mem::take(&mut self.heartbeat_due) {
            let leases = self.leases.keys().copied().collect();
            return Some(Outgoing::Heartbeat(Heartbeat { leases }));
        }
        if let Some(run) = self.answers_due.pop_first() {
            return self.answer(run);
        }
        let piece = self.outbox.next_piece()?;
        if piece.last {
            self.leases.remove(&piece.lease);
            self.unacknowledged += 1;
        }
        Some(Outgoing::Result(piece))
    }

    fn answer(&self, run: u64) -> Option<Outgoing> {
        match &self.runs.get(&run)?.state {
            State::Loading => None,
            State::Ready(_, ready) => Some(Outgoing::Ready(ready.clone())),
            State::Declined(ComputeError { fault, reason }) => {
                let reason = abridged(reason, limits::REASON_BYTES).into_owned();
                Some(Outgoing::Declined(Declined {
                    run,
                    fault: Fault::from(*fault).into(),
                    reason,
                }))
            }
        }
    }

    fn consider(&mut self, offer: Offer) {
        let run = offer.run;
        if self.runs.contains_key(&run) {
            self.answers_due.insert(run);
            return;
        }
        if self.runs.len() >= limits::ACTIVE_RUNS {
            self.runs.retain(|_, offered| !matches!(offered.state, State::Declined(_)));
            self.answers_due.retain(|run| self.runs.contains_key(run));
        }
        if self.runs.len() < limits::ACTIVE_RUNS {
            let closed = self.ended.child_token();
            let loading = self.loader.clone().load(offer, closed.clone());
            self.tasks.spawn(async move { Finished::Load { run, result: loading.await } });
            self.runs.insert(run, Offered { closed, state: State::Loading });
        }
    }

    fn loaded(&mut self, run: u64, result: Result<Option<(Arc<Run>, Ready)>, ComputeError>) {
        let awaited = |offered: &&mut Offered| matches!(offered.state, State::Loading);
        let Some(offered) = self.runs.get_mut(&run).filter(awaited) else { return };
        match result {
            Ok(Some((loaded, ready))) if !loaded.closed.is_cancelled() => {
                offered.state = State::Ready(loaded, ready);
                self.answers_due.insert(run);
            }
            Ok(_) => {
                self.release(run);
                self.runs.remove(&run);
            }
            Err(error) => self.decline(run, error),
        }
    }

    fn accept(&mut self, lease: Lease) {
        let state = self.runs.get(&lease.run).map(|offered| &offered.state);
        let (Some(State::Ready(run, _)), None) = (state, self.leases.get(&lease.id)) else {
            return;
        };
        let (id, halt) = (lease.id, run.closed.child_token());
        self.leases.insert(id, Held { run: lease.run, halt: halt.clone() });
        let job = move |computer: &mut _| jobs::compute(computer, lease, halt);
        let computing = self.loader.pool.submit(run.clone(), Turn::Last, job);
        self.tasks.spawn(async move { Finished::Lease { id, result: computing.await } });
    }

    fn computed(&mut self, id: u64, result: Result<Option<Encoded>, ComputeError>) {
        let Some(&Held { run, .. }) = self.leases.get(&id) else { return };
        match result {
            Ok(Some(result)) => self.outbox.push(result),
            Ok(None) => drop(self.leases.remove(&id)),
            Err(error) => self.decline(run, error),
        }
    }

    fn decline(&mut self, run: u64, error: ComputeError) {
        self.release(run);
        // The signal that stops a worker may have reached its interpreters too.
        let leaving = self.is_leaving();
        let Some(offered) = self.runs.get_mut(&run).filter(|_| !leaving) else { return };
        if self.loader.remote {
            tracing::warn!("declining a run: {}", printable(&error.reason));
        }
        offered.state = State::Declined(error);
        self.answers_due.insert(run);
    }

    /// Stops all work for `run`, and frees what threads keep for it.
    fn release(&mut self, run: u64) {
        if let Some(offered) = self.runs.get(&run) {
            offered.closed.cancel();
        }
        self.drop_leases(|_, held| held.run == run);
        self.loader.pool.sweep();
    }

    fn drop_leases(&mut self, unwanted: impl Fn(u64, &Held) -> bool) {
        for (_, held) in self.leases.extract_if(.., |&id, held| unwanted(id, held)) {
            held.halt.cancel();
        }
        self.outbox.retain(|id| self.leases.contains_key(&id));
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.ended.cancel();
        self.loader.pool.sweep();
    }
}
