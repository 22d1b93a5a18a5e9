//! Probabilities in a form that keeps their digits in either tail.

use std::f64::consts::LN_2;

use crate::elementary::LN_2_LOW;
use crate::lanes::{Lanes, Mask};
use crate::math::{exp, expm1, is_nan, log, log1p, put};
use crate::vectorised;

/// How a probability is given: R's `lower.tail` and `log.p`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tail {
    /// Whether it is P(X <= x) rather than P(X > x).
    pub lower: bool,
    /// Whether it is given by its logarithm.
    pub log: bool,
}

impl Tail {
    /// P(X <= x), which is R's default.
    pub const LOWER: Self = Self { lower: true, log: false };
    /// P(X > x).
    pub const UPPER: Self = Self { lower: false, log: false };
}

/// The probability of one tail, as `factor` e^`exponent`, which cannot underflow.
#[derive(Clone, Copy)]
pub(super) struct Mass<V: Lanes> {
    pub(super) exponent: V,
    pub(super) factor: V,
    /// Where it is the upper tail.
    pub(super) upper: V::Mask,
}

impl<V: Lanes> Mass<V> {
    /// No probability in the upper tail where `upper` holds, and none in the lower elsewhere.
    #[inline(always)]
    pub(super) fn none(upper: V::Mask) -> Self {
        Self { exponent: V::splat(f64::NEG_INFINITY), factor: V::splat(1.0), upper }
    }

    /// `yes` where `mask` holds, and `no` elsewhere.
    #[inline(always)]
    pub(super) fn select(mask: V::Mask, yes: Self, no: Self) -> Self {
        Self {
            exponent: V::select(mask, yes.exponent, no.exponent),
            factor: V::select(mask, yes.factor, no.factor),
            upper: mask & yes.upper | !mask & no.upper,
        }
    }

    /// The probability as `tail` asks for it.
    pub(super) fn given_as(self, tail: Tail) -> V {
        vectorised!(V, {
            let one = V::splat(1.0);
            let asked = if tail.lower { !self.upper } else { self.upper };
            let p = one.min(self.factor * exp(self.exponent));
            if tail.log {
                V::select(asked, V::splat(0.0).min(self.exponent + log(self.factor)), log1p(-p))
            } else {
                V::select(asked, p, one - p)
            }
        })
    }
}

/// The probability whose quantile is sought, as that of the smaller tail. It is NaN if invalid.
#[derive(Clone, Copy)]
pub(super) struct Target<V: Lanes> {
    pub(super) ln: V,
    /// One half less the probability, with all its digits.
    pub(super) gap: V,
    /// Where the smaller tail is the upper one.
    pub(super) upper: V::Mask,
}

impl<V: Lanes> Target<V> {
    pub(super) fn new(p: V, tail: Tail) -> Self {
        vectorised!(V, {
            let (zero, half) = (V::splat(0.0), V::splat(0.5));
            let (excess, ln) = if tail.log {
                let excess = half * expm1(p + V::splat(LN_2) + V::splat(LN_2_LOW));
                (excess, V::select(zero.lt(excess), log(-expm1(p)), p))
            } else {
                (p - half, log(p.min(V::splat(1.0) - p)))
            };
            let upper = if tail.lower { zero.lt(excess) } else { !zero.lt(excess) };
            Self { ln, gap: put(is_nan(ln), f64::NAN, excess.abs()), upper }
        })
    }

    /// The quantile of a symmetric distribution, from its size.
    #[inline(always)]
    pub(super) fn signed(self, size: V) -> V {
        V::select(self.upper, size, V::splat(0.0) - size)
    }

    /// `location + scale * standard`, except that the ends of the line stay where they are.
    #[inline(always)]
    pub(super) fn placed(self, standard: V, location: V, scale: V) -> V {
        let placed = put(scale.lt(V::splat(0.0)), f64::NAN, location + scale * standard);
        let end = self.at_end() & !is_nan(location) & !is_nan(scale);
        if end.any() { V::select(end, standard, placed) } else { placed }
    }

    /// Where the probability is 0 or 1.
    #[inline(always)]
    pub(super) fn at_end(self) -> V::Mask {
        self.ln.eq(V::splat(f64::NEG_INFINITY))
    }
}
