//! The families of `glm`, as functions of one row.

use replicarlo_numerics::elementary::exp;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::log;
use replicarlo_numerics::probability::mills_ratio;
use replicarlo_numerics::vectorised;

/// Beyond this the normal tail would soon underflow.
const WIDEST_PROBIT: f64 = 35.0;
const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;

/// A distribution of the response, with its link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Logit,
    Probit,
    Poisson,
}

/// The mean at some linear predictor.
#[derive(Clone, Copy)]
pub(super) struct Mean<V> {
    pub value: V,
    /// One less the mean of a binomial, accurate in the tail. For Poisson, 1.
    pub complement: V,
    /// The derivative by the linear predictor.
    pub slope: V,
}

impl<V: Lanes> Mean<V> {
    /// `odds` are exp(predictor), which is never infinite.
    #[inline(always)]
    pub(super) fn logit(odds: V) -> Self {
        let complement = V::splat(1.0) / (V::splat(1.0) + odds);
        let value = odds * complement;
        Self { value, complement, slope: value * complement }
    }

    #[inline(always)]
    fn poisson(predictor: V) -> Self {
        let value = exp(predictor);
        Self { value, complement: V::splat(1.0), slope: value }
    }

    #[inline(always)]
    pub(super) fn probit(predictor: V) -> Self {
        let distance = V::splat(WIDEST_PROBIT).min(predictor.abs());
        let density = V::splat(NORMAL_PEAK) * exp(V::splat(-0.5) * distance * distance);
        let tail = density * mills_ratio(distance);
        let (below, body) = (predictor.lt(V::splat(0.0)), V::splat(1.0) - tail);
        let (value, complement) = (V::select(below, tail, body), V::select(below, body, tail));
        Self { value, complement, slope: density }
    }

    /// The variance of a response with unit weight.
    #[inline(always)]
    pub(super) fn variance(self) -> V {
        self.value * self.complement
    }

    /// A proportion `y` less the mean, without cancellation where `y` is 0 or 1.
    #[inline(always)]
    pub(super) fn binomial_residual(self, y: V) -> V {
        y.mul_add(self.complement, (y - V::splat(1.0)) * self.value)
    }

    /// A probit row's score, and its observed information, with which Newton's method converges
    /// quadratically where Fisher's scoring does not.
    #[inline(always)]
    pub(super) fn probit_derivatives(self, y: V, predictor: V) -> (V, V) {
        let predictor = V::splat(-WIDEST_PROBIT).max(V::splat(WIDEST_PROBIT).min(predictor));
        let (up, down) = (self.slope / self.value, self.slope / self.complement);
        let (success, failure) = (y * up, (V::splat(1.0) - y) * down);
        (success - failure, success.mul_add(up + predictor, failure * (down - predictor)))
    }
}

impl Family {
    pub(super) fn mean<V: Lanes>(self, predictor: V) -> Mean<V> {
        vectorised!(V, {
            match self {
                Self::Logit => Mean::logit(exp(predictor)),
                Self::Probit => Mean::probit(predictor),
                Self::Poisson => Mean::poisson(predictor),
            }
        })
    }

    /// The deviance of a response with unit weight.
    pub(super) fn deviance<V: Lanes>(self, y: V, mean: Mean<V>) -> V {
        vectorised!(V, {
            let rest = match self {
                Self::Poisson => mean.value - y,
                Self::Logit | Self::Probit => surprise(V::splat(1.0) - y, mean.complement),
            };
            V::splat(0.0).max(V::splat(2.0) * (surprise(y, mean.value) + rest))
        })
    }

    /// A linear predictor near the response `y`, from which to start.
    #[inline(always)]
    pub(super) fn start<V: Lanes>(self, y: V) -> V {
        // For a binomial, this is the working response at a mean halfway from `y` to 1/2.
        match self {
            Self::Logit => (y - V::splat(0.5)) * V::splat(4.86),
            Self::Probit => (y - V::splat(0.5)) * V::splat(2.92),
            Self::Poisson => log(y + V::splat(0.5)),
        }
    }
}

/// y ln(y / mean), which is 0 where y is.
fn surprise<V: Lanes>(y: V, mean: V) -> V {
    vectorised!(V, { (y * log(y / mean)).only(V::splat(0.0).lt(y)) })
}
