//! What a thread is asked to compute.

use std::ops::Range;
use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;

/// The replicates wanted, and when to settle for a prefix of them.
pub struct Request {
    /// The replicates.
    pub range: Range<u64>,
    /// Whether their rows are wanted as well as their summaries.
    pub keep_rows: bool,
    /// Begin no more replicates after this long.
    pub budget: Duration,
    /// Begin no more replicates once the rows take this much.
    pub room_bytes: usize,
    /// Stop at once, even before the first replicate is done.
    pub halt: CancellationToken,
}

impl Request {
    /// All of `range`, however long it takes.
    pub fn whole(range: Range<u64>, keep_rows: bool) -> Self {
        let halt = CancellationToken::new();
        Self { range, keep_rows, budget: Duration::MAX, room_bytes: usize::MAX, halt }
    }

    /// Whether to stop, after working since `began` on rows that take `bytes`.
    pub fn is_spent(&self, began: Instant, bytes: usize) -> bool {
        began.elapsed() >= self.budget || bytes >= self.room_bytes || self.halt.is_cancelled()
    }
}
