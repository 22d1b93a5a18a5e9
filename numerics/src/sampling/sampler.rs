//! The distributions of single numbers: which parameters each takes, and which method draws it.

use super::call::Call;
use super::counts::{Binomial, NegativeBinomial, Poisson};
use super::gamma::{Beta, Gamma};
use super::stream::Stream;
use super::transforms;
use crate::lanes::{Lanes, Single};
use crate::math::{is_finite, is_nan};

/// A distribution to draw from. Each variant names its parameters, in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sampler {
    /// `runif(min, max)`
    Uniform,
    /// `rnorm(mean, sd)`
    Normal,
    /// `rlnorm(meanlog, sdlog)`
    LogNormal,
    /// `rexp(rate)`
    Exponential,
    /// `rgamma(shape, scale)`
    Gamma,
    /// `rchisq(df)`
    ChiSquared,
    /// `rt(df)`
    Student,
    /// `rbeta(shape1, shape2)`
    Beta,
    /// `rweibull(shape, scale)`
    Weibull,
    /// `rlogis(location, scale)`
    Logistic,
    /// `rcauchy(location, scale)`
    Cauchy,
    /// `rbinom(size, prob)`
    Binomial,
    /// `rpois(lambda)`
    Poisson,
    /// `rnbinom(size, prob)`
    NegativeBinomial,
    /// `rnbinom(size, mu)`
    NegativeBinomialMean,
}

impl Sampler {
    /// Fills `out` with draws, and gives the lanes in which some element's parameters were invalid.
    /// Those elements are NaN. After an even number of draws, the `stream` can be drawn on further.
    ///
    /// # Panics
    ///
    /// There must be a slice for each parameter. Each is recycled, and may be empty only if `out` is.
    pub fn fill<V: Lanes>(
        self,
        stream: &mut Stream<V>,
        parameters: &[&[V]],
        out: &mut [V],
    ) -> V::Mask {
        let parameters = [parameters[0], parameters[parameters.len() - 1]];
        let mut call = Call { sampler: self, stream, parameters, out, start: 0 };
        match self {
            Self::Uniform => transforms::uniform(&mut call),
            Self::Normal => transforms::normal(&mut call),
            Self::LogNormal => transforms::log_normal(&mut call),
            Self::Exponential => transforms::exponential(&mut call),
            Self::Student => transforms::student(&mut call),
            Self::Weibull => transforms::weibull(&mut call),
            Self::Logistic => transforms::logistic(&mut call),
            Self::Cauchy => transforms::cauchy(&mut call),
            Self::Binomial if call.is_always(0, 1.0) => return transforms::bernoulli(call),
            Self::Binomial => return call.by_rejection::<Binomial<V>>(),
            Self::Poisson => return call.by_rejection::<Poisson<V>>(),
            Self::Gamma | Self::ChiSquared => return call.by_rejection::<Gamma<V>>(),
            Self::Beta => return call.by_rejection::<Beta<V>>(),
            Self::NegativeBinomial | Self::NegativeBinomialMean => {
                return call.by_rejection::<NegativeBinomial<V>>();
            }
        }
        call.spoil_invalid()
    }

    /// Whether these parameters are valid.
    pub fn accepts(self, parameters: &[f64]) -> bool {
        match (parameters.first(), parameters.last()) {
            (Some(&first), Some(&last)) => self.valid(Single(first), Single(last)),
            _ => false,
        }
    }

    /// What valid parameters are like, for a message.
    pub fn requirement(self) -> &'static str {
        match self {
            Self::Uniform => "min and max must be finite, with min at most max",
            Self::Normal => "mean must be a number, and sd finite and 0 or more",
            Self::LogNormal => "meanlog must be a number, and sdlog finite and 0 or more",
            Self::Exponential => "rate must be above 0",
            Self::Gamma => "shape, and rate or scale, must be 0 or more",
            Self::ChiSquared => "df must be finite and 0 or more",
            Self::Student => "df must be above 0",
            Self::Beta => "shape1 and shape2 must be 0 or more",
            Self::Weibull => "shape must be finite and above 0, and scale finite and 0 or more",
            Self::Logistic => "location must be a number, and scale finite",
            Self::Cauchy => "location must be a number, and scale finite and 0 or more",
            Self::Binomial => "size must be a whole number from 0 up, and prob from 0 to 1",
            Self::Poisson => "lambda must be finite and 0 or more",
            Self::NegativeBinomial => {
                "size must be finite and above 0, and prob above 0 and at most 1"
            }
            Self::NegativeBinomialMean => "size must be above 0, and mu finite and 0 or more",
        }
    }

    /// Where R draws a number. A sampler with one parameter gets it twice.
    #[inline(always)]
    pub(super) fn valid<V: Lanes>(self, a: V, b: V) -> V::Mask {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let is_size = zero.le(b) & is_finite(b);
        match self {
            Self::Uniform => is_finite(a) & is_finite(b) & a.le(b),
            Self::Normal | Self::LogNormal | Self::Cauchy => !is_nan(a) & is_size,
            Self::Exponential | Self::Student => zero.lt(a),
            Self::Gamma => {
                zero.le(a) & zero.le(b) | a.eq(zero) & !is_nan(b) | b.eq(zero) & !is_nan(a)
            }
            Self::Beta => zero.le(a) & zero.le(b),
            Self::ChiSquared | Self::Poisson => is_size,
            Self::Weibull => is_size & (zero.lt(a) & is_finite(a) | b.eq(zero)),
            Self::Logistic => !is_nan(a) & is_finite(b),
            Self::Binomial => zero.le(a) & is_finite(a) & a.floor().eq(a) & zero.le(b) & b.le(one),
            Self::NegativeBinomial => {
                zero.lt(a) & (is_finite(a) & zero.lt(b) & b.lt(one) | b.eq(one))
            }
            Self::NegativeBinomialMean => zero.lt(a) & is_size,
        }
    }
}
