//! Elementary functions in lanes, from minimax polynomials and IEEE operations alone.
//!
//! These are the fastest, for arguments known to be in range. [`crate::math`] takes any argument.

use std::convert::identity;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::hint::black_box;

use crate::lanes::{Lanes, Words};
use crate::vectorised;

/// Adding this to a number below 2^51 in size rounds it to an integer, held in the lowest bits.
pub(crate) const ROUNDER: f64 = (3u64 << 51) as f64;
/// What [`LN_2`] lacks of ln 2.
pub(crate) const LN_2_LOW: f64 = 2.3190468138462996e-17;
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
pub fn ln<V: Lanes>(x: V) -> V {
    scaled_ln(reduce(x), 1.0)
}

/// The exponential, to a relative 4e-16. Arguments beyond -708 or 709 count as those.
#[inline(always)]
pub fn exp<V: Lanes>(x: V) -> V {
    let [r, power] = split_exp(x);
    polynomial(r, &EXP, 1.0) * power
}

/// Replaces each of `values` by its [`exp`], faster than one at a time.
pub fn exp_all<V: Lanes>(values: &mut [V]) {
    fn of_parts<V: Lanes>(values: &mut [V]) {
        vectorised!(V, { exp_between(values, identity, identity) })
    }
    of_parts(V::parts_mut(values));
}

/// Replaces each x of `values` by `after(exp(before(x)))`.
#[inline(always)]
pub fn exp_between<V: Lanes>(values: &mut [V], before: impl Fn(V) -> V, after: impl Fn(V) -> V) {
    let rest = if V::REGISTERS >= 16 {
        exp_in_groups::<V, 7>(values, &before, &after)
    } else {
        exp_in_groups::<V, 3>(values, &before, &after)
    };
    for x in rest {
        *x = after(exp(before(*x)));
    }
}

/// `N` polynomials advance together, so that none waits for its own last step. Returns the values
/// that fill no group.
#[inline(always)]
fn exp_in_groups<'a, V: Lanes, const N: usize>(
    values: &'a mut [V],
    before: &impl Fn(V) -> V,
    after: &impl Fn(V) -> V,
) -> &'a mut [V] {
    let (groups, rest) = values.as_chunks_mut::<N>();
    for group in groups {
        let (mut r, mut sums) = (*group, [V::splat(EXP[EXP.len() - 1]); N]);
        for (x, r) in group.iter_mut().zip(&mut r) {
            [*r, *x] = split_exp(before(*x));
        }
        // Unrolled, this loop would be rearranged into one polynomial after another.
        for &coefficient in black_box(&EXP[..EXP.len() - 1]).iter().rev() {
            for (sum, &r) in sums.iter_mut().zip(&r) {
                *sum = sum.mul_add(r, V::splat(coefficient));
            }
        }
        for (power, sum) in group.iter_mut().zip(sums) {
            *power = after(sum * *power);
        }
    }
    rest
}

/// The r and 2^k in x = k ln 2 + r.
#[inline(always)]
fn split_exp<V: Lanes>(x: V) -> [V; 2] {
    let x = V::splat(709.0).min(V::splat(-708.0).max(x));
    let rounded = x.mul_add(V::splat(LOG2_E), V::splat(ROUNDER + 1023.0));
    let k = rounded - V::splat(ROUNDER + 1023.0);
    let r = k.mul_add(V::splat(-LN_2_LOW), k.mul_add(V::splat(-LN_2), x));
    [r, V::from_bits(rounded.to_bits().shl(52))]
}

/// ((w >> 12) + 1/2) / 2^52, exactly.
#[inline(always)]
pub(crate) fn uniform<V: Lanes>(word: V::Words) -> V {
    V::from_bits(word.shr(12) | V::Words::splat(ONE)) - V::splat(1.0 - f64::EPSILON / 2.0)
}

/// The s and k in ln x = 2 atanh(s) + k ln 2, with x / 2^k from sqrt(1/2) to sqrt(2).
#[inline(always)]
pub(crate) fn reduce<V: Lanes>(x: V) -> [V; 2] {
    let [power, k] = nearest_power(x);
    [(x - power) / (x + power), k]
}

