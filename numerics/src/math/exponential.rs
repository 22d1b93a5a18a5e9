//! e^x = 2^k e^r, with |r| <= ln(2) / 2 and Taylor's series for e^r.

use std::f64::consts::{LN_2, LOG2_E};

use super::{exact_product, inverse_factorials, ordered_sum, polynomial};
use crate::elementary::{LN_2_LOW, ROUNDER};
use crate::lanes::{Lanes, Mask, Paired, Words};
use crate::vectorised;

/// (e^r - 1 - r) / r^2. The first term left out of e^r is below 5e-18.
const SERIES: [f64; 12] = inverse_factorials(2, 1, 1.0);

/// The exponential.
#[inline(always)]
pub fn exp<V: Lanes>(x: V) -> V {
    let [k, r, low] = reduce(x);
    let [leading, lost] = ordered_sum(V::splat(1.0), r);
    scale(leading + (lost + beyond_linear(r, low)), k)
}

/// Replaces each of `values` by its [`exp`], faster than one at a time.
pub fn exp_all<V: Lanes>(values: &mut [V]) {
    exp_in_fours(V::parts_mut(values));
}

fn exp_in_fours<V: Lanes>(values: &mut [V]) {
    vectorised!(V, {
        let (fours, rest) = values.as_chunks_mut();
        for [a, b, c, d] in fours {
            Paired(Paired(*a, *b), Paired(*c, *d)) = exp(Paired(Paired(*a, *b), Paired(*c, *d)));
        }
        for x in rest {
            *x = exp(*x);
        }
    })
}

/// e^x - 1, accurate near 0.
#[inline(always)]
pub fn expm1<V: Lanes>(x: V) -> V {
    let one = V::splat(1.0);
    let [k, r, low] = reduce(V::splat(-40.0).max(x));
    let rest = beyond_linear(r, low);
    // Halves, since 2^k alone may overflow.
    let half_power = power_of_two(k - one);
    let half = half_power.mul_add(rest, half_power.mul_add(r, half_power - V::splat(0.5)));
    V::select(x.abs().lt(V::splat(1e-17)), x, half + half)
}

/// e^(`x` + `extra`), where `extra` is finite and below the last digits of `x`. It keeps the
/// quadratic term exactly, and so is nearly always the nearest double.
#[inline(always)]
pub(super) fn exp_of_sum<V: Lanes>(x: V, extra: V) -> V {
    let [k, r, low] = reduce(x);
    let [quadratic, quadratic_low] = exact_product(r * V::splat(0.5), r);
    let higher = r * r * r * polynomial(r, &const { inverse_factorials::<12>(3, 1, 1.0) });
    let [linear, linear_low] = ordered_sum(V::splat(1.0), r);
    let [leading, lost] = ordered_sum(linear, quadratic);
    let small = (low + extra).mul_add(leading + higher, linear_low + lost + quadratic_low);
    scale(leading + (higher + small), k)
}

/// The k, r and low in x = k ln 2 + r + low. An `x` counts as no larger than it takes to overflow
/// or underflow.
#[inline(always)]
fn reduce<V: Lanes>(x: V) -> [V; 3] {
    let x = V::splat(710.0).min(V::splat(-746.0).max(x));
    let k = x.mul_add(V::splat(LOG2_E), V::splat(ROUNDER)) - V::splat(ROUNDER);
    [k, k.mul_add(V::splat(-LN_2), x), k * V::splat(-LN_2_LOW)]
}

/// e^(r + low) - 1 - r.
#[inline(always)]
fn beyond_linear<V: Lanes>(r: V, low: V) -> V {
    let curve = r * r * polynomial(r, &SERIES);
    low.mul_add(V::splat(1.0) + r + curve, curve)
}

/// `fraction` 2^k, in two steps where 2^k is not a normal number.
#[inline(always)]
fn scale<V: Lanes>(fraction: V, k: V) -> V {
    if k.abs().le(V::splat(1022.0)).all() {
        return fraction * power_of_two(k);
    }
    let half = (k * V::splat(0.5)).floor();
    fraction * power_of_two(half) * power_of_two(k - half)
}

/// 2^k for a whole k from -1022 to 1023.
#[inline(always)]
fn power_of_two<V: Lanes>(k: V) -> V {
    V::from_bits((k + V::splat(ROUNDER + 1023.0)).to_bits().shl(52))
}
