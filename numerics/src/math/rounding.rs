//! Rounding, and division with a remainder.

use std::f64::consts::{LOG10_2, SQRT_2};

use super::{is_finite, is_nan, pow, put};
use crate::elementary::nearest_power;
use crate::lanes::{Lanes, Mask};
use crate::vectorised;

/// From here on a quotient has no fractional digits.
const WHOLE: f64 = (1u64 << 52) as f64;

/// The largest whole number that is not greater.
#[inline(always)]
pub fn floor<V: Lanes>(x: V) -> V {
    x.floor()
}

/// The smallest whole number that is not less.
#[inline(always)]
pub fn ceiling<V: Lanes>(x: V) -> V {
    -(-x).floor()
}

/// The whole part.
#[inline(always)]
pub fn trunc<V: Lanes>(x: V) -> V {
    x.abs().floor().copysign(x)
}

/// R's `round(x, digits)`, as its help page defines it from R 4.0 on: of the two neighbours with
/// that many decimals, the one that is nearer as a double, or the even one if they are as near.
#[inline(always)]
pub fn round<V: Lanes>(x: V, digits: V) -> V {
    let whole = digits.eq(V::splat(0.0));
    if whole.all() {
        return x.round_ties_even();
    }
    V::select(whole, x.round_ties_even(), round_to_decimals(x, digits))
}

fn round_to_decimals<V: Lanes>(x: V, digits: V) -> V {
    vectorised!(V, {
        let (size, ten, half) = (x.abs(), V::splat(10.0), V::splat(0.5));
        let digits = (digits + half).floor();
        // The power is split in two where it would overflow.
        let first = digits.min(V::splat(308.0));
        let (scale, further) = (pow(ten, first), pow(ten, digits - first));
        let scaled = size * scale * further;
        let count = scaled.floor();
        let (down, up) = (count / scale / further, ceiling(scaled) / scale / further);
        let even = (count * half).floor().eq(count * half);
        let (below, above) = (size - down, up - size);
        let nearer = V::select(below.lt(above) | even & below.eq(above), down, up);
        let rounded = put(digits.lt(V::splat(-308.0)), 0.0, nearer.copysign(x));

        // A double has 15 digits, and asking for more leaves it alone.
        let [_, octave] = nearest_power(size * V::splat(0.5 * SQRT_2));
        let wanted = (octave + half).mul_add(V::splat(LOG10_2), digits);
        let kept = V::splat(15.0).lt(wanted) | !is_finite(x) | size.eq(V::splat(0.0));
        put(is_nan(digits), f64::NAN, V::select(kept, x, rounded))
    })
}

/// R's `x %% y`: the remainder that has the sign of `y`.
#[inline(always)]
pub fn modulo<V: Lanes>(x: V, y: V) -> V {
    let quotient = trunc(x / y);
    let mut remainder = V::select(quotient.eq(V::splat(0.0)), x, (-quotient).mul_add(y, x));
    if V::splat(WHOLE).le(quotient.abs()).any() {
        for (lane, remainder) in remainder.lanes_mut().iter_mut().enumerate() {
            if quotient.lanes()[lane].abs() >= WHOLE {
                *remainder = libm::fmod(x.lanes()[lane], y.lanes()[lane]);
            }
        }
    }
    // Adding 0 turns -0 into 0.
    remainder + V::select(opposed(remainder, y), y, V::splat(0.0))
}

/// R's `x %/% y`: the floor of the exact quotient, so that `1 %/% 0.1` is 9.
#[inline(always)]
pub fn floor_divide<V: Lanes>(x: V, y: V) -> V {
    let quotient = (x / y).floor();
    let remainder = V::select(quotient.eq(V::splat(0.0)), x, (-quotient).mul_add(y, x));
    let overshot = opposed(remainder, y) & quotient.abs().le(V::splat(WHOLE));
    quotient + put(overshot, -1.0, V::splat(0.0))
}

/// Where one is positive and the other negative.
#[inline(always)]
fn opposed<V: Lanes>(a: V, b: V) -> V::Mask {
    let zero = V::splat(0.0);
    a.lt(zero) & zero.lt(b) | zero.lt(a) & b.lt(zero)
}
