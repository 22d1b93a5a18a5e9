//! Why a fit or a test has no result in some replicate.

use replicarlo_numerics::lanes::Lanes;

use crate::tape::Failures;

/// What is wrong with one replicate's data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Failure {
    #[error("the fit is singular: a column of the design is a combination of the others")]
    Singular,
    #[error("the data are separated: the likelihood keeps rising as a coefficient grows")]
    Separated,
    #[error("the fit has not converged")]
    NotConverged,
    #[error("there are not enough observations")]
    TooFewRows,
    #[error("the data hold an infinite value")]
    Infinite,
    #[error("the data are too large or too small to square: rescale them")]
    Overflow,
    #[error("a weight is negative")]
    NegativeWeight,
    #[error("a binomial response is outside 0 to 1")]
    NotAProportion,
    #[error("a count is negative")]
    NegativeCount,
    #[error("a status is neither 0 nor 1")]
    NotAStatus,
    #[error("the fit is singular: there are no events")]
    NoEvents,
    #[error("a row has leverage 1, for which HC2 and HC3 are undefined")]
    FullLeverage,
    #[error("a row that the fit uses has no cluster")]
    MissingCluster,
    #[error("there are fewer than two clusters")]
    OneCluster,
    #[error("the data are essentially constant")]
    Constant,
    #[error("the grouping variable does not take exactly two values")]
    NotTwoGroups,
    #[error("there are fewer than two groups")]
    OneGroup,
    #[error("the two fits use different numbers of rows")]
    DifferentRows,
    #[error("the fits are not nested: the one with more terms fits worse")]
    NotNested,
}

/// Records an operation's failures, and knows which lanes have none so far.
pub(super) struct Verdict<'a, V: Lanes> {
    failures: &'a mut Failures,
    sound: V::Mask,
}

impl<'a, V: Lanes> Verdict<'a, V> {
    #[inline(always)]
    pub(super) fn new(failures: &'a mut Failures) -> Self {
        Self { failures, sound: V::splat(0.0).eq(V::splat(0.0)) }
    }

    /// Records `failure` in those of `lanes` that have not failed yet.
    #[inline(always)]
    pub(super) fn flag(&mut self, lanes: V::Mask, failure: Failure) {
        self.failures.fail::<V>(lanes & self.sound, failure);
        self.sound = self.sound & !lanes;
    }

    /// The lanes that have not failed.
    #[inline(always)]
    pub(super) fn sound(&self) -> V::Mask {
        self.sound
    }

    /// `value`, or NA in the lanes that have failed.
    #[inline(always)]
    pub(super) fn censor(&self, value: V) -> V {
        V::select(self.sound, value, V::splat(f64::NAN))
    }
}
