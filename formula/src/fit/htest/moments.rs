//! The size, mean and spread of a sample with missing values.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{is_finite, is_nan};
use replicarlo_numerics::vectorised;

use crate::check::Checker;
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::fit::kernel::columns::indicator;
use crate::syntax::Span;
use crate::tape::{Blockwise, Frame, Operation, Slot};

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
    /// Leaves NA out. The second pass corrects the first's rounding (Chan, Golub and LeVeque, Amer.
    /// Stat. 37, 1983).
    pub(super) fn of(x: &[V]) -> Self {
        vectorised!(V, {
            let zero = V::splat(0.0);
            let (mut count, mut sum) = (zero, zero);
            for &x in x {
                count += indicator(!is_nan(x));
                sum += x.only(!is_nan(x));
            }
            let rough = sum / count;
            let (mut excess, mut squares) = (zero, zero);
            for &x in x {
                let deviation = (x - rough).only(!is_nan(x));
                excess += deviation;
                squares = deviation.mul_add(deviation, squares);
            }
            let shift = excess / count;
            Self { count, mean: rough + shift, squares: zero.max(squares - shift * excess) }
        })
    }

    /// From what [`record`] gave.
    #[inline(always)]
    pub(super) fn read(numbers: &[V]) -> Self {
        Self { count: numbers[0], mean: numbers[1], squares: numbers[2] }
    }

    /// Fails where a value is infinite, or there are fewer than `fewest`.
    #[inline(always)]
    pub(super) fn require(self, fewest: f64, verdict: &mut Verdict<V>) -> Self {
        verdict.flag(self.count.lt(V::splat(fewest)), Failure::TooFewRows);
        verdict.flag(!is_finite(self.mean), Failure::Infinite);
        verdict.flag(!is_finite(self.squares), Failure::Overflow);
        self
    }

    /// Those of both samples together, by the same authors' formula.
    #[inline(always)]
    fn joined(self, other: Self) -> Self {
        let (zero, count) = (V::splat(0.0), self.count + other.count);
        let (has_own, has_other) = (zero.lt(self.count), zero.lt(other.count));
        let distance = (other.mean - self.mean).only(has_own & has_other);
        let shift = distance * (other.count / count);
        let within = self.squares.only(has_own) + other.squares.only(has_other);
        let mean = V::select(has_own, self.mean + shift, other.mean);
        Self { count, mean, squares: within + self.count * shift * distance }
    }

    /// The variance of the mean.
    #[inline(always)]
    pub(super) fn squared_error(self) -> V {
        self.squares / ((self.count - V::splat(1.0)) * self.count)
    }
}

/// The moments of `sample`, which the tests of one sample share.
pub(super) fn record(checker: &mut Checker, sample: Slot, span: Span) -> Checked<Slot> {
    Ok(checker.emit(Measuring, &[sample], [3], span)?[0])
}

#[derive(PartialEq)]
struct Measuring;

impl Operation for Measuring {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::REDUCTION)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let (mut all, out) = (Moments::of(frame.inputs.get(0)), &mut frame.outputs[0]);
            if !frame.block.is_first() {
                all = Moments::read(out).joined(all);
            }
            out.copy_from_slice(&[all.count, all.mean, all.squares]);
        })
    }
}
