//! Sets of replicates.

use std::collections::BTreeMap;
use std::ops::Range;

/// A set of replicates, held as ranges that neither overlap nor touch.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RangeSet {
    ends_by_start: BTreeMap<u64, u64>,
    count: u64,
}

impl RangeSet {
    /// How many replicates it holds.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Its ranges, in order.
    pub fn ranges(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.ends_by_start.iter().map(|(&start, &end)| start..end)
    }

    /// The parts of `range` that it lacks.
    pub(crate) fn gaps(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        let mut end = range.end;
        for held in self.touching(&range) {
            gaps.push(held.end..end);
            end = held.start;
        }
        gaps.push(range.start..end);
        gaps.into_iter().rev().filter(|gap| !gap.is_empty()).collect()
    }

    /// Adds `range`.
    pub fn insert(&mut self, range: Range<u64>) {
        let mut joined = range.clone();
        for held in self.take_touching(&range) {
            joined = joined.start.min(held.start)..joined.end.max(held.end);
        }
        self.put(joined);
    }

    pub(crate) fn remove(&mut self, range: Range<u64>) {
        for held in self.take_touching(&range) {
            self.put(held.start..range.start);
            self.put(range.end..held.end);
        }
    }

    /// How many replicates from 0 it holds without a gap.
    pub(crate) fn prefix(&self) -> u64 {
        self.ends_by_start.get(&0).copied().unwrap_or(0)
    }

    /// The ranges that overlap or touch `range`, last first; none if it is empty.
    fn touching(&self, range: &Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let before = self.ends_by_start.range(..=range.end).rev().map(|(&start, &end)| start..end);
        before.take_while(|held| held.end >= range.start && !range.is_empty())
    }

    fn take_touching(&mut self, range: &Range<u64>) -> Vec<Range<u64>> {
        let taken: Vec<_> = self.touching(range).collect();
        for held in &taken {
            self.ends_by_start.remove(&held.start);
            self.count -= held.end - held.start;
        }
        taken
    }

    fn put(&mut self, range: Range<u64>) {
        if !range.is_empty() {
            self.count += range.end - range.start;
            self.ends_by_start.insert(range.start, range.end);
        }
    }
}

/// The replicates in both ranges.
pub(crate) fn overlap(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_range_set_behaves_as_a_set_of_bits() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let bits = |range: Range<u64>| range.fold(0u64, |bits, i| bits | 1 << i);
        let (mut set, mut model) = (RangeSet::default(), 0);
        for _ in 0..5_000 {
            let range = rng.next_u64() % 40..rng.next_u64() % 40;
            let gaps = set.gaps(range.clone());
            assert_eq!(gaps.into_iter().map(bits).sum::<u64>(), bits(range.clone()) & !model);
            if rng.next_u64() % 2 == 0 {
                set.insert(range.clone());
                model |= bits(range);
            } else {
                set.remove(range.clone());
                model &= !bits(range);
            }
            assert_eq!(set.ranges().map(bits).sum::<u64>(), model);
            assert_eq!(set.count(), u64::from(model.count_ones()));
            assert_eq!(set.prefix(), u64::from(model.trailing_ones()));
        }
    }
}
