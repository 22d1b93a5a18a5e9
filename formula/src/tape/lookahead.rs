//! Fetches the next block of long vectors from memory while the present one is computed.
//!
//! A CPU fetches ahead only while a vector is being read, and a block is read in one short burst.
//! So whatever goes through blocks asks for a share of the next one between each two of its loops.

use std::ops::Range;

use replicarlo_numerics::lanes::prefetch;

use super::BLOCK;

/// A few vectors of up to so many bytes stay in the caches.
const CACHED_BYTES: usize = 512 << 10;
const LINE_BYTES: usize = 64;
/// With fewer rows, going through the vectors would cost more than asking for them.
const SMALLEST_SHARE: usize = 8;

/// The rows of the next block that are still to be asked for.
#[derive(Default)]
pub(crate) struct Lookahead {
    rows: Range<usize>,
    share: usize,
    n: usize,
}

impl Lookahead {
    /// For the block after `block` in vectors of `n` rows, in so many `shares`.
    #[inline(always)]
    pub(crate) fn after<V>(block: &Range<usize>, n: usize, shares: usize) -> Self {
        if n * size_of::<V>() <= CACHED_BYTES {
            return Self::default();
        }
        let rows = block.end..n.min(block.end + block.len().min(BLOCK));
        Self { share: rows.len().div_ceil(shares).max(SMALLEST_SHARE), rows, n }
    }

    /// Asks for the next share of `vectors`. Each holds any number of columns of `n` rows.
    #[inline(always)]
    pub(crate) fn fetch<'a, V: 'a>(&mut self, vectors: impl IntoIterator<Item = &'a [V]>) {
        if self.rows.is_empty() {
            return;
        }
        let share = self.rows.start..self.rows.end.min(self.rows.start + self.share);
        self.rows.start = share.end;
        for mut columns in vectors {
            while let Some((column, rest)) = columns.split_at_checked(self.n) {
                let entries = column[share.clone()].iter();
                entries.step_by(LINE_BYTES.div_ceil(size_of::<V>())).for_each(prefetch);
                columns = rest;
            }
        }
    }
}
