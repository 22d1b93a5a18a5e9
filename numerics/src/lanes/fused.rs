//! A correctly rounded fused multiply-add for CPUs that lack the instruction.
//!
//! The method is Boldo and Melquiond's: hold the product and the sum exactly, each as two numbers,
//! and round the low parts to odd so that the last addition rounds as if it were the only one. It
//! has no branches, so SSE2 does two lanes at a time.

/// `a * b + c` in each lane, rounded once.
#[inline(never)]
pub(super) fn mul_add(a: [f64; 4], b: [f64; 4], c: [f64; 4]) -> [f64; 4] {
    let (mut result, mut exact) = ([0.0; 4], true);
    for i in 0..4 {
        let (product, product_low) = two_product(a[i], b[i]);
        let (sum, sum_low) = two_sum(c[i], product);
        // Subtracting keeps the sign of a zero sum, which adding +0 would lose.
        result[i] = sum - (0.0 - add_to_odd(sum_low, product_low));
        let underflows = (product.abs() < 1e-250) & (a[i] != 0.0) & (b[i] != 0.0);
        exact &= !underflows & (result[i].abs() < f64::INFINITY);
    }
    if exact { result } else { by_integers(a, b, c) }
}

/// Handles what overflows or underflows on the way, several times more slowly.
#[cold]
fn by_integers(a: [f64; 4], b: [f64; 4], c: [f64; 4]) -> [f64; 4] {
    std::array::from_fn(|i| libm::fma(a[i], b[i], c[i]))
}

/// The rounded product and what rounding lost (Dekker).
#[inline(always)]
fn two_product(a: f64, b: f64) -> (f64, f64) {
    let ((a_high, a_low), (b_high, b_low), product) = (split(a), split(b), a * b);
    (product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low)
}

/// Two halves of 26 bits, whose products are exact (Veltkamp).
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    let scaled = x * f64::from((1 << 27) + 1);
    let high = scaled - (scaled - x);
    (high, x - high)
}

/// The rounded sum and what rounding lost (Knuth).
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The sum if that is exact, and otherwise its neighbour whose last bit is 1.
#[inline(always)]
fn add_to_odd(a: f64, b: f64) -> f64 {
    let (sum, lost) = two_sum(a, b);
    let inexact = u64::from(lost.abs() > 0.0);
    let rounded_away_from_zero = ((sum.to_bits() ^ lost.to_bits()) >> 63) & inexact;
    f64::from_bits(sum.to_bits().wrapping_sub(rounded_away_from_zero) | inexact)
}
