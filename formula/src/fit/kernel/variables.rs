//! The variables of a fit: as slots while it is checked, and as inputs while it runs.

use std::ops::Range;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use crate::check::Checker;
use crate::tape::{Inputs, Slot};

/// Where the parts of [`Data`] are.
#[derive(Debug, Clone)]
pub(crate) struct Variables {
    pub response: Slot,
    pub partner: Option<Slot>,
    pub offset: Option<Slot>,
    pub weights: Option<Slot>,
    pub subset: Option<Slot>,
    /// For Cox's model it begins with an intercept, which gets no coefficient.
    pub design: Vec<Slot>,
    pub instruments: Vec<Slot>,
    pub removed: Vec<Slot>,
}

impl Variables {
    /// The inputs that [`Shape::data`] reads.
    pub(super) fn slots(&self) -> Vec<Slot> {
        let singles = [self.response].into_iter().chain(self.optional().into_iter().flatten());
        let several = self.design.iter().chain(&self.instruments).chain(&self.removed);
        singles.chain(several.copied()).collect()
    }

    pub(super) fn shape(&self, checker: &Checker) -> Shape {
        let first = self.design.first().and_then(|&column| checker.fixed(column));
        Shape {
            has_intercept: first.is_some_and(|column| column.iter().all(|&x| x == 1.0)),
            rows: self.response.len(),
            columns: self.design.len(),
            instruments: self.instruments.len(),
            given: self.optional().map(|slot| slot.is_some()),
        }
    }

    fn optional(&self) -> [Option<Slot>; 4] {
        [self.partner, self.offset, self.weights, self.subset]
    }
}

/// How many of each kind of variable a fit has.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    pub rows: usize,
    pub columns: usize,
    pub instruments: usize,
    /// Whether the design begins with a column of ones.
    pub has_intercept: bool,
    given: [bool; 4],
}

impl Shape {
    pub(super) fn has_offset(self) -> bool {
        self.given[1]
    }

    /// Whether there are weights, or a partner that may count trials.
    pub(super) fn may_weigh(self) -> bool {
        self.given[0] || self.given[2]
    }

    /// Some `rows` of the variables that are all of `inputs`.
    #[inline(always)]
    pub(super) fn data<V: Copy>(self, inputs: Inputs<'_, V>, rows: Range<usize>) -> Data<'_, V> {
        let (start, len) = (rows.start, rows.len());
        let several = |inputs| Several { inputs, start, len };
        let (all, mut last) = (several(inputs), 0);
        let [partner, offset, weights, subset] = self.given.map(|given| {
            last += usize::from(given);
            given.then(|| all.get(last))
        });
        let (design, rest) = inputs.split_at(last + 1).1.split_at(self.columns);
        let (instruments, removed) = rest.split_at(self.instruments);
        let [design, instruments, removed] = [design, instruments, removed].map(several);
        Data {
            response: all.get(0),
            partner,
            design,
            instruments,
            removed,
            offset,
            weights,
            subset,
        }
    }
}

/// The variables of a fit, each with one entry for a row.
pub(super) struct Data<'a, V> {
    pub response: &'a [V],
    /// The second half of the response: `Surv`'s status, or the failures in `cbind`.
    pub partner: Option<&'a [V]>,
    pub design: Several<'a, V>,
    pub instruments: Several<'a, V>,
    /// Variables that the formula names and then removes. Their NAs still drop rows.
    pub removed: Several<'a, V>,
    pub offset: Option<&'a [V]>,
    pub weights: Option<&'a [V]>,
    /// 1 in the rows to keep.
    pub subset: Option<&'a [V]>,
}

impl<'a, V: Lanes> Data<'a, V> {
    pub(super) fn variables(&self) -> impl Iterator<Item = &'a [V]> {
        self.design.iter().chain([self.response]).chain(self.others())
    }

    /// Those that are neither the response nor in the design.
    #[inline(always)]
    pub(super) fn others(&self) -> impl Iterator<Item = &'a [V]> {
        let single = [self.partner, self.offset, self.weights].into_iter().flatten();
        single.chain(self.instruments.iter()).chain(self.removed.iter())
    }

    /// The offset plus the design's last columns, each times its coefficient, in every row.
    pub(super) fn predict(&self, coefficients: &[V], out: &mut [V]) {
        vectorised!(V, {
            match self.offset {
                Some(offset) => out.copy_from_slice(offset),
                None => out.fill(V::splat(0.0)),
            }
            let columns = self.design.iter().skip(self.design.count() - coefficients.len());
            for (column, coefficient) in columns.zip(coefficients) {
                for (out, x) in out.iter_mut().zip(column) {
                    *out = coefficient.mul_add(*x, *out);
                }
            }
        })
    }
}

/// The same rows of several inputs.
pub(super) struct Several<'a, V> {
    inputs: Inputs<'a, V>,
    start: usize,
    len: usize,
}

impl<'a, V> Several<'a, V> {
    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.inputs.len()
    }

    #[inline(always)]
    pub(super) fn get(&self, index: usize) -> &'a [V] {
        &self.inputs.get(index)[self.start..][..self.len]
    }

    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = &'a [V]> {
        (0..self.count()).map(|index| self.get(index))
    }
}
