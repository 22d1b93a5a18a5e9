//! Gamma variables by Marsaglia and Tsang's (2000) method, and beta variables from two of them.

use super::Sampler;
use super::call::Law;
use super::stream::{Rejection, Stream};
use crate::elementary::{Angle, ln};
use crate::lanes::{Lanes, Mask};
use crate::math::{exp, is_finite, log1p_shortfall, put};

/// The gamma distribution with scale 1. An attempt takes four words, and 95% or more succeed.
#[derive(Clone, Copy)]
struct Standard<V: Lanes> {
    d: V,
    c: V,
    /// A shape below 1 is drawn as shape + 1, times u^(1 / shape). This is that power, or else 0.
    power: V,
}

impl<V: Lanes> Standard<V> {
    #[inline(always)]
    fn new(shape: V) -> Self {
        let (one, shape) = (V::splat(1.0), shape.max(V::splat(1e-300)).min(V::splat(1e300)));
        let small = shape.lt(one);
        let d = V::select(small, shape + one, shape) - V::splat(1.0 / 3.0);
        Self { d, c: one / (V::splat(9.0) * d).sqrt(), power: put(!small, 0.0, one / shape) }
    }

    /// A candidate as a factor and an exponent, since a small shape's draws underflow.
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> ([V; 2], V::Mask) {
        let radius = (V::splat(-2.0) * ln(stream.uniform())).sqrt();
        let [z, _] = Angle::of_word(stream.word()).point(radius);
        let (u, shrink) = (stream.uniform(), stream.uniform());
        let y = self.c * z;
        let root = V::splat(1.0) + y;
        // z^2 / 2 + d (1 - v + ln v) for v = (1 + y)^3, in a form that large shapes do not cancel.
        let loss = V::splat(3.0).mul_add(log1p_shortfall(y, ln(root)), y * y * y);
        let bound = z * z * V::splat(1.0 / 6.0) - self.d * loss;
        let accepted = V::splat(0.0).lt(root) & ln(u).lt(bound);
        ([self.d * (root * root * root), ln(shrink) * self.power], accepted)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Gamma<V: Lanes> {
    standard: Standard<V>,
    scale: V,
}

impl<V: Lanes> Gamma<V> {
    #[inline(always)]
    pub(super) fn new(shape: V, scale: V) -> Self {
        let zero = V::splat(0.0);
        let limit = put(shape.eq(zero) | scale.eq(zero), 0.0, V::splat(f64::INFINITY));
        let ordinary = zero.lt(shape) & is_finite(shape) & is_finite(scale);
        Self {
            standard: Standard::new(put(!ordinary, 1.0, shape)),
            scale: V::select(ordinary, scale, limit),
        }
    }
}

impl<V: Lanes> Law<V> for Gamma<V> {
    #[inline(always)]
    fn of(sampler: Sampler, a: V, b: V) -> Self {
        let is_chi_squared = sampler == Sampler::ChiSquared;
        let [shape, scale] =
            if is_chi_squared { [V::splat(0.5) * a, V::splat(2.0)] } else { [a, b] };
        Self::new(shape, scale)
    }
}

impl<V: Lanes> Rejection<V> for Gamma<V> {
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        let ([mut x, exponent], accepted) = self.standard.attempt(stream);
        if exponent.lt(V::splat(0.0)).any() {
            x *= exp(exponent);
        }
        (x * self.scale, accepted)
    }
}

/// X / (X + Y) for two gamma variables. An attempt is one of each, and succeeds if both do.
#[derive(Clone, Copy)]
pub(super) struct Beta<V: Lanes>([Standard<V>; 2]);

impl<V: Lanes> Law<V> for Beta<V> {
    #[inline(always)]
    fn of(_: Sampler, a: V, b: V) -> Self {
        // A second shape that alone is infinite gives 0, as a first shape of 0 does.
        Self([Standard::new(put(is_finite(a) & !is_finite(b), 0.0, a)), Standard::new(b)])
    }
}

impl<V: Lanes> Rejection<V> for Beta<V> {
    #[inline(always)]
    fn attempt(&self, stream: &mut Stream<V>) -> (V, V::Mask) {
        let ([x, x_exponent], x_accepted) = self.0[0].attempt(stream);
        let ([y, y_exponent], y_accepted) = self.0[1].attempt(stream);
        // Only the smaller shrinks, so that the sum cannot underflow.
        let (x_smaller, shrink) =
            (x_exponent.lt(y_exponent), exp(-(x_exponent - y_exponent).abs()));
        let (x, y) = (V::select(x_smaller, x * shrink, x), V::select(x_smaller, y, y * shrink));
        let share = x.min(y) / (x + y);
        (V::select(x.lt(y), share, V::splat(1.0) - share), x_accepted & y_accepted)
    }
}
