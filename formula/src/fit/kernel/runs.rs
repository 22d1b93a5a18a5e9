//! Sums within runs of rows, whose ends differ between lanes.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::columns::everywhere;

/// For each row, the lanes in which a run ends with it.
#[derive(Clone, Copy)]
pub(crate) struct Runs<'a, V: Lanes>(pub(super) &'a [V::Mask]);

impl<V: Lanes> Runs<'_, V> {
    /// Replaces each value by the sum of its run so far.
    pub(crate) fn accumulate(self, values: &mut [V]) {
        vectorised!(V, {
            let (mut sum, mut begins) = (V::splat(0.0), everywhere::<V>());
            for (value, &end) in values.iter_mut().zip(self.0) {
                sum = V::select(begins, *value, sum + *value);
                (*value, begins) = (sum, end);
            }
        })
    }

    /// Replaces each value by the last of its run.
    pub(crate) fn spread_last(self, values: &mut [V]) {
        vectorised!(V, {
            let mut last = V::splat(0.0);
            for (value, &end) in values.iter_mut().zip(self.0).rev() {
                last = V::select(end, *value, last);
                *value = last;
            }
        })
    }

    /// Replaces each value by the first of its run.
    pub(crate) fn spread_first(self, values: &mut [V]) {
        vectorised!(V, {
            let (mut first, mut begins) = (V::splat(0.0), everywhere::<V>());
            for (value, &end) in values.iter_mut().zip(self.0) {
                first = V::select(begins, *value, first);
                (*value, begins) = (first, end);
            }
        })
    }

    /// Replaces each value by the sum of its run.
    pub(crate) fn total(self, values: &mut [V]) {
        self.accumulate(values);
        self.spread_last(values);
    }
}
