//! Which connections may stay, when file descriptors are short or a peer says nothing.
//!
//! A new connection waits in the *lobby* until a call with a valid token admits it. One that makes
//! no call is closed after a while, and sooner if a newcomer needs its descriptor.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use replicarlo_proto::Role;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};
use tokio_util::sync::CancellationToken;

use crate::service::Budget;

/// For the TLS handshake and the first call.
const LOBBY_TIME: Duration = Duration::from_secs(10);
/// The same, while newcomers wait.
const CROWDED_LOBBY_TIME: Duration = Duration::from_millis(500);
const RECHECK: Duration = Duration::from_millis(50);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Seats {
    pub(super) budget: Budget,
    state: Mutex<State>,
    freed: Notify,
}

#[derive(Default)]
struct State {
    last_number: u64,
    /// Oldest first.
    lobby: BTreeMap<u64, Newcomer>,
    admitted: BTreeMap<u64, Role>,
    counts: Counts,
    warned_at: Option<Instant>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) connections: usize,
    workers: usize,
    pub(super) refused: u64,
    /// Closed in the lobby.
    pub(super) closed: u64,
}

struct Newcomer {
    since: Instant,
    /// It has called a service that needs no token, and may be watching the coordinator's health.
    has_called: bool,
    close: CancellationToken,
}

/// One connection's claim on a descriptor.
pub(super) struct Seat {
    seats: Arc<Seats>,
    number: u64,
    pub(super) close: CancellationToken,
}

/// Why a connection with a valid token is not admitted.
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error(
    "it may open only {open_files} files, which leaves room for {room} {}; raise its hard limit \
     (`ulimit -Hn`), or use fewer workers with more --threads each",
    if *role == Role::Worker { "workers" } else { "workers and clients" }
)]
pub(super) struct Full {
    open_files: usize,
    room: usize,
    role: Role,
}

impl Seats {
    pub(super) fn new(budget: Budget) -> Arc<Self> {
        Arc::new(Self { budget, state: Mutex::default(), freed: Notify::new() })
    }

    /// A place in the lobby, once there is a descriptor for it.
    pub(super) async fn take(self: &Arc<Self>) -> Seat {
        while self.counts().connections >= self.budget.connections {
            self.close_in_lobby(1, |newcomer| newcomer.since.elapsed() >= CROWDED_LOBBY_TIME);
            _ = timeout(RECHECK, self.freed.notified()).await;
        }
        let (mut state, close) = (self.lock(), CancellationToken::new());
        state.last_number += 1;
        state.counts.connections += 1;
        let newcomer = Newcomer { since: Instant::now(), has_called: false, close: close.clone() };
        let number = state.last_number;
        state.lobby.insert(number, newcomer);
        Seat { seats: self.clone(), number, close }
    }

    /// Closes the connections that have had their time and made no call.
    pub(super) fn close_silent(&self) {
        self.close_in_lobby(usize::MAX, |newcomer| {
            !newcomer.has_called && newcomer.since.elapsed() >= LOBBY_TIME
        });
    }

    pub(super) fn counts(&self) -> Counts {
        self.lock().counts
    }

    fn close_in_lobby(&self, most: usize, is_due: impl Fn(&Newcomer) -> bool) {
        let State { lobby, counts, .. } = &mut *self.lock();
        for (_, newcomer) in lobby.extract_if(.., |_, newcomer| is_due(newcomer)).take(most) {
            newcomer.close.cancel();
            counts.closed += 1;
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    /// The connection has made a call with the token of `role`.
    pub(super) fn admit(&self, role: Role) -> Result<(), Full> {
        let (Budget { open_files, admitted, workers, .. }, mut state) =
            (self.seats.budget, self.seats.lock());
        if state.admitted.contains_key(&self.number) {
            return Ok(());
        }
        let full = if role == Role::Worker && state.counts.workers >= workers {
            Full { open_files, room: workers, role }
        } else if state.admitted.len() >= admitted {
            Full { open_files, room: admitted, role: Role::Client }
        } else {
            state.lobby.remove(&self.number);
            state.admitted.insert(self.number, role);
            state.counts.workers += usize::from(role == Role::Worker);
            return Ok(());
        };
        state.counts.refused += 1;
        if state.warned_at.is_none_or(|at| at.elapsed() >= WARNING_INTERVAL) {
            state.warned_at = Some(Instant::now());
            tracing::warn!("the coordinator is refusing connections: {full}");
        }
        Err(full)
    }

    /// The connection has made a call that needs no token.
    pub(super) fn note_call(&self) {
        self.seats
            .lock()
            .lobby
            .entry(self.number)
            .and_modify(|newcomer| newcomer.has_called = true);
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut state = self.seats.lock();
        state.lobby.remove(&self.number);
        let role = state.admitted.remove(&self.number);
        state.counts.workers -= usize::from(role == Some(Role::Worker));
        state.counts.connections -= 1;
        self.seats.freed.notify_one();
    }
}
