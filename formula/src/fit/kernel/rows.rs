//! Which rows each lane's fit uses.
//!
//! A row that a lane drops becomes zeros in that lane, which add nothing to any sum. So all lanes
//! run the same loops, and a lane's bits do not depend on what its neighbours drop.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::math::{is_finite, is_nan};
use replicarlo_numerics::vectorised;

use super::columns::{everywhere, indicator, only, sum};
use crate::fit::failure::{Failure, Verdict};

/// The variables of a fit, each with one entry for a row.
pub(super) struct Data<'a, V> {
    pub response: &'a [V],
    /// The second half of the response: `Surv`'s status, or the failures in `cbind`.
    pub partner: Option<&'a [V]>,
    pub design: &'a [&'a [V]],
    pub instruments: &'a [&'a [V]],
    /// Variables that the formula names and then removes. Their NAs still drop rows.
    pub removed: &'a [&'a [V]],
    pub offset: Option<&'a [V]>,
    pub weights: Option<&'a [V]>,
    /// 1 in the rows to keep.
    pub subset: Option<&'a [V]>,
}

impl<'a, V> Data<'a, V> {
    fn variables(&self) -> impl Iterator<Item = &'a [V]> {
        self.design.iter().copied().chain([self.response]).chain(self.others())
    }

    /// Those that are neither the response nor in the design.
    fn others(&self) -> impl Iterator<Item = &'a [V]> {
        let single = [self.partner, self.offset, self.weights].into_iter().flatten();
        single.chain(self.instruments.iter().chain(self.removed).copied())
    }
}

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
    is_found: bool,
    /// The sums of the design's columns and of the response, if the rows are `whole`.
    sums: Vec<V>,
    /// The square roots of the weights, in a weighted least-squares fit. Otherwise empty.
    roots: Vec<V>,
}

impl<V: Lanes> Rows<V> {
    pub(super) fn new(n: usize, columns: usize) -> Self {
        let (present, used) = (vec![everywhere::<V>(); n], vec![!everywhere::<V>(); n]);
        Self {
            present,
            used,
            count: V::splat(0.0),
            whole: false,
            changed: true,
            is_found: false,
            sums: zeros(columns + 1),
            roots: Vec::new(),
        }
    }

    /// Has [`Self::load`] multiply each row by the square root of its weight.
    pub(super) fn scaled(mut self) -> Self {
        self.roots = zeros(self.used.len());
        self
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
            let zero = V::splat(0.0);
            let was_whole = self.whole;
            self.whole = data.weights.is_none() && data.subset.is_none() && !has_trials;
            // A sum is finite only if all its terms are.
            let summed = self.sums.iter_mut().zip(data.design.iter().chain([&data.response]));
            for (total, variable) in summed.skip(if was_whole { fixed } else { 0 }) {
                if self.whole {
                    *total = sum(variable);
                    self.whole = is_finite(*total).all();
                }
            }
            for variable in data.others() {
                self.whole = self.whole && is_finite(sum(variable)).all();
            }
            self.changed = self.whole != was_whole || !self.is_found;
            self.is_found = true;
            if self.whole && was_whole {
                return;
            }

            self.present.fill(everywhere::<V>());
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

    /// The sums of the design's columns and then of the response, unless a row is left out or
    /// weighted. They are also those variables' products with an intercept, bit for bit.
    pub(super) fn sums(&self) -> Option<&[V]> {
        self.whole.then_some(&self.sums)
    }

    /// Copies `column`, with zeros in the rows that are not used.
    pub(super) fn load(&self, column: &[V], out: &mut [V]) {
        out.copy_from_slice(column);
        self.weigh(out);
    }

    /// [`Self::load`], unless that would only copy: then it returns `column` to be read instead.
    pub(super) fn load_lazily<'a>(&self, column: &'a [V], out: &mut [V]) -> Option<&'a [V]> {
        if !self.whole {
            self.load(column, out);
        }
        self.whole.then_some(column)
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
                *x = only(used, *x);
            }
        })
    }
}
