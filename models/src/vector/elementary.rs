//! Elementary functions in lanes, from minimax polynomials and IEEE operations alone.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use replicarlo_common::lanes::{Lanes, Words};

/// Adding this to a number below 2^51 in size rounds it to an integer, held in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
const ONE: u64 = 1f64.to_bits();
const LOWEST_F: u64 = FRAC_1_SQRT_2.to_bits();
const FRACTION: u64 = (1 << 52) - 1;

/// 2 atanh(s) / s in powers of s^2, for |s| <= 3 - sqrt(8). Relative error 1.8e-16.
const ATANH: [f64; 7] = [
    2.0000000000000004,
    0.666666666665518,
    0.4000000006218316,
    0.28571415957078633,
    0.22223438743821491,
    0.1812180768703535,
    0.1683909543279035,
];

/// sin(pi r) / r in powers of r^2, for |r| <= 1/2. Absolute error of the sine 9e-17.
#[expect(clippy::approx_constant, reason = "the best fit differs from pi")]
const SINE: [f64; 8] = [
    3.14159265358979,
    -5.167712780049385,
    2.5501640398445717,
    -0.5992645284958605,
    0.08214587559651575,
    -0.007370347469344367,
    0.00046594206970132653,
    -2.1085690695399436e-05,
];

/// cos(pi r) in powers of r^2, for |r| <= 1/2. Absolute error 4e-18.
const COSINE: [f64; 9] = [
    1.0,
    -4.934802200544676,
    4.058712126416498,
    -1.3352627688434646,
    0.23533063012980956,
    -0.025806888739364132,
    0.0019295562836503387,
    -0.0001045665808874992,
    4.149591862190023e-06,
];

/// exp(r) in powers of r, for |r| <= ln(2) / 2. Relative error 1e-17.
const EXP: [f64; 12] = [
    1.0,
    1.0,
    0.5000000000000006,
    0.1666666666666669,
    0.041666666666573135,
    0.008333333333313061,
    0.00138888889324908,
    0.00019841269905287583,
    2.4801504344586065e-05,
    2.7557226419636046e-06,
    2.7626358119210377e-07,
    2.5114865268090196e-08,
];

/// The natural logarithm of finite numbers from 2^-1022 up, to a relative 1e-15: the fit's
/// error and six roundings.
#[inline(always)]
pub(crate) fn ln<V: Lanes>(x: V) -> V {
    scaled_ln(x, ln_ratio(x), 1.0)
}

/// The exponential, to a relative 4e-16. Arguments beyond -708 or 709 count as those.
#[inline(always)]
pub(crate) fn exp<V: Lanes>(x: V) -> V {
    const LN_2_LOW: f64 = 2.3190468138462996e-17;
    let x = V::splat(709.0).min(V::splat(-708.0).max(x));
    // x = k ln 2 + r
    let rounded = x.mul_add(V::splat(LOG2_E), V::splat(ROUNDER + 1023.0));
    let k = rounded - V::splat(ROUNDER + 1023.0);
    let r = k.mul_add(V::splat(-LN_2_LOW), k.mul_add(V::splat(-LN_2), x));
    polynomial(r, &EXP, 1.0) * V::from_bits(rounded.to_bits().shl(52))
}

/// ((w >> 12) + 1/2) / 2^52, exactly.
#[inline(always)]
pub(super) fn uniform<V: Lanes>(word: V::Words) -> V {
    V::from_bits(word.shr(12) | V::Words::splat(ONE)) - V::splat(1.0 - f64::EPSILON / 2.0)
}

/// Box-Muller: R cos(2 pi u2) and R sin(2 pi u2), with R^2 = -2 ln u1. `ratio` is `ln_ratio(u1)`.
#[inline(always)]
pub(super) fn normal_pair<V: Lanes>([u1, u2]: [V; 2], ratio: V) -> [V; 2] {
    // 2 u2 = k + r exactly, and each of the k half turns flips both signs.
    let rounded = u2.mul_add(V::splat(2.0), V::splat(ROUNDER));
    let r = u2.mul_add(V::splat(2.0), V::splat(ROUNDER) - rounded);
    let radius =
        V::from_bits(scaled_ln(u1, ratio, -2.0).sqrt().to_bits() ^ rounded.to_bits().shl(63));
    let r2 = r * r;
    [radius * polynomial(r2, &COSINE, 1.0), radius * (r * polynomial(r2, &SINE, 1.0))]
}

/// With x = 2^k f and f from sqrt(1/2) to sqrt(2), the s in ln x = k ln 2 + 2 atanh(s).
#[inline(always)]
pub(super) fn ln_ratio<V: Lanes>(x: V) -> V {
    let (words, one) = (V::Words::splat, V::splat(1.0));
    let f =
        V::from_bits(((x.to_bits() + words(ONE - LOWEST_F)) & words(FRACTION)) + words(LOWEST_F));
    (f - one) / (f + one)
}

/// `scale * ln(x)`. A scale that is a power of two folds into the constants without rounding.
#[inline(always)]
fn scaled_ln<V: Lanes>(x: V, ratio: V, scale: f64) -> V {
    let biased_k = (x.to_bits() + V::Words::splat(ONE - LOWEST_F)).shr(52);
    let k =
        V::from_bits(biased_k | V::Words::splat(ROUNDER.to_bits())) - V::splat(ROUNDER + 1023.0);
    ratio.mul_add(polynomial(ratio * ratio, &ATANH, scale), k * V::splat(scale * LN_2))
}

/// `scale` times the polynomial, by Horner's rule.
#[inline(always)]
fn polynomial<V: Lanes, const N: usize>(x: V, coefficients: &[f64; N], scale: f64) -> V {
    let mut sum = V::splat(scale * coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum.mul_add(x, V::splat(scale * coefficients[i]));
    }
    sum
}
