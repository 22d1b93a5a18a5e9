//! Student's t distribution.
//!
//! Its square is F with one degree of freedom above. Studies mostly need it with many degrees of
//! freedom, where F's continued fraction is slow and an expansion with no division is exact.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2};

use super::Tail;
use super::log_f::{BOUNDLESS, LogF, Point};
use super::normal::{SQRT_TAU, quantile_size, scaled_tail, smaller_tail};
use super::tail::{Mass, Target};
use crate::elementary::ln;
use crate::lanes::{Lanes, Mask};
use crate::math::{exp, is_finite, is_nan, log, log1p, polynomial, put};
use crate::vectorised;

/// The expansion is used from these degrees of freedom on, where t^2 is at most 1.5 times them.
const MANY: f64 = 14.0;
const TERMS: usize = 14;
const MOST_STEPS: usize = 8;

/// (sinh(s / 2) / (s / 2))^(-1/2) in powers of s^2, by Miller's rule for the power of a series.
const KERNEL: [f64; TERMS] = {
    let (mut sinh, mut kernel, mut n) = ([1.0; TERMS], [1.0; TERMS], 1);
    while n < TERMS {
        sinh[n] = sinh[n - 1] / (8 * n * (2 * n + 1)) as f64;
        let (mut sum, mut k) = (0.0, 1);
        while k <= n {
            sum += (0.5 * k as f64 - n as f64) * sinh[k] * kernel[n - k];
            k += 1;
        }
        kernel[n] = sum / n as f64;
        n += 1;
    }
    kernel
};

/// [`KERNEL`] times Gamma(2n + 1/2) / Gamma(1/2): the expansion's sum at t = 0, in powers of 1 / T^2.
const WHOLE: [f64; TERMS] = {
    let (mut whole, mut gamma, mut n) = (KERNEL, 1.0, 1);
    while n < TERMS {
        gamma *= (2.0 * n as f64 - 1.5) * (2.0 * n as f64 - 0.5);
        whole[n] *= gamma;
        n += 1;
    }
    whole
};

/// R's `pt`, without `ncp`.
pub fn pt<V: Lanes>(x: V, df: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, t) = (V::splat(0.0), x.abs());
        let expanded = suits_expansion(t, df);
        let mut mass = Mass::none(zero.lt(x));
        if expanded.any() {
            [mass.exponent, mass.factor, _] = expansion(t, df);
        }
        if !expanded.all() {
            mass = Mass::select(expanded, mass, through_f(x, df, !expanded));
        }
        let half = Mass { exponent: zero, factor: V::splat(0.5), ..mass };
        put(!zero.lt(df) | is_nan(x), f64::NAN, Mass::select(t.eq(zero), half, mass).given_as(tail))
    })
}

/// R's `qt`, without `ncp`.
pub fn qt<V: Lanes>(p: V, df: V, tail: Tail) -> V {
    vectorised!(V, {
        let (one, half, target) = (V::splat(1.0), V::splat(0.5), Target::new(p, tail));
        let z = quantile_size(target);
        let mut t = fisher_approximation(z, df);
        // The margin keeps the steps within the expansion's range. Near the centre the tail has
        // too few digits that depend on t.
        let expanded = suits_expansion(t * V::splat(1.1), df) & V::splat(0.01).lt(target.gap);
        let mut active = expanded;
        for _ in 0..MOST_STEPS {
            if !active.any() {
                break;
            }
            // Halley's method on the logarithm of the tail.
            let [exponent, factor, hazard] = expansion(t, df);
            let newton = (exponent - target.ln + ln(factor)) / hazard;
            let bend = hazard - (df + one) * t / t.mul_add(t, df);
            t = V::select(active, t + newton / (half * bend).mul_add(newton, one), t);
            active = active & V::splat(1e-5).lt(newton.abs());
        }
        if !expanded.all() {
            t = V::select(expanded, t, quantile_through_f(target, z, df, !expanded));
        }
        target.signed(t)
    })
}

#[inline(always)]
fn suits_expansion<V: Lanes>(t: V, df: V) -> V::Mask {
    V::splat(MANY).le(df) & df.lt(V::splat(BOUNDLESS)) & (t * t).le(V::splat(1.5) * df)
}