/// The 2^k and k with x / 2^k from sqrt(1/2) to sqrt(2).
#[inline(always)]
pub(crate) fn nearest_power<V: Lanes>(x: V) -> [V; 2] {
    let words = V::Words::splat;
    let raised = x.to_bits() + words(ONE - LOWEST_F);
    let power = V::from_bits(raised & words(!FRACTION));
    let k = V::from_bits(raised.shr(52) | words(ROUNDER.to_bits())) - V::splat(ROUNDER + 1023.0);
    [power, k]
}

/// `scale * ln(x)`, from `reduce(x)`. A power of two folds into the constants without rounding.
#[inline(always)]
pub(crate) fn scaled_ln<V: Lanes>([s, k]: [V; 2], scale: f64) -> V {
    s.mul_add(polynomial(s * s, &ATANH, scale), k * V::splat(scale * LN_2))
}

/// sin(pi r), for |r| <= 1/2.
#[inline(always)]
pub(crate) fn sin_pi<V: Lanes>(r: V) -> V {
    r * polynomial(r * r, &SINE, 1.0)
}

/// The angle 2 pi u, written as pi (k + 1/2 - r), where k is 0 or 1 and |r| <= 1/2.
#[derive(Clone, Copy)]
pub(crate) struct Angle<V: Lanes> {
    /// k, in the place of a sign.
    k: V::Words,
    r: V,
}

impl<V: Lanes> Angle<V> {
    #[inline(always)]
    pub(crate) fn of_uniform(u: V) -> Self {
        let first_half = u.lt(V::splat(0.5));
        let middle = V::select(first_half, V::splat(0.5), V::splat(1.5));
        let k = V::select(first_half, V::splat(0.0), V::splat(-0.0)).to_bits();
        Self { k, r: middle - (u + u) }
    }

    /// Exactly `of_uniform(uniform(word))`, in half the operations.
    #[inline(always)]
    pub(crate) fn of_word(word: V::Words) -> Self {
        // This is 1 + 2u - k, because k lands on a bit that is set in 1 anyway.
        let within = V::from_bits(word.shr(11) | V::Words::splat(ONE | 1));
        Self { k: word & V::Words::splat(1 << 63), r: V::splat(1.5) - within }
    }

    /// `radius` times the cosine, and times the sine.
    #[inline(always)]
    pub(crate) fn point(self, radius: V) -> [V; 2] {
        let (radius, r2) = (V::from_bits(radius.to_bits() ^ self.k), self.r * self.r);
        [radius * self.r * polynomial(r2, &SINE, 1.0), radius * polynomial(r2, &COSINE, 1.0)]
    }

    /// Exactly [`Self::point`], with the two polynomials advancing together.
    #[inline(always)]
    pub(crate) fn point_in_steps(self, radius: V, Steps(steps): Steps) -> [V; 2] {
        let (radius, r2) = (V::from_bits(radius.to_bits() ^ self.k), self.r * self.r);
        let mut sine = V::splat(SINE[7]);
        let mut cosine = V::splat(COSINE[8]).mul_add(r2, V::splat(COSINE[7]));
        for &[of_sine, of_cosine] in steps {
            sine = sine.mul_add(r2, V::splat(of_sine));
            cosine = cosine.mul_add(r2, V::splat(of_cosine));
        }
        [radius * self.r * sine, radius * cosine]
    }
}

/// The coefficients that the sine and cosine take in the same steps of Horner's rule. They are
/// hidden from the compiler, which would put one polynomial after the other.
#[derive(Clone, Copy)]
pub(crate) struct Steps(&'static [[f64; 2]]);

impl Steps {
    const ALL: [[f64; 2]; 7] = {
        let (mut steps, mut i) = ([[0.0; 2]; 7], 0);
        while i < 7 {
            steps[i] = [SINE[6 - i], COSINE[6 - i]];
            i += 1;
        }
        steps
    };

    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(black_box(&Self::ALL[..]))
    }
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
