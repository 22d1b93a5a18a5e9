//! Summarises the columns of one aligned block of replicates.
//!
//! The moments are those of merging single replicates up the tree, bit for bit. Lanes hold
//! neighbouring nodes of one level, so that a vector operation makes several of those merges.

use std::ops::Range;

use super::OutcomeSummary;
use super::moments::{Moments, Share};
use crate::label::Role;
use crate::rows::{Outcome, Rows};
use replicarlo_numerics::lanes::{Job, Lanes, Level, Single, Words};
use replicarlo_numerics::vectorised;

/// The most replicates merged in lanes at once. One missing value sends them all the slow way.
const SPAN: usize = 1024;
/// The vectors that are merged without leaving the registers.
const LEAF: usize = 8;

/// The summary of `outcome` over `block`, a range whose length is a power of two.
pub(super) fn summarise(rows: &Rows, outcome: &Outcome, block: &Range<u64>) -> OutcomeSummary {
    let columns = outcome.columns().map(|column| rows.within(column, block));
    Level::current().dispatch(Block { outcome, columns })
}

struct Block<'a> {
    outcome: &'a Outcome,
    columns: [&'a [f64]; 6],
}

impl Job for Block<'_> {
    type Output = OutcomeSummary;

    fn run<V: Lanes>(self) -> OutcomeSummary {
        let Self { outcome, columns: [value, flag, se, lower, upper, truth] } = self;
        let (min, max) = extremes::<V>(value);
        let (coverage, power) = interval_shares::<V>(lower, upper, outcome.fixed_truth, truth);
        let mut label = outcome.label.clone();
        if !outcome.p.is_empty() {
            label.role = Some(Role::Test);
        }
        OutcomeSummary {
            name: outcome.name.clone(),
            fixed_truth: outcome.fixed_truth,
            value: Series::Values(value).moments::<V, _>(),
            min,
            max,
            error: Series::Differences(value, truth).moments::<V, _>(),
            variance: Series::Squares(se).moments::<V, _>(),
            width: Series::Differences(upper, lower).moments::<V, _>(),
            rate: rate::<V>(flag),
            coverage,
            power,
            label,
        }
    }
}

/// A number for each replicate.
#[derive(Clone, Copy)]
enum Series<'a> {
    Values(&'a [f64]),
    Squares(&'a [f64]),
    Differences(&'a [f64], &'a [f64]),
}

impl Series<'_> {
    fn moments<V: Lanes, const ORDER: usize>(&self) -> Moments<ORDER> {
        self.node::<V, ORDER>(match self {
            Self::Values(x) | Self::Squares(x) => 0..x.len(),
            Self::Differences(x, y) => 0..x.len().min(y.len()),
        })
    }

    fn node<V: Lanes, const ORDER: usize>(&self, range: Range<usize>) -> Moments<ORDER> {
        if range.len() > SPAN {
            let (left, right) = halves(range);
            return self.node::<V, ORDER>(left).merge(self.node::<V, ORDER>(right));
        }
        if range.len() >= LEAF * V::WIDTH {
            let moments = self.neighbours::<V, ORDER>(range.clone()).root(range.len());
            if (moments.m2 + moments.m4).is_finite() {
                return moments;
            }
        }
        self.one_by_one(range)
    }

    fn one_by_one<const ORDER: usize>(&self, range: Range<usize>) -> Moments<ORDER> {
        let i = range.start;
        match (range.len(), self) {
            (0, _) => Moments::default(),
            (1, Self::Values(x)) => Moments::of(x[i]),
            (1, Self::Squares(x)) => Moments::of(x[i] * x[i]),
            (1, Self::Differences(x, y)) => Moments::of(x[i] - y[i]),
            _ => {
                let (left, right) = halves(range);
                self.one_by_one(left).merge(self.one_by_one(right))
            }
        }
    }

    /// The nodes that tile `range`, one in each lane.
    fn neighbours<V: Lanes, const ORDER: usize>(&self, range: Range<usize>) -> Nodes<V, ORDER> {
        vectorised!(V, {
            let count = range.len() / V::WIDTH;
            if count > LEAF {
                let (left, right) = halves(range);
                return self.neighbours::<V, ORDER>(left).parents(self.neighbours(right), count);
            }
            let [a, b, c, d, e, f, g, h] = self.leaf::<V>(range.start);
            let left = Nodes::of_pairs(a, b).parents(Nodes::of_pairs(c, d), 4);
            left.parents(Nodes::of_pairs(e, f).parents(Nodes::of_pairs(g, h), 4), 8)
        })
    }

    #[inline(always)]
    fn leaf<V: Lanes>(&self, start: usize) -> [V; LEAF] {
        let (Self::Values(x) | Self::Squares(x) | Self::Differences(x, _)) = self;
        let (x, mut leaf) = (&x[start..][..LEAF * V::WIDTH], [V::splat(0.0); LEAF]);
        for (i, vector) in leaf.iter_mut().enumerate() {
            let x = V::load(&x[i * V::WIDTH..]);
            *vector = match self {
                Self::Values(_) => x,
                Self::Squares(_) => x * x,
                Self::Differences(_, y) => x - V::load(&y[start + i * V::WIDTH..]),
            };
        }
        leaf
    }
}

