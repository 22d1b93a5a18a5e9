//! The normal distribution. `numerics/tables.py` fits the two polynomials.

use std::f64::consts::SQRT_2;

use super::Tail;
use super::tail::{Mass, Target};
use crate::elementary::ln;
use crate::lanes::{Lanes, Mask};
use crate::math::{self, exact_product, exp, is_finite, is_nan, polynomial, put};
use crate::vectorised;

/// The square root of 2 pi.
pub(super) const SQRT_TAU: f64 = 2.5066282746310007;
const LN_SQRT_TAU: f64 = 0.9189385332046728;

/// (z + 4) P(Z > z) e^(z^2 / 2) in powers of (z - 4) / (z + 4), for every z from 0 up. The change
/// of variable is Shepherd and Laframboise's.
const SCALED_TAIL: [f64; 25] = [
    0.7552851304157515,
    -0.6078966419718923,
    0.38713740074221453,
    -0.18652185795963533,
    0.06039657489093607,
    -0.007540188967419565,
    -0.0034796923673884156,
    0.0016308184678064444,
    0.00013334431270030784,
    -0.00023109501999200649,
    -1.908265085342679e-06,
    3.5145122560125815e-05,
    7.167263978705016e-07,
    -5.921638801978817e-06,
    -6.299974265164222e-07,
    1.0248325060946323e-06,
    2.727176083262385e-07,
    -1.5982676610438677e-07,
    -8.713294621467491e-08,
    1.7881872409503415e-08,
    2.1604426842720404e-08,
    -6.021003727951476e-10,
    -3.798041859957449e-09,
    -1.1742107539247065e-10,
    3.51569242668093e-10,
];

/// z / q in powers of q^2, where P(0 < Z < z) = q <= 1/4.
const CENTRAL_QUANTILE: [f64; 15] = [
    2.5066282746310007,
    2.6249349909537325,
    5.772533538616466,
    15.667608961064932,
    47.035788024239125,
    149.82971696746384,
    496.2812436559208,
    1689.365442529294,
    5896.948624399793,
    19996.401498612726,
    91673.99024987723,
    -17328.722770964832,
    4139273.3999760225,
    -18302245.349825058,
    91138036.03140059,
];

/// R's `dnorm`.
pub fn dnorm<V: Lanes>(x: V, mean: V, sd: V, log: bool) -> V {
    vectorised!(V, {
        let (zero, none) = (V::splat(0.0), if log { f64::NEG_INFINITY } else { 0.0 });
        let [exponent, factor] = bell(((x - mean) / sd).abs());
        let density = if log {
            exponent - V::splat(LN_SQRT_TAU) - math::log(sd)
        } else {
            exp(exponent) * factor / (V::splat(SQRT_TAU) * sd)
        };
        let point = put(x.eq(mean), f64::INFINITY, V::splat(none));
        let density = put(is_nan(x - mean), f64::NAN, V::select(sd.eq(zero), point, density));
        let flat = sd.eq(V::splat(f64::INFINITY)) & !is_nan(x) & !is_nan(mean);
        put(sd.lt(zero), f64::NAN, put(flat, none, density))
    })
}

/// R's `pnorm`.
pub fn pnorm<V: Lanes>(x: V, mean: V, sd: V, tail: Tail) -> V {
    let mass = vectorised!(V, {
        let (distance, infinity) = (x - mean, V::splat(f64::INFINITY));
        let z = distance / sd;
        let z = V::select(is_finite(z), z, V::select(x.lt(mean), -infinity, infinity));
        smaller_tail(put(is_nan(distance) | !V::splat(0.0).le(sd), f64::NAN, z))
    });
    mass.given_as(tail)
}

/// R's `qnorm`.
pub fn qnorm<V: Lanes>(p: V, mean: V, sd: V, tail: Tail) -> V {
    let target = Target::new(p, tail);
    vectorised!(V, { target.placed(target.signed(quantile_size(target)), mean, sd) })
}

/// P(Z > z) over the density at z, for a `z` from 0 up. It is inlined.
#[inline(always)]
pub fn mills_ratio<V: Lanes>(z: V) -> V {
    V::splat(SQRT_TAU) * scaled_tail(z)
}

/// P(Z > z) e^(z^2 / 2), for a `z` from 0 up.
#[inline(always)]
pub(super) fn scaled_tail<V: Lanes>(z: V) -> V {
    let inverse = V::splat(1.0) / (z + V::splat(4.0));
    inverse * polynomial(inverse.mul_add(V::splat(-8.0), V::splat(1.0)), &SCALED_TAIL)
}

/// The standard normal's tail beyond `z`.
#[inline(always)]
pub(super) fn smaller_tail<V: Lanes>(z: V) -> Mass<V> {
    let ([exponent, factor], zero) = (bell(z.abs()), V::splat(0.0));
    let factor = put(z.eq(zero), 0.5, factor * scaled_tail(z.abs()));
    Mass { exponent, factor, upper: zero.lt(z) }
}

/// e^(-z^2 / 2) as an exponent, and a factor that makes up for the exponent's rounding.
#[inline(always)]
fn bell<V: Lanes>(z: V) -> [V; 2] {
    let [exponent, lost] = exact_product(V::splat(-0.5) * z, z);
    [exponent, put(!z.lt(V::splat(40.0)), 1.0, V::splat(1.0) + lost)]
}

/// The size of the standard normal's quantile.
pub(super) fn quantile_size<V: Lanes>(target: Target<V>) -> V {
    vectorised!(V, {
        let central = target.gap.le(V::splat(0.25));
        let size = target.gap * polynomial(target.gap * target.gap, &CENTRAL_QUANTILE);
        if central.all() {
            return size;
        }
        // Within 4.5e-4, by formula 26.2.23 of Abramowitz and Stegun.
        let t = V::splat(SQRT_2) * (-target.ln).sqrt();
        let mut z = t - polynomial(t, &[2.515517, 0.802853, 0.010328])
            / polynomial(t, &[1.0, 1.432788, 0.189269, 0.001308]);
        // Halley's method on the logarithm of the tail triples the correct digits at each step.
        for _ in 0..2 {
            let (scaled, half) = (scaled_tail(z), V::splat(0.5));
            let ratio = V::splat(SQRT_TAU) * scaled;
            let excess = (-half * z).mul_add(z, -target.ln) + ln(scaled);
            z += excess * ratio / (V::splat(1.0) + half * excess * (V::splat(1.0) - z * ratio));
        }
        V::select(central, size, V::select(t.lt(V::splat(1e9)), z, t))
    })
}
