//! Distributions that are a function of one or two uniforms.

use super::Stream;
use crate::elementary::{Angle, ln, sin_pi};
use crate::lanes::Lanes;
use crate::math::{exp, expm1, put};

/// The released exponential with mean 1.
#[inline(always)]
pub(super) fn exponential<V: Lanes>(stream: &mut Stream<V>) -> V {
    -ln(stream.uniform())
}

/// The first of Box and Muller's two normals.
#[inline(always)]
pub(super) fn normal<V: Lanes>(stream: &mut Stream<V>) -> V {
    let radius = (V::splat(2.0) * exponential(stream)).sqrt();
    Angle::of_word(stream.word()).point(radius)[0]
}

/// Bailey's (1994) analogue of Box and Muller's method: one coordinate of a bivariate t, whose
/// squared radius df (u^(-2 / df) - 1) comes by inversion.
#[inline(always)]
pub(super) fn student<V: Lanes>(stream: &mut Stream<V>, df: V) -> V {
    // With this many, the radius is the normal's to the last digit.
    let df = V::splat(1e100).min(df);
    let radius = (df * expm1(V::splat(2.0) * exponential(stream) / df)).sqrt();
    Angle::of_word(stream.word()).point(radius)[0]
}

#[inline(always)]
pub(super) fn weibull<V: Lanes>(stream: &mut Stream<V>, shape: V, scale: V) -> V {
    put(scale.eq(V::splat(0.0)), 0.0, scale * exp(ln(exponential(stream)) / shape))
}

#[inline(always)]
pub(super) fn logistic<V: Lanes>(stream: &mut Stream<V>) -> V {
    let u = stream.uniform();
    ln(u / (V::splat(1.0) - u))
}

/// tan(pi (u - 1/2)). The cosine is taken as a sine, which keeps its digits in the tails.
#[inline(always)]
pub(super) fn cauchy<V: Lanes>(stream: &mut Stream<V>) -> V {
    let r = stream.uniform() - V::splat(0.5);
    sin_pi(r) / sin_pi(V::splat(0.5) - r.abs())
}

/// 1 where `u` is among the top `prob` of uniforms, and 0 elsewhere.
#[inline(always)]
pub(super) fn bernoulli<V: Lanes>(u: V, prob: V) -> V {
    put((V::splat(1.0) - u).lt(prob), 1.0, V::splat(0.0))
}
