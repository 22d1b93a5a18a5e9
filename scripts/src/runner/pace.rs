//! How many replicates to ask an interpreter for at once.

use std::ops::Range;
use std::time::Duration;

use super::ATTEMPTS;

/// A batch is long enough that the round trip is negligible, and short enough to stop after.
const BATCH_TIME: Duration = Duration::from_millis(50);
const LONGEST_BATCH: u64 = 4_096;

/// How many replicates to ask for at once, learnt from how long they take.
#[derive(Default)]
pub(super) struct Pace {
    pub(super) batch: u64,
    pub(super) per_replicate: Duration,
}

impl Pace {
    pub(super) fn learn(&mut self, count: u64, took: Duration) {
        self.per_replicate = took / count as u32;
        let fitting = BATCH_TIME.as_nanos() / self.per_replicate.as_nanos().max(1);
        self.batch = (fitting as u64).min(4 * self.batch.max(1)).min(LONGEST_BATCH);
    }
}

/// The replicates that may have broken an interpreter. Rows can be lost with it, so these are run
/// one at a time until the culprit is known.
#[derive(Default)]
pub(super) struct Suspects {
    range: Range<u64>,
    /// The last replicate that broke one when no other could have, and how often it has.
    culprit: (u64, u32),
}

impl Suspects {
    pub(super) fn include(&self, replicate: u64) -> bool {
        self.range.contains(&replicate)
    }

    /// Notes a break with these replicates unanswered. Says whether the first has had its attempts.
    pub(super) fn convict(&mut self, unanswered: Range<u64>) -> bool {
        if unanswered.end - unanswered.start == 1 {
            let earlier = if self.culprit.0 == unanswered.start { self.culprit.1 } else { 0 };
            self.culprit = (unanswered.start, earlier + 1);
        }
        let convicted = self.culprit == (unanswered.start, ATTEMPTS);
        let end = if convicted { 0 } else { self.range.end.max(unanswered.end) };
        self.range = unanswered.start..end;
        convicted
    }
}
