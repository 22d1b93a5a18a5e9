//! Each lane's rows in the order of a key, in runs of equal keys: ties, groups or clusters.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask, Words};
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::columns::{everywhere, indicator};
pub(crate) use super::network::{sort, work};
use super::runs::Runs;

/// Rows with equal keys stay in their own order.
pub(crate) struct Order<V: Lanes> {
    /// The keys, rising. NA comes last as infinity, and infinity as the largest finite number.
    pub keys: Vec<V>,
    /// Where a run ends. Each NA is a run of its own.
    pub ends: Vec<V::Mask>,
    /// The row that each place holds, as the bits of an integer.
    origins: Vec<V>,
    /// Whether any lane was out of order.
    moved: bool,
    unsorted: Vec<V>,
}

impl<V: Lanes> Order<V> {
    pub(crate) fn new(n: usize) -> Self {
        let ends = vec![everywhere::<V>(); n];
        Self { keys: zeros(n), ends, origins: zeros(n), moved: false, unsorted: zeros(n) }
    }

    /// Where the key at `place` is not NA.
    #[inline(always)]
    pub(crate) fn is_known(&self, place: usize) -> V::Mask {
        self.keys[place].lt(V::splat(f64::INFINITY))
    }

    /// Sorts by `keys`.
    pub(crate) fn sort_by(&mut self, keys: &[V]) {
        self.keys.copy_from_slice(keys);
        self.sort();
    }

    /// Sorts by what [`Self::keys`] holds.
    pub(crate) fn sort(&mut self) {
        self.permute();
        self.join_within(V::splat(0.0));
    }

    /// [`Self::sort`], without finding the runs.
    ///
    /// What is sorted is each key with its row in place of its last bits, which halves the work.
    /// The few keys that differ only in those bits are then put right.
    pub(super) fn permute(&mut self) {
        vectorised!(V, {
            let last_bits = self.keys.len().next_power_of_two() as u64 - 1;
            let (largest, nowhere) = (V::splat(f64::MAX), !everywhere::<V>());
            let (mut previous, mut falls) = (V::splat(f64::NEG_INFINITY), nowhere);
            for (row, (key, packed)) in self.keys.iter_mut().zip(&mut self.origins).enumerate() {
                let below_infinity = key.min(largest) + V::splat(0.0);
                let bits = below_infinity.max(-largest).to_bits() & V::Words::splat(!last_bits);
                *packed =
                    V::from_bits(bits | V::Words::splat(row as u64) ^ reversal(bits, last_bits));
                *key = V::select(is_nan(*key), V::splat(f64::INFINITY), below_infinity);
                (previous, falls) = (*key, falls | key.lt(previous));
            }
            self.moved = falls.any();
            if self.moved {
                sort(&mut self.origins);
            }
            for origin in &mut self.origins {
                let bits = origin.to_bits();
                *origin =
                    V::from_bits(bits & V::Words::splat(last_bits) ^ reversal(bits, last_bits));
            }
            if !self.moved {
                return;
            }
            std::mem::swap(&mut self.keys, &mut self.unsorted);
            gather(&self.unsorted, &self.origins, &mut self.keys);
            let mut falls = nowhere;
            for pair in self.keys.windows(2) {
                falls = falls | pair[1].lt(pair[0]);
            }
            let lanes = falls.bits();
            (0..V::WIDTH).filter(|lane| lanes >> lane & 1 == 1).for_each(|lane| self.finish(lane));
        })
    }

    /// Sorts one lane that is nearly sorted.
    fn finish(&mut self, lane: usize) {
        let places = self.keys.iter().zip(&self.origins);
        let mut pairs: Vec<_> = places.map(|(k, o)| (k.lanes()[lane], o.lanes()[lane])).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for ((key, origin), pair) in self.keys.iter_mut().zip(&mut self.origins).zip(pairs) {
            (key.lanes_mut()[lane], origin.lanes_mut()[lane]) = pair;
        }
    }

