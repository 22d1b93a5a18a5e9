//! The sine and cosine, by Cody and Waite's reduction to |r| <= pi / 4 and Taylor's series.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::{exact_product, inverse_factorials, polynomial};
use crate::lanes::{Lanes, Mask};

/// Three numbers whose sum is pi / 2 to 160 bits.
const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
/// Larger arguments need more digits of pi, which `libm` has.
const LARGEST_REDUCED: f64 = 1e9;
/// (r - sin r) / r^3 in powers of r^2.
const SINE: [f64; 8] = inverse_factorials(3, 2, -1.0);
/// (cos r - 1 + r^2 / 2) / r^4 in powers of r^2.
const COSINE: [f64; 7] = inverse_factorials(4, 2, -1.0);

/// The sine. It is NaN at infinity.
#[inline(always)]
pub fn sin<V: Lanes>(x: V) -> V {
    V::select(x.eq(V::splat(0.0)), x, with_large(x, turned_sine(x, 0.0), libm::sin))
}

/// The cosine. It is NaN at infinity.
#[inline(always)]
pub fn cos<V: Lanes>(x: V) -> V {
    with_large(x, turned_sine(x, 1.0), libm::cos)
}

/// sin(x + `quarters` pi / 2).
#[inline(always)]
fn turned_sine<V: Lanes>(x: V, quarters: f64) -> V {
    let (one, half) = (V::splat(1.0), V::splat(0.5));
    let k = (x * V::splat(FRAC_2_PI)).round_ties_even();
    let first = k.mul_add(V::splat(-QUARTER_TURN[0]), x);
    let [second, second_low] = exact_product(k, V::splat(-QUARTER_TURN[1]));
    let r = first + second;
    let low = (first - r) + second + k.mul_add(V::splat(-QUARTER_TURN[2]), second_low);

    let square = r * r;
    let parabola = one - half * square;
    let sine = r + (-r * square).mul_add(polynomial(square, &SINE), low * parabola);
    let lost = (-half * r).mul_add(r, one - parabola) - r * low;
    let cosine = parabola + (square * square).mul_add(polynomial(square, &COSINE), lost);

    let halves = (k + V::splat(quarters)) * half;
    let turns = halves * half;
    let size = V::select(halves.floor().eq(halves), sine, cosine);
    V::select((turns - turns.floor()).lt(half), size, -size)
}

/// `reduced`, but for the lanes whose `x` is too large for it.
#[inline(always)]
fn with_large<V: Lanes>(x: V, mut reduced: V, function: fn(f64) -> f64) -> V {
    if V::splat(LARGEST_REDUCED).lt(x.abs()).any() {
        for (result, &x) in reduced.lanes_mut().iter_mut().zip(x.lanes()) {
            if x.abs() > LARGEST_REDUCED {
                *result = function(x);
            }
        }
    }
    reduced
}