fn halves(range: Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = range.start + range.len() / 2;
    (range.start..middle, middle..range.end)
}

/// The [`Moments`] of neighbouring nodes of one size, in which nothing is missing.
#[derive(Clone, Copy)]
struct Nodes<V, const ORDER: usize> {
    mean: V,
    m2: V,
    m3: V,
    m4: V,
}

impl<V: Lanes, const ORDER: usize> Nodes<V, ORDER> {
    /// [`Self::parents`] of single replicates, without the terms that are 0.
    #[inline(always)]
    fn of_pairs(values: V, next: V) -> Self {
        let (a, b) = values.siblings(next, 2);
        let h = V::splat(0.5) * (b - a);
        let (m2, zero) = (h * h * V::splat(2.0), V::splat(0.0));
        Self { mean: a + h, m2, m3: zero, m4: if ORDER == 4 { h * h * m2 } else { zero } }
    }

    /// The parents, of `count` replicates each, of these nodes and the `next`. The operations
    /// are exactly those of [`Moments::merge`].
    #[inline(always)]
    fn parents(self, next: Self, count: usize) -> Self {
        let ((a, b), (a2, b2)) =
            (self.mean.siblings(next.mean, count), self.m2.siblings(next.m2, count));
        let h = V::splat(0.5) * (b - a);
        let (h2, within) = (h * h, a2 + b2);
        let between = h2 * V::splat(count as f64);
        let mut merged = Self { mean: a + h, m2: within + between, ..self };
        if ORDER == 4 {
            let ((a3, b3), (a4, b4)) =
                (self.m3.siblings(next.m3, count), self.m4.siblings(next.m4, count));
            merged.m3 = (a3 + b3) + V::splat(3.0) * h * (b2 - a2);
            merged.m4 =
                (a4 + b4) + h2 * (between + V::splat(6.0) * within) + V::splat(4.0) * h * (b3 - a3);
        }
        merged
    }

    /// The node of `count` replicates that these make up.
    fn root(mut self, count: usize) -> Moments<ORDER> {
        vectorised!(V, {
            for level in (0..V::WIDTH.ilog2()).rev() {
                self = self.parents(self, count >> level);
            }
            let [mean, m2, m3, m4] = [self.mean, self.m2, self.m3, self.m4].map(|v| v.lanes()[0]);
            Moments { count: count as u64, mean, m2, m3, m4 }
        })
    }
}

fn extremes<V: Lanes>(value: &[f64]) -> (f64, f64) {
    vectorised!(V, {
        // Four of each, so that no comparison waits for the one before.
        let (mut low, mut high) = ([V::splat(f64::INFINITY); 4], [V::splat(f64::NEG_INFINITY); 4]);
        let fours = value.chunks_exact(4 * V::WIDTH);
        let rest = fours.remainder();
        for four in fours {
            for i in 0..4 {
                let x = V::load(&four[i * V::WIDTH..]);
                (low[i], high[i]) = (x.min(low[i]), x.max(high[i]));
            }
        }
        let low = low[0].min(low[1]).min(low[2].min(low[3]));
        let high = high[0].max(high[1]).max(high[2].max(high[3]));
        let min = low.lanes().iter().chain(rest).fold(f64::INFINITY, |min, &x| min.min(x));
        let max = high.lanes().iter().chain(rest).fold(f64::NEG_INFINITY, |max, &x| max.max(x));
        // Adding zero turns -0 into 0, whose order differs between CPUs.
        (min + 0.0, max + 0.0)
    })
}

