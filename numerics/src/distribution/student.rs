//! Student's t distribution.

use super::fisher::LogF;
use super::normal_critical;

/// The value that Student's t with `df` degrees of freedom exceeds with probability `upper_tail`.
///
/// `df` may be fractional, or infinite for the normal distribution.
pub fn t_critical(df: f64, upper_tail: f64) -> f64 {
    if df.is_nan() || df <= 0.0 {
        return f64::NAN;
    }
    if upper_tail > 0.5 {
        return -t_critical(df, 1.0 - upper_tail);
    }
    let z = normal_critical(upper_tail);
    if z == 0.0 || !z.is_finite() {
        return z;
    }
    // Beyond this the first term left out of the expansion is below the rounding error.
    if df > 1000.0 + 300.0 * z * z {
        return expansion(z, df);
    }
    // The square of t is F with 1 and `df` degrees of freedom.
    let start = 2.0 * libm::log(expansion(z, df.max(1.0)));
    libm::exp(0.5 * LogF::new(1.0, df).critical(2.0 * upper_tail, start))
}

/// Fisher's expansion in powers of 1 / `df` about the normal critical value `z`: formula 26.7.5 of
/// Abramowitz and Stegun.
fn expansion(z: f64, df: f64) -> f64 {
    let s = z * z;
    let g1 = (s + 1.0) / 4.0;
    let g2 = ((5.0 * s + 16.0) * s + 3.0) / 96.0;
    let g3 = (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0;
    let g4 = ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92160.0;
    z * (1.0 + (g1 + (g2 + (g3 + g4 / df) / df) / df) / df)
}
