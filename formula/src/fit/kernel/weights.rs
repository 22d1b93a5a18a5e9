//! The prior weights of a `glm`, times any numbers of trials, and 0 in the rows that are not used.

use std::ops::Range;

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;

pub(super) struct Weights<V> {
    entries: Vec<V>,
    /// If all are 1, the first block serves for every other, and stays in the cache.
    pub are_ones: bool,
}

impl<V: Lanes> Weights<V> {
    pub(super) fn new(n: usize) -> Self {
        Self { entries: zeros(n), are_ones: false }
    }

    #[inline(always)]
    pub(super) fn of(&self, block: Range<usize>) -> &[V] {
        &self.entries[self.place(block)]
    }

    #[inline(always)]
    pub(super) fn of_mut(&mut self, block: Range<usize>) -> &mut [V] {
        let place = self.place(block);
        &mut self.entries[place]
    }

    /// Those that have to come from memory.
    #[inline(always)]
    pub(super) fn long(&self) -> &[V] {
        if self.are_ones { &[] } else { &self.entries }
    }

    #[inline(always)]
    fn place(&self, block: Range<usize>) -> Range<usize> {
        if self.are_ones { 0..block.len() } else { block }
    }
}
