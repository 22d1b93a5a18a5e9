//! The choice of the vectors that a tape runs in, which changes its speed and never its bits.

use replicarlo_numerics::lanes::{Job, Lanes, Level};

use super::Tape;

/// With more memory than this, a tape gains nothing from the widest lanes.
const WIDE_BYTES: usize = 16 << 20;
/// Up to this many numbers, pairs of vectors save more in steps than they lose in the cache.
const FEW_NUMBERS: usize = 4_000;

/// A type of lanes.
#[derive(Clone, Copy)]
pub(crate) struct Vectors {
    level: Level,
    is_wide: bool,
}

impl Vectors {
    /// Those that suit `tape` best.
    pub(crate) fn of(tape: &Tape) -> Self {
        let level = Level::current();
        if tape.memory() * level.dispatch(Width) * size_of::<f64>() > WIDE_BYTES {
            return Self::narrow();
        }
        // A block already spreads the cost of a step over many rows.
        let sweeps = tape.stages.iter().any(|stage| stage.rows.is_some());
        Self { level, is_wide: tape.numbers() <= FEW_NUMBERS && !sweeps }
    }

    /// Those of the current level, or else of the fastest that has only four lanes.
    pub(super) fn narrow() -> Self {
        let is_narrow = |level: &Level| level.dispatch(Width) <= 4;
        let current = Some(Level::current()).filter(is_narrow);
        let level = current.or_else(|| Level::available().into_iter().find(is_narrow));
        Self { level: level.unwrap_or(Level::current()), is_wide: false }
    }

    /// Does `job` in them.
    pub(crate) fn dispatch<J: Job>(self, job: J) -> J::Output {
        if self.is_wide { self.level.dispatch_wide(job) } else { self.level.dispatch(job) }
    }
}

struct Width;

impl Job for Width {
    type Output = usize;

    fn run<V: Lanes>(self) -> usize {
        V::WIDTH
    }
}
