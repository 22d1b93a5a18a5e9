//! The distributions of single numbers: which parameters each takes, and which method draws it.

use super::counts::{Binomial, NegativeBinomial, Poisson};
use super::gamma::{Beta, Gamma};
use super::stream::{Rejection, Stream};
use super::transforms;
use crate::lanes::{Lanes, Single};
use crate::math::{exp, is_finite, is_nan, put};
use crate::vectorised;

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
    /// Those elements are NaN.
    ///
    /// # Panics
    ///
    /// There must be a slice for each parameter. Each is recycled, and may be empty only if `out` is.
    pub fn fill<V: Lanes>(
        self,
        mut stream: Stream<V>,
        parameters: &[&[V]],
        out: &mut [V],
    ) -> V::Mask {
        let call = Call { parameters: [parameters[0], parameters[parameters.len() - 1]], out };
        macro_rules! each {
            ($sampler:ident, |$x:pat_param, $a:pat_param, $b:pat_param| $draw:expr) => {
                vectorised!(V, {
                    call.each(
                        Self::$sampler,
                        #[inline(always)]
                        |$x, $a, $b| $draw,
                    )
                })
            };
        }
        macro_rules! by_rejection {
            ($sampler:ident, |$a:pat_param, $b:pat_param| $law:expr) => {
                vectorised!(V, {
                    call.by_rejection(
                        Self::$sampler,
                        stream,
                        #[inline(always)]
                        |$a, $b| $law,
                    )
                })
            };
        }
        if matches!(self, Self::Normal | Self::LogNormal) {
            stream.fill_normals(call.out);
        }
        match self {
            Self::Uniform => each!(Uniform, |_, min, max| min + (max - min) * stream.uniform()),
            Self::Normal if call.is_always(0, 0.0) && call.is_always(1, 1.0) => no_lane::<V>(),
            Self::Normal => each!(Normal, |z, mean, sd| mean + sd * z),
            Self::LogNormal => each!(LogNormal, |z, mean, sd| exp(mean + sd * z)),
            Self::Exponential => {
                each!(Exponential, |_, rate, _| transforms::exponential(&mut stream) / rate)
            }
            Self::Student => each!(Student, |_, df, _| transforms::student(&mut stream, df)),
            Self::Weibull => {
                each!(Weibull, |_, shape, scale| transforms::weibull(&mut stream, shape, scale))
            }
            Self::Logistic => {
                each!(Logistic, |_, at, scale| at + scale * transforms::logistic(&mut stream))
            }
            Self::Cauchy => {
                each!(Cauchy, |_, at, scale| at + scale * transforms::cauchy(&mut stream))
            }
            Self::Binomial if call.is_always(0, 1.0) => {
                each!(Binomial, |_, _, prob| transforms::bernoulli(stream.uniform(), prob))
            }
            Self::Binomial => by_rejection!(Binomial, |size, prob| Binomial::new(size, prob)),
            Self::Poisson => by_rejection!(Poisson, |mean, _| Poisson::new(mean)),
            Self::Gamma => by_rejection!(Gamma, |shape, scale| Gamma::new(shape, scale)),
            Self::ChiSquared => {
                by_rejection!(ChiSquared, |df, _| Gamma::new(V::splat(0.5) * df, V::splat(2.0)))
            }
            Self::Beta => by_rejection!(Beta, |a, b| Beta::new(a, b)),
            Self::NegativeBinomial => {
                by_rejection!(NegativeBinomial, |size, prob| NegativeBinomial::new(size, prob))
            }
            Self::NegativeBinomialMean => {
                by_rejection!(NegativeBinomialMean, |size, mu| NegativeBinomial::of_mean(size, mu))
            }
        }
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
    fn valid<V: Lanes>(self, a: V, b: V) -> V::Mask {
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
            Self::Weibull => is_size & (zero.lt(a) & is_finite(a) | b.eq(zero) & !is_nan(a)),
            Self::Logistic => !is_nan(a) & is_finite(b),
            Self::Binomial => zero.le(a) & is_finite(a) & a.floor().eq(a) & zero.le(b) & b.le(one),
            Self::NegativeBinomial => {
                zero.lt(a) & (is_finite(a) & zero.lt(b) & b.lt(one) | b.eq(one))
            }
            Self::NegativeBinomialMean => zero.lt(a) & is_size,
        }
    }
}

/// The mask that holds nowhere.
#[inline(always)]
pub(super) fn no_lane<V: Lanes>() -> V::Mask {
    V::splat(0.0).lt(V::splat(0.0))
}

/// The parameters of a call, and where its draws go.
struct Call<'a, V> {
    parameters: [&'a [V]; 2],
    out: &'a mut [V],
}

impl<V: Lanes> Call<'_, V> {
    #[inline(always)]
    fn is_always(&self, parameter: usize, value: f64) -> bool {
        matches!(self.parameters[parameter], [only] if only.lanes().iter().all(|&x| x == value))
    }

    /// Replaces each element by `draw` of it and its parameters, or by NaN if those are invalid.
    #[inline(always)]
    fn each(self, sampler: Sampler, mut draw: impl FnMut(V, V, V) -> V) -> V::Mask {
        let ([first, second], mut failed) = (self.parameters, no_lane::<V>());
        let (mut i, mut j) = (0, 0);
        for x in self.out {
            let (a, b) = (first[i], second[j]);
            *x = put(!sampler.valid(a, b), f64::NAN, draw(*x, a, b));
            failed = failed | is_nan(*x);
            i = if i + 1 == first.len() { 0 } else { i + 1 };
            j = if j + 1 == second.len() { 0 } else { j + 1 };
        }
        failed
    }

    /// Draws each element from the `law` of its parameters, which is set up once if they are fixed.
    #[inline(always)]
    fn by_rejection<R: Rejection<V>>(
        self,
        sampler: Sampler,
        mut stream: Stream<V>,
        law: impl Fn(V, V) -> R,
    ) -> V::Mask {
        let fixed = self.parameters[0].len() == 1 && self.parameters[1].len() == 1;
        let mut current = None;
        self.each(
            sampler,
            #[inline(always)]
            |_, a, b| {
                let law = match &current {
                    Some(law) if fixed => law,
                    _ => {
                        // Ones are valid for every sampler, so that an invalid lane delays no other.
                        let invalid = !sampler.valid(a, b);
                        &*current.insert(law(put(invalid, 1.0, a), put(invalid, 1.0, b)))
                    }
                };
                stream.draw(law)
            },
        )
    }
}
