//! Runs a built-in model block by block, in memory that does not grow with the portion.

use std::time::{Duration, Instant};

use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::Forest;
use replicarlo_models::Model;

use crate::computer::Request;
use crate::{ComputeError, Computed};

/// Fewer replicates than this would leave lanes empty.
const FEWEST: u64 = 16;
/// A block is written and then summarised, so it should stay in the second-level cache.
const BLOCK_BYTES: usize = 256 << 10;
/// Between blocks the thread notices a halt, or the end of its budget.
const BLOCK_TIME: Duration = Duration::from_millis(20);

/// The replicates in a block: a power of two, learnt from how long blocks take.
pub(crate) struct BlockSize(u64);

impl Default for BlockSize {
    fn default() -> Self {
        Self(FEWEST)
    }
}

impl BlockSize {
    fn learn(&mut self, block: &Rows, took: Duration) {
        if took > BLOCK_TIME {
            self.0 = FEWEST.max(self.0 / 2);
        } else if block.len as u64 == self.0
            && 2 * took < BLOCK_TIME
            && 2 * block.bytes().max(8 * block.len) <= BLOCK_BYTES
        {
            self.0 *= 2;
        }
    }
}

pub(crate) fn compute(
    model: &dyn Model,
    request: &Request,
    size: &mut BlockSize,
) -> Result<Option<Computed>, ComputeError> {
    let began = Instant::now();
    let mut next = request.range.start;
    let mut simulator = model.simulator(&model.streams().checkpoint(next))?;
    let mut rows = request.keep_rows.then(|| Rows::blank(model.outcomes(), next, 0));
    let (mut block, mut forest) = (Rows::default(), Forest::default());
    while next < request.range.end {
        // Ending on a multiple of the size makes each whole block one node of the merge tree.
        let end = (next + 1).next_multiple_of(size.0).min(request.range.end);
        if block.len as u64 != end - next {
            block = Rows::blank(model.outcomes(), next, (end - next) as usize);
        }
        block.start = next;
        let block_began = Instant::now();
        simulator.fill(&mut block);
        forest.add_rows(&block);
        size.learn(&block, block_began.elapsed());
        if let Some(rows) = &mut rows {
            rows.append(&block);
        }
        next = end;
        if request.is_spent(began, rows.as_ref().map_or(0, Rows::bytes)) {
            break;
        }
    }
    let (portion, elapsed) = (Portion::from_forest(forest), began.elapsed());
    Ok(portion.map(|portion| Computed { portion, rows, disturbed: false, elapsed }))
}
