//! How long a portion is, and how many a worker holds.

use std::ops::Range;
use std::time::Duration;

use replicarlo_common::limits;

use super::RunSpec;
use super::cell::Cell;

/// Long enough that a commit costs nothing, short enough that a crash loses little.
const TARGET_SECONDS: f64 = 0.5;
/// Portions shrink towards this as a run ends, so that all threads finish together.
const SHORTEST_SECONDS: f64 = 0.01;
/// Large clusters get longer portions, to keep the commits near this rate.
const COMMITS_PER_SECOND: f64 = 1_000.0;
const LONGEST_SECONDS: f64 = 5.0;
/// A worker holds about this much work per thread, to cover the time of a commit.
const IN_HAND_SECONDS: f64 = 0.03;
/// An unmeasured cell is taken to be this many times as slow as the last one measured.
const CAUTION: f64 = 4.0;
const FIRST_PORTION: u64 = 256;
/// Fewer replicates than this leave SIMD lanes empty.
const SHORTEST_PORTION: u64 = 16;

/// How fast a run goes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    /// In its last result.
    seconds_per_replicate: Option<f64>,
    /// As expected of its last lease. Its last result may be from before portions grew.
    seconds_per_portion: f64,
}

/// What the sizes of a run's leases follow from.
pub(super) struct Sizing {
    pub(super) spec: RunSpec,
    pub(super) pace: Pace,
    /// The run's replicates that are still to be handed out.
    pub(super) open: u64,
    /// Of all workers together.
    pub(super) threads: usize,
}

impl Pace {
    pub(super) fn measure(&mut self, cell: &mut Cell, replicates: u64, elapsed: Duration) {
        let seconds = elapsed.as_secs_f64().max(1e-6);
        self.seconds_per_replicate = Some(seconds / replicates as f64);
        cell.seconds_per_replicate = self.seconds_per_replicate;
    }

    /// Notes a lease of `range`, and gives the seconds that it is expected to take.
    pub(super) fn expect(&mut self, cell: &Cell, range: &Range<u64>) -> f64 {
        let pace = cell.seconds_per_replicate.or(self.seconds_per_replicate);
        let seconds = pace.map_or(SHORTEST_SECONDS, |pace| pace * (range.end - range.start) as f64);
        self.seconds_per_portion = seconds;
        seconds
    }
}

impl Sizing {
    /// The next portion, from the front of the `open` range of `cell`.
    pub(super) fn portion(&self, cell: &Cell, open: Range<u64>) -> Range<u64> {
        let limit = open.end.min(self.spec.cuts.after(open.start));
        if let Some(length) = self.spec.portion {
            return open.start..limit.min(open.start.saturating_add(length));
        }
        let (first, shortest) = match self.spec.traits.fills_lanes {
            false => (1, 1),
            true => (FIRST_PORTION, SHORTEST_PORTION),
        };
        let length = self.seconds_per_replicate(cell).map_or(first, |pace| {
            let half_of_a_share = 0.5 * pace * self.open as f64 / self.threads as f64;
            let seconds = half_of_a_share.clamp(SHORTEST_SECONDS, self.target_seconds());
            ((seconds / pace) as u64).clamp(shortest, limits::REPLICATES)
        });
        if limit - open.start <= length + length / 2 {
            return open.start..limit;
        }
        // Ending on a multiple of a power of two makes the next portion a single node.
        let node = 1 << length.ilog2();
        let end = (open.start + length) / node * node;
        // A batch that two portions split would be computed for both.
        open.start..end.next_multiple_of(cell.batch).min(limit)
    }

    /// When a worker is to hand in what it has, should the portion turn out too long.
    pub(super) fn budget(&self) -> Option<Duration> {
        let bounded = self.spec.traits.runs_foreign_code || self.spec.portion.is_none();
        bounded.then(|| Duration::from_secs_f64(2.0 + self.target_seconds()))
    }

    /// How many of this run's leases a thread may have, counting the one being computed.
    pub(super) fn leases_per_thread(&self) -> usize {
        let Pace { seconds_per_replicate: Some(pace), seconds_per_portion: seconds } = self.pace
        else {
            return 1;
        };
        // A long portion in one worker's queue could leave another worker idle.
        let ending = pace * (self.open as f64) < seconds * self.threads as f64;
        if seconds > 2.0 * LONGEST_SECONDS || (ending && seconds > TARGET_SECONDS) {
            return 1;
        }
        (1 + (IN_HAND_SECONDS / seconds).ceil() as usize).min(limits::LEASES_PER_THREAD)
    }

    fn seconds_per_replicate(&self, cell: &Cell) -> Option<f64> {
        let cautious = self.pace.seconds_per_replicate.map(|pace| CAUTION * pace);
        cell.seconds_per_replicate.or(cautious)
    }

    fn target_seconds(&self) -> f64 {
        (self.threads as f64 / COMMITS_PER_SECOND).clamp(TARGET_SECONDS, LONGEST_SECONDS)
    }
}
