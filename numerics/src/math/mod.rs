//! Elementary functions of any number, with the meaning that R gives them. NaN stands for NA.
//!
//! Exponentials, logarithms and powers carry extra digits until their last rounding. So a result
//! that a double can hold, such as `10^3` or `81^0.25`, is exact, and the rest are within one unit
//! in the last place.
//!
//! The functions of one vector are inlined, to be called inside [`vectorised!`](crate::vectorised). A branch on
//! all lanes only skips work: it never changes what a lane gets.

mod exponential;
mod logarithm;
mod power;
mod rounding;
#[cfg(test)]
mod tests;
mod trigonometric;

use std::hint::black_box;

use crate::lanes::Lanes;

pub use self::exponential::{exp, exp_all, expm1};
pub(crate) use self::logarithm::log1p_shortfall;
pub use self::logarithm::{log, log1p};
pub use self::power::pow;
pub use self::rounding::{ceiling, floor, floor_divide, modulo, round, trunc};
pub use self::trigonometric::{cos, sin};

/// Where `x` is NaN.
#[inline(always)]
pub fn is_nan<V: Lanes>(x: V) -> V::Mask {
    !x.eq(x)
}

/// Where `x` is neither infinite nor NaN.
#[inline(always)]
pub fn is_finite<V: Lanes>(x: V) -> V::Mask {
    x.abs().lt(V::splat(f64::INFINITY))
}

/// -1, 0 or 1.
#[inline(always)]
pub fn sign<V: Lanes>(x: V) -> V {
    V::select(V::splat(0.0).lt(x.abs()), V::splat(1.0).copysign(x), x.abs())
}

/// `value` where `mask` holds, and `x` elsewhere.
#[inline(always)]
pub(crate) fn put<V: Lanes>(mask: V::Mask, value: f64, x: V) -> V {
    V::select(mask, V::splat(value), x)
}

/// The polynomial with these coefficients, from x^0 up. Even and odd powers are summed apart,
/// which halves the wait for each multiplication.
#[inline(always)]
pub(crate) fn polynomial<V: Lanes, const N: usize>(x: V, coefficients: &[f64; N]) -> V {
    let square = x * x;
    let mut sums = [V::splat(coefficients[N - 2]), V::splat(coefficients[N - 1])];
    // For several vectors at once the compiler would unroll this, and put one after another.
    let rest = &coefficients[..N - 2];
    let (first, pairs) = if V::REGISTERS <= 4 { black_box(rest) } else { rest }.as_rchunks();
    for &[low, high] in pairs.iter().rev() {
        sums = [sums[0].mul_add(square, V::splat(low)), sums[1].mul_add(square, V::splat(high))];
    }
    if N % 2 == 1 {
        sums = [sums[1].mul_add(square, V::splat(first[0])), sums[0]];
    }
    sums[1].mul_add(x, sums[0])
}

/// The rounded sum and what rounding lost, where `large` is 0 or the larger in size (Dekker).
#[inline(always)]
fn ordered_sum<V: Lanes>(large: V, small: V) -> [V; 2] {
    let sum = large + small;
    [sum, small - (sum - large)]
}

/// The rounded product and what rounding lost.
#[inline(always)]
pub(crate) fn exact_product<V: Lanes>(a: V, b: V) -> [V; 2] {
    let product = a * b;
    [product, a.mul_add(b, -product)]
}

/// Taylor coefficients: entry i is `ratio`^i / (`first` + `step` i)!.
const fn inverse_factorials<const N: usize>(first: usize, step: usize, ratio: f64) -> [f64; N] {
    let (mut coefficients, mut i) = ([0.0; N], 0);
    let (mut numerator, mut factorial, mut k) = (1.0, 1.0, 0);
    while i < N {
        while k < first + step * i {
            k += 1;
            factorial *= k as f64;
        }
        coefficients[i] = numerator / factorial;
        numerator *= ratio;
        i += 1;
    }
    coefficients
}
