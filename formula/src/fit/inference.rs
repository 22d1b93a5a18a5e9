//! From statistics to p-values, and from standard errors to intervals.

use replicarlo_numerics::lanes::{Lanes, Mask};
use replicarlo_numerics::probability::{Tail, pchisq, pf, pnorm, pt, qt};
use replicarlo_numerics::vectorised;

use crate::check::{Call, Checker};
use crate::error::Checked;
use crate::syntax::Span;
use crate::tape::{Frame, Operation, Slot};

/// Roughly the arithmetic in one tail area or quantile.
const TAIL_WORK: u64 = 1_000;

/// R's `alternative`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Alternative {
    TwoSided,
    Less,
    Greater,
}

impl Alternative {
    pub(super) fn of(call: &mut Call<'_>) -> Checked<Self> {
        let choices =
            [("two.sided", Self::TwoSided), ("less", Self::Less), ("greater", Self::Greater)];
        call.choice("alternative", &choices)
    }

    /// The point beyond which the p-value of a symmetric `statistic` lies, and how many times over.
    #[inline(always)]
    fn as_upper_tails<V: Lanes>(self, statistic: V) -> (V, V) {
        match self {
            Self::TwoSided => (statistic.abs(), V::splat(2.0)),
            Self::Less => (-statistic, V::splat(1.0)),
            Self::Greater => (statistic, V::splat(1.0)),
        }
    }

    /// The probability beyond one bound of an interval that misses with probability `alpha`.
    pub(super) fn tail(self, alpha: f64) -> f64 {
        if self == Self::TwoSided { alpha / 2.0 } else { alpha }
    }
}

/// The distribution of a statistic under the null hypothesis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Null {
    /// It ignores the degrees of freedom.
    Normal(Alternative),
    Student(Alternative),
    /// With two degrees of freedom in one slot.
    Fisher,
    ChiSquared,
}

impl Null {
    /// The p-value of each of `statistics`.
    pub(super) fn p_values(
        self,
        checker: &mut Checker,
        statistics: Slot,
        df: Slot,
        span: Span,
    ) -> Checked<Slot> {
        let (null, count) = (self, statistics.len());
        Ok(checker.emit(PValues { null, count }, &[statistics, df], [count], span)?[0])
    }
}

#[derive(PartialEq)]
struct PValues {
    null: Null,
    count: usize,
}

impl Operation for PValues {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let df = frame.inputs.get(1);
            for (p, &x) in frame.outputs[0].iter_mut().zip(frame.inputs.get(0)) {
                *p = match self.null {
                    Null::Normal(alternative) => {
                        let (x, sides) = alternative.as_upper_tails(x);
                        sides * pnorm(x, V::splat(0.0), V::splat(1.0), Tail::UPPER)
                    }
                    Null::Student(alternative) => {
                        let (x, sides) = alternative.as_upper_tails(x);
                        sides * pt(x, df[0], Tail::UPPER)
                    }
                    Null::Fisher => pf(x, df[0], df[1], Tail::UPPER),
                    Null::ChiSquared => pchisq(x, df[0], Tail::UPPER),
                };
            }
        })
    }

    fn work(&self) -> u64 {
        self.count as u64 * TAIL_WORK
    }
}

/// Intervals from Student's t, which miss with probability `alpha`.
#[derive(PartialEq)]
pub(super) struct Intervals {
    pub alpha: f64,
    pub alternative: Alternative,
}

impl Intervals {
    /// All the lower bounds, and then all the upper.
    pub(super) fn bounds(
        self,
        checker: &mut Checker,
        [estimates, errors, df]: [Slot; 3],
        span: Span,
    ) -> Checked<Slot> {
        Ok(checker.emit(self, &[estimates, errors, df], [2 * estimates.len()], span)?[0])
    }
}

/// The critical value at the degrees of freedom of the batch before, which seldom change.
pub(super) struct Critical<V> {
    df: V,
    value: V,
}

impl Operation for Intervals {
    type Scratch<V: Lanes> = Critical<V>;

    fn scratch<V: Lanes>(&self) -> Critical<V> {
        Critical { df: V::splat(f64::NAN), value: V::splat(f64::NAN) }
    }

    fn run<V: Lanes>(&self, critical: &mut Critical<V>, frame: Frame<'_, V>) {
        vectorised!(V, {
            let (estimates, errors) = (frame.inputs.get(0), frame.inputs.get(1));
            let df = frame.inputs.get(2)[0];
            if !df.eq(critical.df).all() {
                let value = qt(V::splat(self.alternative.tail(self.alpha)), df, Tail::UPPER);
                *critical = Critical { df, value };
            }
            let (lower, upper) = frame.outputs[0].split_at_mut(estimates.len());
            for (j, (&estimate, &error)) in estimates.iter().zip(errors).enumerate() {
                let margin = critical.value * error;
                (lower[j], upper[j]) = (estimate - margin, estimate + margin);
            }
            match self.alternative {
                Alternative::TwoSided => {}
                Alternative::Less => lower.fill(V::splat(f64::NEG_INFINITY)),
                Alternative::Greater => upper.fill(V::splat(f64::INFINITY)),
            }
        })
    }

    fn work(&self) -> u64 {
        TAIL_WORK
    }
}

/// The lower and the upper of [`Intervals::bounds`].
pub(super) fn halves(bounds: Slot) -> [Slot; 2] {
    let count = bounds.len() / 2;
    [bounds.part(0, count), bounds.part(count, count)]
}
