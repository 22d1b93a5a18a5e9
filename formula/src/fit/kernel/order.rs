//! Each lane's rows in the order of a key, in runs of equal keys: ties, groups or clusters.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask, Words};
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::columns::{everywhere, indicator, only};

pub(crate) struct Order<V: Lanes> {
    /// The keys, rising. NA comes last as infinity, and infinity as the largest finite number.
    pub keys: Vec<V>,
    /// Where a run ends. Each NA is a run of its own.
    pub ends: Vec<V::Mask>,
    /// Whether any lane has a run of several rows.
    pub tied: bool,
    /// The row that each place holds, as the bits of an integer.
    origins: Vec<V>,
    /// Whether any lane was out of order.
    moved: bool,
}

impl<V: Lanes> Order<V> {
    pub(crate) fn new(n: usize) -> Self {
        let ends = vec![everywhere::<V>(); n];
        Self { keys: zeros(n), ends, tied: false, origins: zeros(n), moved: false }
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
        vectorised!(V, {
            let mut previous = V::splat(f64::NEG_INFINITY);
            let mut falls = !everywhere::<V>();
            for (i, (key, origin)) in self.keys.iter_mut().zip(&mut self.origins).enumerate() {
                *key =
                    V::select(is_nan(*key), V::splat(f64::INFINITY), key.min(V::splat(f64::MAX)));
                *origin = V::from_bits(V::Words::splat(i as u64));
                falls = falls | key.lt(previous);
                previous = *key;
            }
            // The network leaves a sorted lane as it is, so skipping it changes no lane.
            self.moved = falls.any();
            if self.moved {
                merge_exchange::<V, true>(&mut self.keys, &mut self.origins);
            }
            self.join_within(V::splat(0.0));
        })
    }

    /// Makes one run of neighbours that differ by at most `gap`.
    pub(crate) fn join_within(&mut self, gap: V) {
        vectorised!(V, {
            let mut all_end = everywhere::<V>();
            for i in 1..self.keys.len() {
                let (low, high) = (self.keys[i - 1], self.keys[i]);
                let end = !(self.is_known(i) & (low.eq(high) | (high - low).le(gap)));
                self.ends[i - 1] = end;
                all_end = all_end & end;
            }
            self.tied = !all_end.all();
        })
    }

    /// Copies `column` in the sorted order.
    pub(crate) fn arrange(&self, column: &[V], out: &mut [V]) {
        if !self.moved {
            return out.copy_from_slice(column);
        }
        for (out, origins) in out.iter_mut().zip(&self.origins) {
            for (lane, (out, origin)) in out.lanes_mut().iter_mut().zip(origins.lanes()).enumerate()
            {
                *out = column[origin.to_bits() as usize].lanes()[lane];
            }
        }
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

    /// Replaces each value by the sum of its run so far.
    pub(crate) fn accumulate(&self, values: &mut [V]) {
        vectorised!(V, {
            let (mut sum, mut begins) = (V::splat(0.0), everywhere::<V>());
            for (value, &end) in values.iter_mut().zip(&self.ends) {
                sum = V::select(begins, *value, sum + *value);
                (*value, begins) = (sum, end);
            }
        })
    }

    /// Replaces each value by the last of its run.
    pub(crate) fn spread_last(&self, values: &mut [V]) {
        vectorised!(V, {
            let mut last = V::splat(0.0);
            for (value, &end) in values.iter_mut().zip(&self.ends).rev() {
                last = V::select(end, *value, last);
                *value = last;
            }
        })
    }

    /// Replaces each value by the first of its run.
    pub(crate) fn spread_first(&self, values: &mut [V]) {
        vectorised!(V, {
            let (mut first, mut begins) = (V::splat(0.0), everywhere::<V>());
            for (value, &end) in values.iter_mut().zip(&self.ends) {
                first = V::select(begins, *value, first);
                (*value, begins) = (first, end);
            }
        })
    }

    /// Replaces each value by the sum of its run.
    pub(crate) fn total(&self, values: &mut [V]) {
        self.accumulate(values);
        self.spread_last(values);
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
            self.spread_last(out);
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

/// Sorts `keys`, which must not be NaN.
pub(crate) fn sort<V: Lanes>(keys: &mut [V]) {
    vectorised!(V, { merge_exchange::<V, false>(keys, &mut []) })
}

/// Batcher's sorting network (Knuth, TAOCP 5.2.2, algorithm M). It compares the same places
/// whatever the keys are, so all lanes sort at once.
#[inline(always)]
fn merge_exchange<V: Lanes, const TRACKED: bool>(keys: &mut [V], origins: &mut [V]) {
    let n = keys.len();
    let origins = if TRACKED { &mut origins[..n] } else { origins };
    let top = n.next_power_of_two() / 2;
    let mut bit = top;
    while bit > 0 {
        let (mut span, mut wanted, mut distance) = (top, 0, bit);
        loop {
            // The places below n - distance in which `bit` is as wanted.
            let mut i = wanted;
            while i + distance < n {
                let j = i + distance;
                let (a, b) = (keys[i], keys[j]);
                (keys[i], keys[j]) = (b.min(a), a.max(b));
                if TRACKED {
                    // Two selections would compile to a masked store, which is slow on AMD's CPUs.
                    let (from_a, from_b) = (origins[i].to_bits(), origins[j].to_bits());
                    let change = only(b.lt(a), V::from_bits(from_a ^ from_b)).to_bits();
                    origins[i] = V::from_bits(from_a ^ change);
                    origins[j] = V::from_bits(from_b ^ change);
                }
                i += 1;
                i += (i & bit) ^ wanted;
            }
            if span == bit {
                break;
            }
            (distance, span, wanted) = (span - bit, span / 2, bit);
        }
        bit /= 2;
    }
}

/// About how much arithmetic it takes to sort `n` rows.
pub(crate) fn work(n: usize) -> u64 {
    let depth = u64::from(n.next_power_of_two().ilog2());
    n as u64 * depth * depth
}
