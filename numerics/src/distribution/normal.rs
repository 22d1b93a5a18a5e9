//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The value that a standard normal variable exceeds with probability `upper_tail`.
///
/// A subnormal probability counts as the smallest normal one, 2.2e-308.
pub fn normal_critical(upper_tail: f64) -> f64 {
    match upper_tail {
        p if !(0.0..=1.0).contains(&p) => f64::NAN,
        p if p > 0.5 => -normal_critical(1.0 - p),
        0.5 => 0.0,
        0.0 => f64::INFINITY,
        p => {
            let p = p.max(f64::MIN_POSITIVE);
            // Each step triples the three correct digits of the start.
            halley_step(halley_step(rough_critical(p), p), p)
        }
    }
}

/// Within 4.5e-4, by formula 26.2.23 of Abramowitz and Stegun.
fn rough_critical(p: f64) -> f64 {
    let t = (-2.0 * libm::log(p)).sqrt();
    t - (2.515517 + t * (0.802853 + t * 0.010328))
        / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
}

fn halley_step(z: f64, p: f64) -> f64 {
    // Near the centre the tail is close to a half, and only `erf` keeps the digits that differ.
    let excess = if p > 0.25 {
        (0.5 - p) - 0.5 * libm::erf(z * FRAC_1_SQRT_2)
    } else {
        0.5 * libm::erfc(z * FRAC_1_SQRT_2) - p
    };
    let density = libm::exp(-0.5 * z * z) / TAU.sqrt();
    let newton = excess / density;
    z + newton / (1.0 - 0.5 * z * newton)
}
