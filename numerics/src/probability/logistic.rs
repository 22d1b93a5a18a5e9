//! The logistic distribution.

use super::Tail;
use super::tail::Target;
use crate::lanes::Lanes;
use crate::math::{exp, log, log1p, put};
use crate::vectorised;

/// R's `plogis`.
pub fn plogis<V: Lanes>(x: V, location: V, scale: V, tail: Tail) -> V {
    vectorised!(V, {
        let (zero, one) = (V::splat(0.0), V::splat(1.0));
        let z = put(scale.le(zero), f64::NAN, (x - location) / scale);
        let z = if tail.lower { z } else { -z };
        if tail.log { zero.min(z) - log1p(exp(-z.abs())) } else { one / (one + exp(-z)) }
    })
}

/// R's `qlogis`.
pub fn qlogis<V: Lanes>(p: V, location: V, scale: V, tail: Tail) -> V {
    let target = Target::new(p, tail);
    vectorised!(V, {
        // The odds of the larger tail are (1/2 + gap) / (1/2 - gap).
        let (gap, half) = (target.gap, V::splat(0.5));
        let central = log1p((gap + gap) / (half - gap));
        let size = V::select(gap.lt(V::splat(0.25)), central, log(half + gap) - target.ln);
        target.placed(target.signed(size), location, scale)
    })
}
