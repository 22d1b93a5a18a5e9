//! Distributions that are a function of one or two uniforms.
//!
//! Each is several short passes over the vector, since a CPU overlaps more iterations of those than
//! of one long loop.

use super::call::{Call, no_lane};
use crate::elementary::{Angle, ln, sin_pi};
use crate::lanes::{Lanes, Mask, Words};
use crate::math::{exp_all, expm1, put};
use crate::vectorised;

/// Replaces each element of a call by a function of it and its two parameters.
macro_rules! pass {
    ($call:ident, |$x:pat_param, $a:pat_param, $b:pat_param| $value:expr) => {{
        let call = &mut *$call;
        vectorised!(V, {
            call.map(
                #[inline(always)]
                |$x, $a, $b| $value,
            )
        })
    }};
}

pub(super) fn uniform<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_uniforms(call.out);
    pass!(call, |u, min, max| min + (max - min) * u);
}

pub(super) fn normal<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_normals(call.out);
    if !(call.is_always(0, 0.0) && call.is_always(1, 1.0)) {
        pass!(call, |z, mean, sd| mean + sd * z);
    }
}

pub(super) fn log_normal<V: Lanes>(call: &mut Call<'_, V>) {
    normal(call);
    exp_all(call.out);
}

pub(super) fn exponential<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_uniforms(call.out);
    pass!(call, |u, rate, _| -ln(u) / rate);
}

/// Bailey's (1994) analogue of Box and Muller's method: one coordinate of a bivariate t, whose
/// squared radius df (u^(-2 / df) - 1) comes by inversion.
pub(super) fn student<V: Lanes>(call: &mut Call<'_, V>) {
    /// With this many degrees of freedom, the radius is the normal's to the last digit.
    const NORMAL: f64 = 1e100;
    /// The angles of so many draws wait while their radii are found.
    const WAITING: usize = 32;
    let mut angles = [V::Words::splat(0); WAITING];
    for (piece, out) in call.out.chunks_mut(WAITING).enumerate() {
        let (drawn, mut stream) = (out.iter_mut().zip(&mut angles), *call.stream);
        *call.stream = vectorised!(V, {
            for (u, angle) in drawn {
                (*u, *angle) = (stream.uniform(), stream.word());
            }
            stream
        });
        let piece = &mut Call { stream: &mut *call.stream, out, start: piece * WAITING, ..*call };
        pass!(piece, |u, df, _| V::splat(-2.0) * ln(u) / V::splat(NORMAL).min(df));
        pass!(piece, |power, df, _| V::splat(NORMAL).min(df) * expm1(power));
        let drawn = piece.out.iter_mut().zip(&angles);
        vectorised!(V, {
            for (square, &angle) in drawn {
                *square = Angle::of_word(angle).point(square.sqrt())[0];
            }
        });
    }
}

pub(super) fn weibull<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_uniforms(call.out);
    pass!(call, |u, _, _| -ln(u));
    pass!(call, |exponential, shape, _| ln(exponential) / shape);
    exp_all(call.out);
    pass!(call, |x, _, scale| put(scale.eq(V::splat(0.0)), 0.0, scale * x));
}

pub(super) fn logistic<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_uniforms(call.out);
    pass!(call, |u, location, scale| location + scale * ln(u / (V::splat(1.0) - u)));
}

/// tan(pi (u - 1/2)). The cosine is taken as a sine, which keeps its digits in the tails.
pub(super) fn cauchy<V: Lanes>(call: &mut Call<'_, V>) {
    call.stream.fill_uniforms(call.out);
    pass!(call, |u, location, scale| {
        let r = u - V::splat(0.5);
        location + scale * (sin_pi(r) / sin_pi(V::splat(0.5) - r.abs()))
    });
}

/// A binomial of size 1. It gives the lanes in which some probability is invalid.
pub(super) fn bernoulli<V: Lanes>(mut call: Call<'_, V>) -> V::Mask {
    call.stream.fill_uniforms(call.out);
    vectorised!(V, {
        let mut valid = !no_lane::<V>();
        call.map(
            #[inline(always)]
            |u, _, prob| {
                valid = valid & V::splat(0.0).le(prob) & prob.le(V::splat(1.0));
                succeeds(u, prob)
            },
        );
        if valid.all() { !valid } else { call.spoil_invalid() }
    })
}

/// 1 where `u` is among the top `prob` of uniforms, and 0 elsewhere.
#[inline(always)]
pub(super) fn succeeds<V: Lanes>(u: V, prob: V) -> V {
    put((V::splat(1.0) - u).lt(prob), 1.0, V::splat(0.0))
}
