//! The distribution of w = ln F, from which t, chi-squared and F all follow.
//!
//! With a and b half the degrees of freedom, x = a F / (a F + b) is a beta variable. With
//! y = 1 - x, the density of w is x^a y^b / B(a, b). That is log-concave, and so are its tails.

use std::f64::consts::TAU;

use super::normal::smaller_tail;
use super::stirling_error;
use super::tail::{Mass, Target};
use crate::lanes::{Lanes, Mask};
use crate::math::{exp, expm1, is_nan, log, log1p, log1p_shortfall, put};
use crate::vectorised;

/// A shape from here on counts as infinite.
pub(super) const BOUNDLESS: f64 = 1e200;
/// The continued fraction needs about the cube root of the smaller shape in terms. From this shape
/// on, the centre is left to a normal approximation, whose error is about its reciprocal.
const NEARLY_NORMAL: f64 = 1e12;
const MOST_TERMS: u32 = 200_000;
const MOST_STEPS: usize = 100;
/// No t, chi-squared or F that a double can hold has a w beyond this.
const FARTHEST: f64 = 1500.0;

/// A value of F in three forms, each of which keeps digits that the others lose.
#[derive(Clone, Copy)]
pub(super) struct Point<V> {
    pub(super) f: V,
    /// F - 1.
    pub(super) excess: V,
    /// ln F, which holds where F has overflowed or underflowed.
    pub(super) w: V,
}

/// The distribution, by its two shapes.
#[derive(Clone, Copy)]
pub(super) struct LogF<V> {
    a: V,
    b: V,
    /// The density at its mode, w = 0.
    peak: V,
}

/// One tail at a point, and how it changes there.
struct Reading<V: Lanes> {
    mass: Mass<V>,
    /// The density over the tail.
    hazard: V,
    /// The slope of the logarithm of the hazard, outwards.
    bend: V,
}

impl<V: Lanes> LogF<V> {
    /// The degrees of freedom must be positive, and one of them finite.
    pub(super) fn new(df1: V, df2: V) -> Self {
        vectorised!(V, {
            let (half, most) = (V::splat(0.5), V::splat(BOUNDLESS));
            let (a, b) = (most.min(half * df1), most.min(half * df2));
            let error = stirling_error(a + b) - (stirling_error(a) + stirling_error(b));
            let peak = (a.max(b) / (a + b) * a.min(b) / V::splat(TAU)).sqrt() * exp(error);
            Self { a, b, peak }
        })
    }

    /// A tail at `point`: the smaller one, or one that is not far above a half. Only the lanes in
    /// `wanted` are computed, and their `w` must be finite.
    #[inline(always)]
    pub(super) fn tail(self, point: Point<V>, wanted: V::Mask) -> Mass<V> {
        self.read(point, wanted).mass
    }

    /// The distribution of -w where `mask` holds.
    #[inline(always)]
    fn mirrored(self, mask: V::Mask) -> Self {
        Self { a: V::select(mask, self.b, self.a), b: V::select(mask, self.a, self.b), ..self }
    }

    fn read(self, point: Point<V>, wanted: V::Mask) -> Reading<V> {
        vectorised!(V, {
            let (zero, one) = (V::splat(0.0), V::splat(1.0));
            // Mirroring makes F at most 1, so that nothing overflows.
            let above = zero.lt(point.excess);
            let Self { a, b, peak } = self.mirrored(above);
            let f = V::select(above, one / point.f, point.f);
            let lack = V::select(above, point.excess * f, -point.excess);
            let lack = put(V::splat(1e20).lt(point.f), 1.0, lack);
            let x_peak = put(b.eq(V::splat(BOUNDLESS)), 0.0, a / (a + b));
            let y_peak = put(a.eq(V::splat(BOUNDLESS)), 0.0, b / (a + b));
            let total = x_peak.mul_add(f, y_peak);
            let (x, y) = (x_peak * f / total, y_peak / total);

            // The deviance a (x / x_peak - 1 - ln(x / x_peak)), and the same for b and y.
            let (x_change, y_change) = (-y_peak * lack / total, x_peak * lack / total);
            let (ln_total, tiny) = (log(total), f.lt(V::splat(1e-290)));
            let ln_x = V::select(tiny, -point.w.abs() - ln_total, log(f / total));
            let deviance =
                a * log1p_shortfall(x_change, ln_x) + b * log1p_shortfall(y_change, -ln_total);
            let slope = V::select(a.lt(b), -a * x_change, b * y_change);

            // Each tail's fraction converges quickly on its own side of this point.
            let far = slope.lt((a - b) / (a + b + V::splat(2.0)));
            let x = V::select(b.eq(V::splat(BOUNDLESS)), a * f / b, x);
            let y = V::select(a.eq(V::splat(BOUNDLESS)), b / f / a, y);
            let side = Self { a, b, peak }.mirrored(far);
            let (x, y) = (V::select(far, y, x), V::select(far, x, y));
            let slope = V::select(far, -slope, slope);

            let normal = V::splat(NEARLY_NORMAL).le(a.min(b)) & deviance.lt(V::splat(2.0));
            let [hazard, bend] = side.fraction([x, y], slope, wanted & !normal);
            let upper = above & !far | !above & far;
            let mass = Mass { exponent: -deviance, factor: peak / hazard, upper };
            let lost = !deviance.lt(V::splat(f64::INFINITY));
            let mass = Mass::select(lost, Mass::none(above), mass);
            let mut reading = Reading { mass, hazard, bend };
            if normal.any() {
                reading = self.nearly_normal(normal, above, deviance, reading);
            }
            reading
        })
    }

