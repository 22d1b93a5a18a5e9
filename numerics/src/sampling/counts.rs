//! Poisson, binomial and negative binomial counts.
//!
//! A mean below 10 is drawn by inversion, from one word. A larger one is drawn by Hörmann's (1993)
//! transformed rejection, PTRS for the Poisson and BTRS for the binomial, from two words an attempt.

use std::f64::consts::TAU;

use super::Sampler;
use super::call::Law;
use super::gamma::Gamma;
use super::stream::{Rejection, Stream};
use super::transforms::succeeds;
use crate::elementary::ln;
use crate::lanes::{Lanes, Mask};
use crate::math::{exp, is_finite, log1p, log1p_shortfall, put};
use crate::probability::stirling_error;
use crate::vectorised;

const SMALLEST_FOR_REJECTION: f64 = 10.0;
/// With a mean below 10, less than 1e-20 lies beyond this count.
const LARGEST_INVERTED: u8 = 60;

/// The count at which the distribution function reaches `u`, and where it does: rounding can leave
/// the total a last place short. P(0) is `mass`, and P(k) / P(k - 1) = (`rate` - (k - 1) `decline`) / k.
#[inline(always)]
fn invert<V: Lanes>(
    mut u: V,
    mut mass: V,
    [rate, decline]: [V; 2],
    wanted: V::Mask,
) -> (V, V::Mask) {
    let (mut count, mut beyond) = (V::splat(0.0), wanted);
    for k in (1..=LARGEST_INVERTED).map(f64::from) {
        beyond = beyond & mass.lt(u);
        if !beyond.any() {
            break;
        }
        count = put(beyond, k, count);
        u -= mass;
        mass *= (rate - V::splat(k - 1.0) * decline) * V::splat(1.0 / k);
    }
    (count, !beyond)
}

/// The logarithm of the Poisson probability of `k`, in Loader's (2000) form.
fn ln_poisson<V: Lanes>(k: V, mean: V) -> V {
    vectorised!(V, {
        let (none, k) = (k.lt(V::splat(1.0)), k.max(V::splat(1.0)));
        let deviance = k * log1p_shortfall((mean - k) / k, ln(mean / k));
        let spread = V::splat(0.5) * (ln(k) + ln(V::splat(TAU)));
        V::select(none, -mean, -(deviance + spread + stirling_error(k)))
    })
}

/// Hörmann's hat. It maps a uniform u about 0 to the count floor((2 a / (1/2 - |u|) + b) u + c).
#[derive(Clone, Copy)]
pub(super) struct Hat<V> {
    a: V,
    b: V,
    c: V,
    /// The hat's height is this over the slope of that map.
    height: V,
    /// Away from the ends, the distribution fills at least this share of the height.
    pub(super) squeeze: V,
}

