//! Rows that were not kept, computed again for a measure that needs them.

use std::ops::Range;
use std::sync::mpsc;

use replicarlo_common::Malformed;
use replicarlo_common::model::Model;
use replicarlo_common::rows::Rows;

use crate::store::StoreError;

/// The size of a block of rows. Each thread holds at most two.
const BLOCK_BYTES: usize = 1 << 20;
/// Fewer replicates than this would waste lanes.
const FEWEST: u64 = 16;
/// Slow replicates are cut into at least this many blocks for each thread, to keep them all busy.
const BLOCKS_PER_THREAD: u64 = 4;
/// More threads than this outrun the one that reads their rows.
const MOST_THREADS: usize = 16;

/// Gives `visit` the rows of `ranges`, in order.
pub(super) fn scan<E: From<StoreError>>(
    model: &dyn Model,
    ranges: &[Range<u64>],
    mut visit: impl FnMut(&Rows) -> Result<(), E>,
) -> Result<(), E> {
    let threads =
        std::thread::available_parallelism().map_or(1, |cpus| cpus.get().min(MOST_THREADS));
    let replicates: u64 = ranges.iter().map(|range| range.end - range.start).sum();
    let fitting = BLOCK_BYTES / Rows::blank(model.outcomes(), 0, 1).bytes().max(1);
    let shared = replicates / (BLOCKS_PER_THREAD * threads as u64);
    let size = shared.min(fitting as u64).max(1).next_multiple_of(FEWEST);
    let blocks = ranges.iter().flat_map(|range| {
        range.clone().step_by(size as usize).map(move |start| start..range.end.min(start + size))
    });
    std::thread::scope(|scope| {
        let start = |first: usize| {
            let (sender, receiver) = mpsc::sync_channel(1);
            let mut share = blocks.clone().skip(first).step_by(threads);
            scope.spawn(move || share.all(|block| sender.send(rows(model, block)).is_ok()));
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        let mut in_order = receivers.iter().cycle().map_while(|receiver| receiver.recv().ok());
        in_order.try_for_each(|rows| {
            visit(&rows.map_err(|fault| StoreError::Damaged(fault.to_string()))?)
        })
    })
}

fn rows(model: &dyn Model, range: Range<u64>) -> Result<Rows, Malformed> {
    let mut rows = Rows::blank(model.outcomes(), range.start, (range.end - range.start) as usize);
    model.simulator(&model.streams().checkpoint(range.start))?.fill(&mut rows);
    Ok(rows)
}
