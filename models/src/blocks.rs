//! Runs a built-in model block by block, in memory that does not grow with the portion.

use std::ops::Range;
use std::time::{Duration, Instant};

use replicarlo_common::Malformed;
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Forest;

use crate::Model;

/// Fewer replicates than this would leave lanes empty.
const FEWEST: u64 = 16;
/// Fewer than this are slow to summarise, however well they fit a cache.
const FEWEST_WHEN_QUICK: u64 = 256;
/// A block is written and then summarised, so it should stay in the second-level cache.
const BLOCK_BYTES: usize = 256 << 10;
/// Between blocks the caller can stop.
const BLOCK_TIME: Duration = Duration::from_millis(20);

/// Computes portions of one cell, in blocks whose size it learns. The bits do not depend on that.
#[derive(Debug)]
pub struct Blocks {
    /// A power of two.
    size: u64,
}

impl Default for Blocks {
    fn default() -> Self {
        Self { size: FEWEST }
    }
}

impl Blocks {
    /// The summaries of `range`, which are `None` if it is empty, and its rows if they are kept.
    /// It settles for a prefix once `is_enough`, which is told the bytes of rows kept so far.
    pub fn compute(
        &mut self,
        model: &dyn Model,
        range: Range<u64>,
        keep_rows: bool,
        mut is_enough: impl FnMut(usize) -> bool,
    ) -> Result<(Option<Portion>, Option<Rows>), Malformed> {
        let mut next = range.start;
        let mut simulator = model.simulator(&model.streams().checkpoint(next))?;
        let mut rows = keep_rows.then(|| Rows::blank(model.outcomes(), next, 0));
        let (mut block, mut forest) = (Rows::default(), Forest::default());
        while next < range.end {
            // Ending on a multiple of the size makes each whole block one node of the merge tree.
            let end = (next + 1).next_multiple_of(self.size).min(range.end);
            if block.len as u64 != end - next {
                block = Rows::blank(model.outcomes(), next, (end - next) as usize);
            }
            block.start = next;
            let began = Instant::now();
            simulator.fill(&mut block);
            forest.add_rows(&block);
            self.learn(&block, began.elapsed());
            if let Some(rows) = &mut rows {
                rows.append(&block);
            }
            next = end;
            if is_enough(rows.as_ref().map_or(0, Rows::bytes)) {
                break;
            }
        }
        Ok((Portion::from_forest(forest), rows))
    }

    fn learn(&mut self, block: &Rows, took: Duration) {
        let has_room =
            self.size < FEWEST_WHEN_QUICK || 2 * block.bytes().max(8 * block.len) <= BLOCK_BYTES;
        if took > BLOCK_TIME {
            self.size = FEWEST.max(self.size / 2);
        } else if block.len as u64 == self.size && 2 * took < BLOCK_TIME && has_room {
            self.size *= 2;
        }
    }
}
