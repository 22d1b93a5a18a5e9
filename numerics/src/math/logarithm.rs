//! ln x = k ln 2 + 2 atanh(s), with s = (x - 2^k) / (x + 2^k) and Taylor's series for atanh.

use std::f64::consts::LN_2;

use super::{exact_product, ordered_sum, polynomial, put};
use crate::elementary::{LN_2_LOW, nearest_power};
use crate::lanes::{Lanes, Mask};

/// What 2.0 / 3.0 lacks of two thirds.
const TWO_THIRDS_LOW: f64 = 3.700743415417188e-17;

/// The coefficients of 2 atanh(s) in steps of s^2, from that of s^`first` on.
const fn atanh_series<const N: usize>(first: usize) -> [f64; N] {
    let (mut coefficients, mut i) = ([0.0; N], 0);
    while i < N {
        coefficients[i] = 2.0 / (first + 2 * i) as f64;
        i += 1;
    }
    coefficients
}

/// The natural logarithm: NaN below 0, and minus infinity at 0.
#[inline(always)]
pub fn log<V: Lanes>(x: V) -> V {
    let [high, low] = extended_log(x);
    with_limits(x, high + low)
}

/// ln(1 + x), accurate near 0.
#[inline(always)]
pub fn log1p<V: Lanes>(x: V) -> V {
    let one = V::splat(1.0);
    let [sum, lost] = ordered_sum(one.max(x), one.min(x));
    let ([high, low], shift) = (extended_log(sum), lost / sum);
    let logarithm = high + (shift * V::splat(-0.5)).mul_add(shift, low + shift);
    V::select(x.abs().lt(V::splat(1e-17)), x, with_limits(sum, logarithm))
}

/// `x - ln(1 + x)`, without cancellation near 0. `logarithm` is ln(1 + x), and is used only for
/// an `x` outside [-1/2, 1].
#[inline(always)]
pub(crate) fn log1p_shortfall<V: Lanes>(x: V, logarithm: V) -> V {
    let s = x / (V::splat(2.0) + x);
    let square = s * s;
    let near = s * (x - square * polynomial(square, &const { atanh_series::<16>(3) }));
    V::select(V::splat(-0.5).le(x) & x.le(V::splat(1.0)), near, x - logarithm)
}

/// Two numbers whose sum is ln x to a relative 1e-19, for a positive and finite `x`.
#[inline(always)]
pub(super) fn extended_log<V: Lanes>(x: V) -> [V; 2] {
    const SHIFT: f64 = (1u64 << 60) as f64;
    let one = V::splat(1.0);
    let (tiny, huge) = (x.lt(V::splat(1e-280)), V::splat(1e280).lt(x));
    let (mut x, mut shift) = (x, V::splat(0.0));
    if (tiny | huge).any() {
        x *= put(tiny, SHIFT, put(huge, 1.0 / SHIFT, one));
        shift = put(tiny, -60.0, put(huge, 60.0, shift));
    }
    let [power, k] = nearest_power(x);
    let (k, difference, sum) = (k + shift, x - power, x + power);
    let inverse = one / sum;
    let s = difference * inverse;
    let s_low = (-s).mul_add(x - (sum - power), (-s).mul_add(sum, difference)) * inverse;

    let [square, square_low] = exact_product(s, s);
    let [cube, cube_low] = exact_product(square, s);
    let [cubic, cubic_low] = exact_product(cube, V::splat(2.0 / 3.0));
    let higher = square
        .mul_add(polynomial(square, &const { atanh_series::<11>(5) }), V::splat(TWO_THIRDS_LOW));
    let cubic_low = square_low.mul_add(s, cube_low).mul_add(V::splat(2.0 / 3.0), cubic_low);
    // The slope of 2 atanh(s) is 2 / (1 - s^2).
    let low = (s_low + s_low).mul_add(square.mul_add(square, square) + one, cubic_low);

    let [octaves, octaves_low] = exact_product(k, V::splat(LN_2));
    let [fraction, fraction_low] = ordered_sum(s + s, cubic);
    let [high, high_low] = ordered_sum(octaves, fraction);
    let low = k.mul_add(V::splat(LN_2_LOW), octaves_low) + (fraction_low + high_low) + low;
    [high, cube.mul_add(higher, low)]
}

/// `logarithm` where `x` is positive and finite, and the logarithm of `x` elsewhere.
#[inline(always)]
fn with_limits<V: Lanes>(x: V, logarithm: V) -> V {
    let (zero, infinity) = (V::splat(0.0), V::splat(f64::INFINITY));
    let ordinary = zero.lt(x) & x.lt(infinity);
    if ordinary.all() {
        return logarithm;
    }
    let limit = put(x.eq(zero), f64::NEG_INFINITY, put(x.lt(zero), f64::NAN, x));
    V::select(ordinary, logarithm, limit)
}
