//! Which rows each lane's fit uses.
//!
//! A row that a lane drops becomes zeros in that lane, which add nothing to any sum. So all lanes
//! run the same loops, and a lane's bits do not depend on what its neighbours drop.

use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::{is_finite, is_nan};
use replicarlo_numerics::vectorised;

use super::basis::Source;
use super::columns::{everywhere, indicator, sum};
use super::variables::Data;
use crate::fit::failure::{Failure, Verdict};

pub(super) struct Rows<V: Lanes> {
    /// The rows in the subset that have no NA: those of R's model frame.
    pub present: Vec<V::Mask>,
    /// Those of them that have a positive weight.
    pub used: Vec<V::Mask>,
    /// How many are used.
    pub count: V,
    /// Whether every lane uses every row, unweighted.
    pub whole: bool,
    /// Whether any lane uses other rows than in the batch before.
    pub changed: bool,
    /// Whether [`Self::load`] multiplies each row by the square root of its weight.
    is_scaled: bool,
    /// The sums of the design's columns and of the response, if the rows are `whole`. They are also
    /// those variables' products with an intercept, bit for bit.
    sums: Vec<V>,
    /// Those square roots, if there are any.
    roots: Vec<V>,
}

impl<V: Lanes> Rows<V> {
    pub(super) fn new(is_scaled: bool) -> Self {
        let (present, used, sums, roots) = Default::default();
        let (count, whole, changed) = (V::splat(0.0), false, true);
        Self { present, used, count, whole, changed, is_scaled, sums, roots }
    }

    /// Finds the rows. Where `has_trials`, the response and its partner are counts, and a row in
    /// which both are 0 has no weight. So many columns at the start of the design are `fixed`.
    pub(super) fn find(
        &mut self,
        data: &Data<V>,
        fixed: usize,
        has_trials: bool,
        verdict: &mut Verdict<V>,
    ) {
        vectorised!(V, {
            let (zero, n) = (V::splat(0.0), data.response.len());
            let is_new = self.used.len() != n;
            if is_new {
                self.present.resize(n, everywhere::<V>());
                self.used.resize(n, everywhere::<V>());
                self.sums.resize(data.design.count() + 1, zero);
                self.roots
                    .resize(if self.is_scaled && data.weights.is_some() { n } else { 0 }, zero);
            }
            let was_whole = self.whole && !is_new;
            self.whole = data.weights.is_none() && data.subset.is_none() && !has_trials;
            // A sum is finite only if all its terms are.
            let columns = data.design.count();
            for k in if was_whole { fixed } else { 0 }..columns + 1 {
                if self.whole {
                    self.sums[k] =
                        sum(if k < columns { data.design.get(k) } else { data.response });
                    self.whole = is_finite(self.sums[k]).all();
                }
            }
            for variable in data.others() {
                self.whole = self.whole && is_finite(sum(variable)).all();
            }
            self.changed = self.whole != was_whole || is_new;
            if self.whole && was_whole {
                return;
            }

            self.present.fill(everywhere::<V>());
            if self.whole {
                self.count = V::splat(n as f64);
                return self.used.fill(everywhere::<V>());
            }
            for (present, &kept) in self.present.iter_mut().zip(data.subset.unwrap_or_default()) {
                *present = zero.lt(kept);
            }
            for variable in data.variables() {
                for (present, &x) in self.present.iter_mut().zip(variable) {
                    *present = *present & !is_nan(x);
                }
            }

            let mut count = zero;
            for (i, (used, &present)) in self.used.iter_mut().zip(&self.present).enumerate() {
                let mut now = present;
                if let Some(weights) = data.weights {
                    verdict.flag(present & weights[i].lt(zero), Failure::NegativeWeight);
                    now = now & zero.lt(weights[i]);
                }
                if let (true, Some(partner)) = (has_trials, data.partner) {
                    now = now & !(data.response[i].eq(zero) & partner[i].eq(zero));
                }
                self.changed |= now.bits() != used.bits();
                *used = now;
                count += indicator(now);
            }
            self.count = count;

            let mut infinite = !everywhere::<V>();
            for variable in data.variables() {
                for (&used, &x) in self.used.iter().zip(variable) {
                    infinite = infinite | used & !is_finite(x);
                }
            }
            verdict.flag(infinite, Failure::Infinite);
            for (root, weight) in self.roots.iter_mut().zip(data.weights.unwrap_or_default()) {
                *root = weight.sqrt();
            }
        })
    }

    /// Copies `column`, with zeros in the rows that are not used.
    pub(super) fn load(&self, column: &[V], out: &mut [V]) {
        out.copy_from_slice(column);
        self.weigh(out);
    }

    /// [`Self::load`] of the response less any offset.
    #[inline(always)]
    pub(super) fn load_response(&self, data: &Data<V>, out: &mut [V]) {
        out.copy_from_slice(data.response);
        for (y, &offset) in out.iter_mut().zip(data.offset.unwrap_or_default()) {
            *y -= offset;
        }
        self.weigh(out);
    }

    /// [`Self::load`], unless that would only copy. With a `place` in the design, it has its sum.
    #[inline(always)]
    pub(super) fn source<'a>(
        &'a self,
        column: &'a [V],
        place: Option<usize>,
        out: &mut [V],
    ) -> Source<'a, V> {
        if !self.whole {
            self.load(column, out);
            return Source::IN_PLACE;
        }
        Source { from: Some(column), sum: place.map(|place| &self.sums[place]) }
    }

    /// The same for [`Self::load_response`].
    #[inline(always)]
    pub(super) fn response<'a>(
        &'a self,
        data: &Data<'a, V>,
        with_sum: bool,
        out: &mut [V],
    ) -> Source<'a, V> {
        if data.offset.is_some() {
            self.load_response(data, out);
            return Source::IN_PLACE;
        }
        self.source(data.response, with_sum.then_some(data.design.count()), out)
    }

    /// The sums of the regressor and the response, if the fit is a plain simple regression with the
    /// intercept of the time before.
    #[inline(always)]
    pub(super) fn simple_sums(&self, data: &Data<V>, has_intercept: bool) -> Option<[V; 2]> {
        let &[_, x, y] = &self.sums[..] else { return None };
        (has_intercept && self.whole && !self.changed && data.offset.is_none()).then_some([x, y])
    }

    /// [`Self::load`], in place.
    pub(super) fn weigh(&self, column: &mut [V]) {
        if self.whole {
            return;
        }
        vectorised!(V, {
            for (x, &root) in column.iter_mut().zip(&self.roots) {
                *x *= root;
            }
            for (x, &used) in column.iter_mut().zip(&self.used) {
                *x = x.only(used);
            }
        })
    }
}