    /// The hazard of the lower tail and its bend, where `slope` is a y - b x.
    ///
    /// This is DiDonato and Morris's continued fraction, which unlike the textbook one loses no
    /// digits when x is near 1. Steed's method sums it.
    #[inline(always)]
    fn fraction(self, [x, y]: [V; 2], slope: V, mut active: V::Mask) -> [V; 2] {
        let (Self { a, b, .. }, one) = (self, V::splat(1.0));
        let mut inverse = one / (a + one);
        let (first, first_bend) = (a * inverse * (slope + one), (a + b) * inverse * x);
        let (mut rest, mut term, mut d) = (V::splat(0.0), -one, one);
        for count in 1..=MOST_TERMS {
            let (m, before) = (V::splat(count.into()), V::splat((count - 1).into()));
            let shared = m * ((b - m) * inverse * x);
            let numerator = (a + before) * inverse * ((a + b + before) * x) * shared;
            inverse = one / (a + (m + m + one));
            let denominator = m + shared + (a + m) * inverse * (slope + one + m * (one + y));
            let carried = numerator * d;
            d = one / if count == 1 { denominator } else { denominator + carried };
            term *= -carried * d;
            rest = V::select(active, rest + term, rest);
            active = active & (V::splat(2e-17) * (first + rest)).lt(term.abs());
            if !active.any() {
                break;
            }
        }
        [put(active, f64::NAN, first + rest), first_bend + rest]
    }

    /// Overwrites the lanes in `normal` with Barndorff-Nielsen's r*: the signed root of twice the
    /// deviance, shifted by a sixth of a skewness.
    #[cold]
    fn nearly_normal(
        self,
        normal: V::Mask,
        above: V::Mask,
        deviance: V,
        other: Reading<V>,
    ) -> Reading<V> {
        vectorised!(V, {
            let Self { a, b, peak } = self;
            let root = (deviance + deviance).sqrt();
            let shift = (b - a) / (a + b) / (V::splat(3.0 * TAU.sqrt()) * peak);
            let mass = smaller_tail(V::select(above, root, -root) + shift);
            let hazard = peak / mass.factor;
            Reading {
                mass: Mass::select(normal, mass, other.mass),
                hazard: V::select(normal, hazard, other.hazard),
                bend: V::select(normal, hazard - root * peak * V::splat(TAU.sqrt()), other.bend),
            }
        })
    }

    /// The w of `target` in the lanes in `wanted`, where the normal's quantile has the size `z`.
    ///
    /// Each step follows the curve A - B e^(bend w) that touches the logarithm of the tail. It is
    /// exact for the tails of both F and chi-squared, and triples the correct digits.
    pub(super) fn quantile(self, target: Target<V>, z: V, wanted: V::Mask) -> V {
        vectorised!(V, {
            let (zero, one) = (V::splat(0.0), V::splat(1.0));
            let side = self.mirrored(!target.upper);
            let farthest = put(side.b.eq(V::splat(BOUNDLESS)), 700.0, V::splat(FARTHEST));
            let deviation = (one / self.a + one / self.b).sqrt();
            let mut w = log1p(z * deviation.min(V::splat(2.0)));
            let mut active = wanted & !target.at_end() & !is_nan(target.ln);
            for _ in 0..MOST_STEPS {
                if !active.any() {
                    break;
                }
                let point = Point { f: exp(w), excess: expm1(w), w };
                let Reading { mass, hazard, bend } = side.read(point, active);
                // Where the lower tail was read, the upper one is what it leaves.
                let lower = (mass.factor * exp(mass.exponent)).min(V::splat(1.0 - f64::EPSILON));
                let ln = V::select(mass.upper, mass.exponent + log(mass.factor), log1p(-lower));
                let upper_hazard = (hazard * lower / (one - lower)).max(V::splat(1e-200));
                let bend = V::select(mass.upper, bend, hazard - bend + upper_hazard);
                let newton = (ln - target.ln) / V::select(mass.upper, hazard, upper_hazard);
                let newton = V::splat(1e100).min(newton);
                let curve = V::splat(-0.9).max(newton * bend.max(zero));
                let step = newton * put(curve.eq(zero), 1.0, log1p(curve) / curve);
                let next = farthest.min((-V::splat(FARTHEST)).max(w + step));
                let moving = V::splat(1e-5).lt(curve.abs().max(newton.abs())) & !next.eq(w);
                w = V::select(active, next, w);
                active = active & moving & !is_nan(next);
            }
            let w = put(target.at_end() | w.eq(farthest), f64::INFINITY, put(active, f64::NAN, w));
            target.signed(w)
        })
    }
}
