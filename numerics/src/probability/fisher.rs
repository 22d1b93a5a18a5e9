//! The F distribution, and chi-squared as its limit.

use super::Tail;
use super::log_f::{BOUNDLESS, LogF, Point};
use super::normal::quantile_size;
use super::tail::{Mass, Target};
use crate::lanes::Lanes;
use crate::math::{exp, is_finite, is_nan, log, put};
use crate::vectorised;

/// R's `pf`, without `ncp`.
pub fn pf<V: Lanes>(x: V, df1: V, df2: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let (valid, fixed) = (zero.lt(df1) & zero.lt(df2) & !is_nan(x), is_fixed(df1, df2));
        let inside = valid & !fixed & zero.lt(x) & is_finite(x);
        let mass = LogF::new(df1, df2).tail(Point { f: x, excess: x - one, w: log(x) }, inside);
        let half = Mass { exponent: zero, factor: V::splat(0.5), upper: fixed };
        let outside = Mass::select(x.eq(one), half, Mass::none(one.lt(x)));
        put(!valid, f64::NAN, Mass::select(inside, mass, outside).given_as(tail))
    })
}

/// R's `qf`, without `ncp`.
pub fn qf<V: Lanes>(p: V, df1: V, df2: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, target) = (V::splat(0.0), Target::new(p, tail));
        let (valid, fixed) = (zero.lt(df1) & zero.lt(df2) & !is_nan(target.ln), is_fixed(df1, df2));
        let w = LogF::new(df1, df2).quantile(target, quantile_size(target), valid & !fixed);
        put(!valid, f64::NAN, put(fixed & !target.at_end(), 1.0, exp(w)))
    })
}

/// R's `pchisq`, without `ncp`.
pub fn pchisq<V: Lanes>(x: V, df: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, infinity) = (V::splat(0.0), V::splat(f64::INFINITY));
        let valid = zero.le(df) & !is_nan(x);
        let inside = zero.lt(df) & !is_fixed(df, infinity) & zero.lt(x) & is_finite(x);
        let point = Point { f: x / df, excess: (x - df) / df, w: log(x) - log(df) };
        let mass = LogF::new(df, infinity).tail(point, inside);
        let mass = Mass::select(inside, mass, Mass::none(df.lt(x) | x.eq(infinity)));
        put(!valid, f64::NAN, mass.given_as(tail))
    })
}

/// R's `qchisq`, without `ncp`.
pub fn qchisq<V: Lanes>(p: V, df: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, infinity) = (V::splat(0.0), V::splat(f64::INFINITY));
        let target = Target::new(p, tail);
        let spread = zero.lt(df) & !is_fixed(df, infinity);
        let w = LogF::new(df, infinity).quantile(target, quantile_size(target), spread);
        let root = exp(V::splat(0.5) * w);
        let x = V::select(spread, df * root * root, df);
        let x = put(!zero.le(df) | is_nan(target.ln), f64::NAN, x);
        V::select(target.at_end() & !is_nan(df), root, x)
    })
}

/// Where F is always 1.
#[inline(always)]
fn is_fixed<V: Lanes>(df1: V, df2: V) -> V::Mask {
    V::splat(2.0 * BOUNDLESS).le(df1.min(df2))
}