impl<V: Lanes> Hat<V> {
    /// The count for the uniform `u`, the logarithm of `v` times the hat there, and where that is
    /// surely under the distribution.
    #[inline(always)]
    pub(super) fn point(&self, u: V, v: V) -> (V, V, V::Mask) {
        let u = u - V::splat(0.5);
        let margin = V::splat(0.5) - u.abs();
        let stretch = self.a / margin;
        // The whole part is added apart, so that a large mean costs the fraction no digits.
        let whole = self.c.floor();
        let count = (stretch + stretch + self.b).mul_add(u, self.c - whole).floor() + whole;
        let level = ln(v * self.height / (stretch / margin + self.b));
        (count, level, V::splat(0.07).le(margin) & v.le(self.squeeze))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Poisson<V: Lanes> {
    mean: V,
    large: V::Mask,
    none: V,
    pub(super) hat: Hat<V>,
}

impl<V: Lanes> Poisson<V> {
    #[inline(always)]
    pub(super) fn new(mean: V) -> Self {
        let number = V::splat;
        let large = number(SMALLEST_FOR_REJECTION).le(mean);
        let b = number(0.931) + number(2.53) * mean.sqrt();
        let hat = Hat {
            a: number(-0.059) + number(0.02483) * b,
            b,
            c: mean + number(0.43),
            // The published hat is up to 0.6% too low for some counts, and its squeeze as much too high.
            height: number(1.01) * (number(1.1239) + number(1.1328) / (b - number(3.4))),
            squeeze: number(0.98) * (number(0.9277) - number(3.6224) / (b - number(2.0))),
        };
        Self { mean, large, none: exp(-put(large, 0.0, mean)), hat }
    }
}

impl<V: Lanes> Law<V> for Poisson<V> {
    #[inline(always)]
    fn of(_: Sampler, mean: V, _: V) -> Self {
        Self::new(mean)
    }
}

impl<V: Lanes> Rejection<V> for Poisson<V> {
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        let (zero, large, u) = (V::splat(0.0), self.large, stream.uniform());
        let (inverted, reached) = invert(u, self.none, [self.mean, zero], !large);
        if !large.any() {
            return (inverted, reached);
        }
        let (count, level, mut under) = self.hat.point(u, stream.uniform_in(large));
        if (large & !under).any() {
            under = under | zero.le(count) & level.le(ln_poisson(count, self.mean));
        }
        (V::select(large, count, inverted), large & under | !large & reached)
    }
}

/// It counts the rarer of successes and failures.
#[derive(Clone, Copy)]
pub(super) struct Binomial<V: Lanes> {
    size: V,
    prob: V,
    /// The expected numbers of the rarer outcome and of the other.
    means: [V; 2],
    large: V::Mask,
    none: V,
    odds: V,
    pub(super) hat: Hat<V>,
    ln_mode: V,
}

impl<V: Lanes> Binomial<V> {
    #[inline(always)]
    pub(super) fn new(size: V, prob: V) -> Self {
        let (number, one) = (V::splat, V::splat(1.0));
        let p = prob.min(one - prob);
        let means = [size * p, size * (one - p)];
        let large = number(SMALLEST_FOR_REJECTION).le(means[0]);
        let sd = (means[0] * (one - p)).sqrt();
        let b = number(1.15) + number(2.53) * sd;
        let hat = Hat {
            a: number(-0.0873) + number(0.0248) * b + number(0.01) * p,
            b,
            c: means[0] + number(0.5),
            height: (number(2.83) + number(5.1) / b) * sd,
            squeeze: number(0.92) - number(4.2) / b,
        };
        let none = exp(put(large, 0.0, size * log1p(-p)));
        let mut law =
            Self { size, prob, means, large, none, odds: p / (one - p), hat, ln_mode: one };
        if large.any() {
            law.ln_mode = law.ln_weight(((size + one) * p).floor());
        }
        law
    }

    /// The logarithm of the probability of `k`, but for a constant: a binomial is a Poisson count
    /// given its sum with another.
    #[inline(always)]
    fn ln_weight(&self, k: V) -> V {
        ln_poisson(k, self.means[0]) + ln_poisson(self.size - k, self.means[1])
    }
}

impl<V: Lanes> Law<V> for Binomial<V> {
    #[inline(always)]
    fn of(_: Sampler, size: V, prob: V) -> Self {
        Self::new(size, prob)
    }
}

impl<V: Lanes> Rejection<V> for Binomial<V> {
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        let (one, large, drawn) = (V::splat(1.0), self.large, stream.uniform());
        let (flipped, single) = (V::splat(0.5).lt(self.prob), self.size.eq(one));
        // Turning the uniform too keeps the count rising with it.
        let u = V::select(flipped, one - drawn, drawn);
        let (mut count, mut accepted) =
            invert(u, self.none, [self.size * self.odds, self.odds], !large & !single);
        if large.any() {
            let (candidate, level, mut under) = self.hat.point(u, stream.uniform_in(large));
            if (large & !under).any() {
                under = under | level.le(self.ln_weight(candidate) - self.ln_mode);
            }
            count = V::select(large, candidate, count);
            accepted = accepted & (under | !large);
        }
        let possible = V::splat(0.0).le(count) & count.le(self.size);
        let count = V::select(flipped, self.size - count, count);
        (V::select(single, succeeds(drawn, self.prob), count), accepted & possible)
    }
}

/// A Poisson count whose mean is a gamma variable.
#[derive(Clone, Copy)]
pub(super) struct NegativeBinomial<V: Lanes>(Gamma<V>);

impl<V: Lanes> Law<V> for NegativeBinomial<V> {
    #[inline(always)]
    fn of(sampler: Sampler, size: V, prob_or_mean: V) -> Self {
        // With this size the gamma variable is its mean to the last digit.
        let size = size.min(V::splat(1e200));
        let scale = match sampler {
            Sampler::NegativeBinomialMean => prob_or_mean / size,
            _ => (V::splat(1.0) - prob_or_mean) / prob_or_mean,
        };
        Self(Gamma::new(size, scale))
    }
}

impl<V: Lanes> Rejection<V> for NegativeBinomial<V> {
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        vectorised!(V, {
            let mean = stream.draw(&self.0);
            let overflowed = !is_finite(mean);
            let count = stream.draw(&Poisson::new(put(overflowed, 0.0, mean)));
            (put(overflowed, f64::NAN, count), count.eq(count))
        })
    }
}
