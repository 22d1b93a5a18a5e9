//! The F distribution, through that of its logarithm.
//!
//! The density of ln F is log-concave for all degrees of freedom, and so are its tails. Newton's
//! method on the logarithm of a tail therefore converges from any start, and nothing underflows.

use std::f64::consts::TAU;

use super::normal_critical;

/// With more degrees of freedom than this, an F distribution is its limit to seven digits or more.
const LARGEST_DF: f64 = 1e15;
const NEWTON_STEPS: usize = 200;
/// The continued fraction needs about the cube root of the smaller degrees of freedom.
const FRACTION_TERMS: u32 = 1_000_000;

/// The value that F with `df1` and `df2` degrees of freedom exceeds with probability `upper_tail`.
///
/// Degrees of freedom above 1e15, infinity included, count as 1e15.
pub fn f_critical(df1: f64, df2: f64, upper_tail: f64) -> f64 {
    match upper_tail {
        p if !(df1 > 0.0 && df2 > 0.0 && (0.0..=1.0).contains(&p)) => f64::NAN,
        0.0 => f64::INFINITY,
        1.0 => 0.0,
        p => {
            let deviation = (2.0 / df1 + 2.0 / df2).sqrt().min(2.0);
            let log_f = LogF::new(df1.min(LARGEST_DF), df2.min(LARGEST_DF));
            libm::exp(log_f.critical(p, normal_critical(p) * deviation))
        }
    }
}

/// The distribution of w = ln F. With x = a F / (a F + b), a beta variable, and y = 1 - x, its
/// density is x^a y^b / B(a, b).
#[derive(Clone, Copy)]
pub(super) struct LogF {
    a: f64,
    b: f64,
    /// The logarithm of the density at its mode, w = 0.
    ln_peak: f64,
}

impl LogF {
    pub(super) fn new(df1: f64, df2: f64) -> Self {
        let (a, b) = (0.5 * df1, 0.5 * df2);
        // Stirling's formula cancels the large terms of ln B(a, b) on paper, not in rounding.
        let ln_peak = 0.5 * libm::log(a / (a + b) * b / TAU) + stirling_error(a + b)
            - (stirling_error(a) + stirling_error(b));
        Self { a, b, ln_peak }
    }

    /// The w that is exceeded with probability `upper_tail`, strictly between 0 and 1.
    pub(super) fn critical(self, upper_tail: f64, start: f64) -> f64 {
        if upper_tail > 0.5 {
            let reciprocal = Self { a: self.b, b: self.a, ..self };
            return -reciprocal.critical(1.0 - upper_tail, -start);
        }
        let target = libm::log(upper_tail);
        let mut w = start;
        for _ in 0..NEWTON_STEPS {
            let (ln_tail, tail_over_density) = self.upper_tail(w);
            let step = (ln_tail - target) * tail_over_density;
            w += step;
            // Convergence is quadratic, so the error left is about the square of this step.
            if !w.is_finite() || step.abs() <= 1e-8 * w.abs().max(1.0) {
                break;
            }
        }
        w
    }

    /// The logarithm of the probability above `w`, and that probability over the density.
    fn upper_tail(self, w: f64) -> (f64, f64) {
        let Self { a, b, ln_peak } = self;
        let (x_peak, y_peak) = (a / (a + b), b / (a + b));
        let ln_density =
            ln_peak - a * ln_blend(x_peak, y_peak, -w) - b * ln_blend(y_peak, x_peak, w);
        let odds = a / b * libm::exp(w);
        let (x, y) = (1.0 / (1.0 + 1.0 / odds), 1.0 / (1.0 + odds));
        // Each tail's fraction converges quickly on its own side of this point.
        if b * x - a * y > (b - a) / (a + b + 2.0) {
            let ratio = beta_tail_over_density(b, a, y, x);
            (ln_density + libm::log(ratio), ratio)
        } else {
            let density = libm::exp(ln_density);
            let lower = (density * beta_tail_over_density(a, b, x, y)).min(1.0 - f64::EPSILON);
            (libm::log1p(-lower), (1.0 - lower) / density)
        }
    }
}

/// ln(p + q e^w) for weights p + q = 1, accurate when it is near 0 and when e^w overflows.
fn ln_blend(p: f64, q: f64, w: f64) -> f64 {
    match q * libm::expm1(w) {
        f64::INFINITY => w + libm::log(q),
        change if change < -0.5 => libm::log(p + q * libm::exp(w)),
        change => libm::log1p(change),
    }
}

/// The regularised incomplete beta function I_x(a, b) over x^a y^b / B(a, b), with y = 1 - x.
///
/// This is DiDonato and Morris's form of the continued fraction, which unlike the textbook one
/// loses no digits when x is near 1, evaluated by Lentz's method.
fn beta_tail_over_density(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let lambda = a * y - b * x;
    let mut fraction = a * (lambda + 1.0) / (a + 1.0);
    let (mut c, mut d) = (fraction, 0.0);
    for m in (1..FRACTION_TERMS).map(f64::from) {
        let scale = x / (a + (2.0 * m - 1.0));
        let shared = m * (b - m) * scale;
        let numerator = (a + (m - 1.0)) * (a + b + (m - 1.0)) * shared * scale;
        let denominator =
            m + shared + (a + m) * (lambda + 1.0 + m * (1.0 + y)) / (a + 2.0 * m + 1.0);
        d = 1.0 / (denominator + numerator * d);
        c = denominator + numerator / c;
        fraction *= c * d;
        if fraction.is_nan() || (c * d - 1.0).abs() < 1e-15 {
            break;
        }
    }
    1.0 / fraction
}

/// ln Gamma(a) less Stirling's approximation of it.
fn stirling_error(a: f64) -> f64 {
    if a < 15.0 {
        return libm::lgamma(a) - ((a - 0.5) * libm::log(a) - a + 0.5 * libm::log(TAU));
    }
    let r = 1.0 / (a * a);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)))) / a
}
