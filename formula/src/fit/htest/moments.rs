//! The size, mean and spread of a sample with missing values.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{is_finite, is_nan};
use replicarlo_numerics::vectorised;

use crate::fit::failure::{Failure, Verdict};
use crate::fit::kernel::columns::{indicator, only};

/// A spread below this share of the mean is rounding error, as `t.test` judges it.
pub(super) const ROUNDING: f64 = 10.0 * f64::EPSILON;

#[derive(Clone, Copy)]
pub(super) struct Moments<V> {
    pub count: V,
    pub mean: V,
    /// The sum of squared deviations from the mean.
    pub squares: V,
}

impl<V: Lanes> Moments<V> {
    /// Leaves NA out, and fails where a value is infinite or fewer than `fewest` are left. The
    /// second pass corrects the first's rounding (Chan, Golub and LeVeque, Amer. Stat. 37, 1983).
    pub(super) fn of(x: &[V], fewest: f64, verdict: &mut Verdict<V>) -> Self {
        vectorised!(V, {
            let zero = V::splat(0.0);
            let (mut count, mut sum) = (zero, zero);
            for &x in x {
                count += indicator(!is_nan(x));
                sum += only(!is_nan(x), x);
            }
            verdict.flag(count.lt(V::splat(fewest)), Failure::TooFewRows);
            verdict.flag(!is_finite(sum), Failure::Infinite);
            let rough = sum / count;
            let (mut excess, mut squares) = (zero, zero);
            for &x in x {
                let deviation = only(!is_nan(x), x - rough);
                excess += deviation;
                squares = deviation.mul_add(deviation, squares);
            }
            verdict.flag(!is_finite(squares), Failure::Overflow);
            let shift = excess / count;
            Self { count, mean: rough + shift, squares: zero.max(squares - shift * excess) }
        })
    }

    /// The variance of the mean.
    #[inline(always)]
    pub(super) fn squared_error(self) -> V {
        self.squares / ((self.count - V::splat(1.0)) * self.count)
    }
}
