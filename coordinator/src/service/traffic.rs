//! Telling a worker on a slow link from one that has fallen silent.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Far more than pings come to between two looks.
const DATA_BYTES: u64 = 1_000;

/// How many bytes have come over a connection. Each of its requests carries one.
#[derive(Debug, Clone, Default)]
pub(crate) struct Traffic(Arc<AtomicU64>);

impl Traffic {
    pub(crate) fn add(&self, bytes: usize) {
        self.0.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// Whether data has come since the last call.
    pub(super) fn has_flowed(&self) -> bool {
        self.0.swap(0, Ordering::Relaxed) >= DATA_BYTES
    }
}