    /// Makes one run of neighbours that differ by at most `gap`.
    pub(crate) fn join_within(&mut self, gap: V) {
        vectorised!(V, {
            for (end, pair) in self.ends.iter_mut().zip(self.keys.windows(2)) {
                let (low, high) = (pair[0], pair[1]);
                *end = !(low.lt(V::splat(f64::INFINITY)) & (low.eq(high) | (high - low).le(gap)));
            }
        })
    }

    /// The row that `place` holds in `lane`.
    #[inline(always)]
    pub(super) fn origin(&self, place: usize, lane: usize) -> usize {
        self.origins[place].lanes()[lane].to_bits() as usize
    }

    #[inline(always)]
    pub(crate) fn runs(&self) -> Runs<'_, V> {
        Runs(&self.ends)
    }

    /// Copies `column` in the sorted order.
    pub(crate) fn arrange(&self, column: &[V], out: &mut [V]) {
        if self.moved { gather(column, &self.origins, out) } else { out.copy_from_slice(column) }
    }

    /// `column` in the sorted order, copied to `spare` only if that is another order.
    pub(crate) fn arranged<'a>(&self, column: &'a [V], spare: &'a mut [V]) -> &'a [V] {
        if !self.moved {
            return column;
        }
        self.arrange(column, spare);
        spare
    }

    /// Undoes [`Self::arrange`].
    pub(crate) fn restore(&self, sorted: &[V], out: &mut [V]) {
        for (sorted, origins) in sorted.iter().zip(&self.origins) {
            for (lane, (value, origin)) in sorted.lanes().iter().zip(origins.lanes()).enumerate() {
                out[origin.to_bits() as usize].lanes_mut()[lane] = *value;
            }
        }
    }

    /// The rank at each place, shared equally within a run, and NA for NA.
    pub(crate) fn ranks(&self, out: &mut [V]) {
        vectorised!(V, {
            let (mut size, mut place) = (V::splat(0.0), V::splat(0.0));
            for (i, out) in out.iter_mut().enumerate() {
                place += V::splat(1.0);
                let middle = size.mul_add(V::splat(-0.5), place);
                *out = V::select(self.is_known(i), middle, V::splat(f64::NAN));
                size = (size + V::splat(1.0)) * indicator(!self.ends[i]);
            }
            self.runs().spread_last(out);
        })
    }

    /// The sums of t(t - 1) and of t(t - 1)(t - 2) over the runs' sizes t, which correct the
    /// variance of a rank statistic.
    pub(crate) fn ties(&self) -> Ties<V> {
        vectorised!(V, {
            let zero = V::splat(0.0);
            let (mut ties, mut before) = (Ties { pairs: zero, triples: zero }, zero);
            for &end in &self.ends {
                ties.pairs += V::splat(2.0) * before;
                ties.triples += V::splat(3.0) * before * (before - V::splat(1.0));
                before = V::select(end, zero, before + V::splat(1.0));
            }
            ties
        })
    }
}

/// How many ordered pairs, and ordered triples, of different rows share a key.
#[derive(Clone, Copy)]
pub(crate) struct Ties<V> {
    pub pairs: V,
    pub triples: V,
}

/// What turns a row into the last bits of a key, and back. In a negative key those count down.
#[inline(always)]
fn reversal<W: Words>(key: W, last_bits: u64) -> W {
    (key.shr(63) + W::splat(u64::MAX)) & W::splat(last_bits) ^ W::splat(last_bits)
}

fn gather<V: Lanes>(column: &[V], origins: &[V], out: &mut [V]) {
    for (out, origins) in out.iter_mut().zip(origins) {
        for (lane, (out, origin)) in out.lanes_mut().iter_mut().zip(origins.lanes()).enumerate() {
            *out = column[origin.to_bits() as usize].lanes()[lane];
        }
    }
}