fn rate<V: Lanes>(flag: &[f64]) -> Share {
    if !flag.len().is_multiple_of(V::WIDTH) {
        return rate::<Single>(flag);
    }
    vectorised!(V, {
        let mut rate = Counts::<V>::new();
        for flag in flag.chunks_exact(V::WIDTH) {
            let flag = V::load(flag);
            rate.add(flag.eq(flag), flag.eq(V::splat(1.0)));
        }
        rate.total()
    })
}

/// Coverage and power.
fn interval_shares<V: Lanes>(
    lower: &[f64],
    upper: &[f64],
    fixed_truth: Option<f64>,
    truth: &[f64],
) -> (Share, Share) {
    if !lower.len().is_multiple_of(V::WIDTH) {
        return interval_shares::<Single>(lower, upper, fixed_truth, truth);
    }
    vectorised!(V, {
        let (mut coverage, mut power, zero) =
            (Counts::<V>::new(), Counts::<V>::new(), V::splat(0.0));
        let fixed = V::splat(fixed_truth.unwrap_or(f64::NAN));
        let mut truths = if fixed_truth.is_some() { &[] } else { truth }.chunks_exact(V::WIDTH);
        for (lower, upper) in lower.chunks_exact(V::WIDTH).zip(upper.chunks_exact(V::WIDTH)) {
            let (lower, upper) = (V::load(lower), V::load(upper));
            let truth = if let Some(truth) = truths.next() { V::load(truth) } else { fixed };
            let known = lower.eq(lower) & upper.eq(upper);
            coverage.add(known & truth.eq(truth), lower.le(truth) & truth.le(upper));
            power.add(known, zero.lt(lower) | upper.lt(zero));
        }
        (coverage.total(), power.total())
    })
}

/// A [`Share`] in each lane.
struct Counts<V: Lanes> {
    count: V::Words,
    hits: V::Words,
}

impl<V: Lanes> Counts<V> {
    #[inline(always)]
    fn new() -> Self {
        Self { count: V::Words::splat(0), hits: V::Words::splat(0) }
    }

    /// Takes, for each lane, whether it can tell and what it tells.
    #[inline(always)]
    fn add(&mut self, known: V::Mask, hit: V::Mask) {
        let one = V::from_bits(V::Words::splat(1));
        self.count = self.count + one.only(known).to_bits();
        self.hits = self.hits + one.only(known & hit).to_bits();
    }

    #[inline(always)]
    fn total(self) -> Share {
        Share { count: self.count.lanes().iter().sum(), hits: self.hits.lanes().iter().sum() }
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    fn merged_singly(outcome: &Outcome, range: Range<usize>) -> OutcomeSummary {
        if range.len() == 1 {
            let columns = outcome.columns().map(|column| &column[range.clone()]);
            return Level::current().dispatch(Block { outcome, columns });
        }
        let (left, right) = halves(range);
        let mut summary = merged_singly(outcome, left);
        summary.merge(&merged_singly(outcome, right));
        summary
    }

    #[test]
    fn a_block_equals_its_replicates_merged_singly_at_every_level() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for len in (0..=12).map(|power| 1 << power) {
            for oddity in [1.0, -0.0, 1e100, f64::NAN, f64::INFINITY] {
                let mut outcome = Outcome::default();
                for column in outcome.columns_mut() {
                    column.extend((0..len).map(|_| (rng.next_u64() % 2001) as f64 / 700.0 - 1.0));
                    column[rng.next_u64() as usize % len] = oddity;
                }
                let expected = format!("{:?}", merged_singly(&outcome, 0..len));
                for level in Level::available() {
                    let columns = outcome.columns().map(Vec::as_slice);
                    let got = level.dispatch(Block { outcome: &outcome, columns });
                    assert_eq!(format!("{got:?}"), expected, "{len} replicates at {level}");
                }
            }
        }
    }
}
