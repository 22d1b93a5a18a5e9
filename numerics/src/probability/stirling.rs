//! What Stirling's formula lacks of the gamma function.
//!
//! Densities written with it cancel their large terms on paper, not in rounding (Loader, 2000).

use crate::lanes::{Lanes, Mask};
use crate::math::{log, polynomial};
use crate::vectorised;

/// B(2k) / (2k (2k - 1)) for Bernoulli's numbers B, from k = 1.
const SERIES: [f64; 9] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
    -3617.0 / 122_400.0,
    43_867.0 / 244_188.0,
];
/// From here on the series is good to 1e-17.
const SHIFT: u8 = 8;

/// ln Gamma(a) - ((a - 1/2) ln a - a + ln(2 pi) / 2), for a positive `a`. It is 0 at infinity.
pub(crate) fn stirling_error<V: Lanes>(a: V) -> V {
    vectorised!(V, {
        let shift = V::splat(SHIFT.into());
        let small = a.lt(shift);
        let z = V::select(small, a + shift, a);
        let inverse = V::splat(1.0) / z;
        let error = inverse * polynomial(inverse * inverse, &SERIES);
        if !small.any() {
            return error;
        }
        // Gamma(z) = Gamma(a) a (a + 1) ... (z - 1)
        let mut product = V::splat(1.0);
        for k in 1..SHIFT {
            product *= (a + V::splat(k.into())) * inverse;
        }
        let change = (a + V::splat(0.5)).mul_add(log(z / a), -shift) - log(product);
        V::select(small, error + change, error)
    })
}
