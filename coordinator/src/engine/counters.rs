//! What has happened since the coordinator started, for its metrics.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug, Default)]
pub(crate) struct Counters {
    pub(crate) portions: Counter,
    pub(crate) replicates: Counter,
    /// Results that came late or twice.
    pub(crate) unused_results: Counter,
    pub(crate) dismissed_workers: Counter,
    pub(crate) failed_audits: Counter,
    pub(crate) completed_runs: Counter,
    pub(crate) cancelled_runs: Counter,
    pub(crate) failed_runs: Counter,
    /// Time in which the engine's thread was not waiting for events.
    pub(crate) busy_us: Counter,
}

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn add(&self, count: u64) {
        self.0.fetch_add(count, Ordering::Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