/// P(T > t) as an exponent and a factor, and the density over it.
///
/// This is DiDonato and Morris's expansion for a large first shape. With T = df / 2 - 1/4, the
/// tail is proportional to the integral of e^(-T s) s^(-1/2) [`KERNEL`] from w = ln(1 + t^2 / df)
/// on. Term by term that gives incomplete gamma functions, each of which follows from the last.
fn expansion<V: Lanes>(t: V, df: V) -> [V; 3] {
    vectorised!(V, {
        let (one, half) = (V::splat(1.0), V::splat(0.5));
        let (rate, ratio) = (half * df - V::splat(0.25), t * t / df);
        let (w, inverse) = (log1p(ratio), one / rate);
        let (u, inverse_squared) = (rate * w, inverse * inverse);
        let z = (u + u).sqrt();
        // Gamma(2n + 1/2, u) e^u / (2 Gamma(1/2) T^2n), and what the next gains from the boundary.
        let mut gamma = scaled_tail(z);
        let mut edge = z * inverse * V::splat(0.5 / SQRT_TAU);
        let mut sum = gamma;
        for (n, coefficient) in KERNEL.into_iter().enumerate().skip(1) {
            let [first, second] = [2.0 * n as f64 - 1.5, 2.0 * n as f64 - 0.5];
            let gain = edge * V::splat(second).mul_add(inverse, w);
            gamma = gamma.mul_add(V::splat(first * second) * inverse_squared, gain);
            sum = gamma.mul_add(V::splat(coefficient), sum);
            edge *= w * w;
        }
        // The density lacks e^(-3w / 4) of the tail's exponent.
        let root = (one + ratio).sqrt();
        let density = V::splat(0.5 * FRAC_2_SQRT_PI) * (rate / (df * root * (one + ratio))).sqrt();
        [-u, sum / polynomial(inverse_squared, &WHOLE), density / sum]
    })
}

/// Fisher's expansion of the quantile about the normal's: formula 26.7.5 of Abramowitz and Stegun.
#[inline(always)]
fn fisher_approximation<V: Lanes>(z: V, df: V) -> V {
    let (square, inverse) = (z * z, V::splat(1.0) / df);
    let terms = [
        polynomial(square, &[-945.0, -1920.0, 1482.0, 776.0, 79.0]) * V::splat(1.0 / 92160.0),
        polynomial(square, &[-15.0, 17.0, 19.0, 3.0]) * V::splat(1.0 / 384.0),
        polynomial(square, &[3.0, 16.0, 5.0]) * V::splat(1.0 / 96.0),
        polynomial(square, &[0.25, 0.25]),
    ];
    let mut sum = V::splat(0.0);
    for term in terms {
        sum = (sum + term) * inverse;
    }
    z.mul_add(sum, z)
}

/// The tail beyond `x`, which is half of F's beyond x^2, in the lanes in `wanted`.
fn through_f<V: Lanes>(x: V, df: V, wanted: V::Mask) -> Mass<V> {
    vectorised!(V, {
        let (zero, one, half, t) = (V::splat(0.0), V::splat(1.0), V::splat(0.5), x.abs());
        let inside = wanted & zero.lt(df) & zero.lt(t) & is_finite(t);
        let point = Point { f: t * t, excess: t.mul_add(t, -one), w: V::splat(2.0) * log(t) };
        let both = LogF::new(one, df).tail(point, inside);
        let mass = Mass {
            exponent: put(!both.upper, 0.0, both.exponent),
            factor: half * V::select(both.upper, both.factor, both.given_as(Tail::UPPER)),
            upper: zero.lt(x),
        };
        let mass = Mass::select(inside, mass, Mass::none(mass.upper));
        Mass::select(V::splat(BOUNDLESS).le(df), smaller_tail(x), mass)
    })
}

/// The size of the quantile in the lanes in `wanted`, where the normal's has the size `z`.
fn quantile_through_f<V: Lanes>(target: Target<V>, z: V, df: V, wanted: V::Mask) -> V {
    vectorised!(V, {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let upper = V::splat(0.25).le(target.gap);
        let ln = V::select(upper, target.ln + V::splat(LN_2), log(target.gap + target.gap));
        let (normal, valid) = (V::splat(BOUNDLESS).le(df), zero.lt(df) & !is_nan(target.ln));
        let both = Target { ln, upper, ..target };
        let w = LogF::new(one, df).quantile(both, z, wanted & valid & !normal);
        let size = put(!valid, f64::NAN, V::select(normal, z, exp(V::splat(0.5) * w)));
        put(target.at_end() & !is_nan(df), f64::INFINITY, size)
    })
}
