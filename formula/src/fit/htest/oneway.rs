//! `oneway.test`: Fisher's test of equal means, and Welch's (Biometrika 38, 1951).

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::Htest;
use super::moments::{Moments, ROUNDING};
use super::samples::response_in_subset;
use crate::check::{Call, Function};
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};

use crate::fit::inference::Null;
use crate::fit::kernel::columns::indicator;
use crate::fit::kernel::order::{self, Order};
use crate::fit::terms::sides;
use crate::tape::{Frame, Operation};
use crate::value::Value;

pub(crate) const FUNCTION: Function =
    Function { name: "oneway.test", parameters: "formula data subset na.action var.equal", check };

fn check(call: &mut Call<'_>) -> Checked<Value> {
    let (response, right) = sides(call.required("formula")?)?;
    let (frame, y) = response_in_subset(call, response)?;
    let groups = frame.groups_in(call.checker, right)?;
    let oneway = Oneway { pooled: call.flag("var.equal", false)?, len: y.len() };
    let [statistic, df] = call.checker.emit(oneway, &[y, groups], [1, 2], call.span)?;
    let p = Null::Fisher.p_values(call.checker, statistic, df, call.span)?;
    Ok(Htest::new("F", statistic, p).field("parameter", df, &["num df", "denom df"]).into())
}

#[derive(PartialEq)]
struct Oneway {
    pooled: bool,
    len: usize,
}

/// In the order of the groups. The last place of each holds that group's figures.
struct Groups<V: Lanes> {
    order: Order<V>,
    counts: Vec<V>,
    /// Less the mean of all the rows.
    means: Vec<V>,
    squares: Vec<V>,
}

impl<V: Lanes> Groups<V> {
    /// Returns the mean of all the rows.
    #[inline(always)]
    fn summarise(&mut self, y: &[V], groups: &[V], verdict: &mut Verdict<V>) -> V {
        let Self { order, counts, means, squares } = self;
        for (i, (&y, &group)) in y.iter().zip(groups).enumerate() {
            order.keys[i] = V::select(is_nan(y), y, group);
            means[i] = V::select(is_nan(group), group, y);
        }
        let centre = Moments::of(means).require(1.0, verdict).mean;
        order.sort();
        order.arrange(means, squares);
        for i in 0..y.len() {
            squares[i] = (squares[i] - centre).only(order.is_known(i));
            (counts[i], means[i]) = (V::splat(1.0), squares[i]);
        }
        order.runs().total(counts);
        order.runs().total(means);
        for i in 0..y.len() {
            means[i] = means[i] / counts[i];
            squares[i] = (squares[i] - means[i]) * (squares[i] - means[i]);
        }
        order.runs().accumulate(squares);
        centre
    }

    /// The lanes in which a group ends at `place`, if any does.
    #[inline(always)]
    fn ending_at(&self, place: usize) -> Option<V::Mask> {
        let ends = self.order.ends[place] & self.order.is_known(place);
        ends.any().then_some(ends)
    }

    /// The precision of the mean at `place`. Pooled, it leaves out the common variance.
    #[inline(always)]
    fn weight(&self, place: usize, pooled: bool) -> V {
        let count = self.counts[place];
        if pooled { count } else { count * (count - V::splat(1.0)) / self.squares[place] }
    }
}

impl Operation for Oneway {
    type Scratch<V: Lanes> = Groups<V>;

    fn scratch<V: Lanes>(&self) -> Groups<V> {
        let n = self.len;
        Groups { order: Order::new(n), counts: zeros(n), means: zeros(n), squares: zeros(n) }
    }

    fn run<V: Lanes>(&self, groups: &mut Groups<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let (zero, one, two) = (V::splat(0.0), V::splat(1.0), V::splat(2.0));
            let mut verdict = Verdict::new(frame.failures);
            let centre = groups.summarise(frame.inputs.get(0), frame.inputs.get(1), &mut verdict);

            let (mut k, mut total, mut weighted, mut within) = (zero, zero, zero, zero);
            let (mut fewest, mut varying) = (V::splat(f64::INFINITY), zero);
            for i in 0..self.len {
                let Some(ends) = groups.ending_at(i) else { continue };
                let (weight, mean) = (groups.weight(i, self.pooled), groups.means[i]);
                k += indicator(ends);
                total += weight.only(ends);
                weighted += (weight * mean).only(ends);
                within += groups.squares[i].only(ends);
                fewest = V::select(ends, groups.counts[i].min(fewest), fewest);
                let noise = V::splat(ROUNDING) * (mean.abs() + centre.abs());
                varying +=
                    indicator(ends & (noise * noise * groups.counts[i]).lt(groups.squares[i]));
            }
            verdict.flag(k.lt(two), Failure::OneGroup);
            verdict.flag(fewest.lt(two), Failure::TooFewRows);
            verdict.flag(varying.lt(if self.pooled { one } else { k }), Failure::Constant);

            let (mut between, mut imbalance) = (zero, zero);
            for i in 0..self.len {
                let Some(ends) = groups.ending_at(i) else { continue };
                let weight = groups.weight(i, self.pooled);
                let (distance, rest) = (groups.means[i] - weighted / total, one - weight / total);
                between += (weight * distance * distance).only(ends);
                imbalance += (rest * rest / (groups.counts[i] - one)).only(ends);
            }
            let (below, df) = if self.pooled {
                (within / (total - k), total - k)
            } else {
                let share = imbalance / (k * k - one);
                (one + two * (k - two) * share, one / (V::splat(3.0) * share))
            };
            frame.outputs[0][0] = verdict.censor(between / (k - one) / below);
            frame.outputs[1].copy_from_slice(&[verdict.censor(k - one), verdict.censor(df)]);
        })
    }

    fn scratch_len(&self) -> usize {
        6 * self.len
    }

    fn work(&self) -> u64 {
        order::work(self.len)
    }
}
