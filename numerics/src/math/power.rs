//! x^y = e^(y ln x), with the logarithm and the product in twice the precision.

use super::exponential::exp_of_sum;
use super::logarithm::extended_log;
use super::{exact_product, is_finite, is_nan, ordered_sum, put};
use crate::lanes::{Lanes, Mask};

/// R's `x ^ y`. `1^y` and `x^0` are 1 even for NaN, and a negative `x` needs a whole, finite `y`.
#[inline(always)]
pub fn pow<V: Lanes>(x: V, y: V) -> V {
    let squared = y.eq(V::splat(2.0));
    if squared.all() {
        return x * x;
    }
    let [high, low] = extended_log(x.abs());
    let [high, low] = ordered_sum(high, low);
    let [exponent, lost] = exact_product(y, high);
    let in_range = exponent.abs().lt(V::splat(1000.0));
    let size = exp_of_sum(exponent, put(!in_range, 0.0, y.mul_add(low, lost)));
    let ordinary = V::splat(0.0).lt(x) & is_finite(x) & is_finite(y);
    let power = if ordinary.all() { size } else { with_limits(x, y, size) };
    V::select(squared, x * x, power)
}

/// x^y for any arguments, from the `size` |x|^y that holds for finite `x` other than 0.
#[inline(always)]
fn with_limits<V: Lanes>(x: V, y: V, size: V) -> V {
    let (zero, one) = (V::splat(0.0), V::splat(1.0));
    let grows = x.eq(zero) & y.lt(zero) | !x.eq(zero) & zero.lt(y);
    let size = V::select(x.eq(zero) | !is_finite(x), put(grows, f64::INFINITY, zero), size);
    let (negative, half) = (x.lt(zero), y * V::splat(0.5));
    let vanishes = !is_finite(x) & !grows;
    let signed = V::select(negative & !half.floor().eq(half) & !vanishes, -size, size);
    let undefined = is_nan(x) | is_nan(y) | negative & !(y.floor().eq(y) & is_finite(y));
    put(x.eq(one) | y.eq(zero), 1.0, put(undefined, f64::NAN, signed))
}
