//! Numbers as text that every reader turns back into the same bits.
//!
//! The shortest such text can lie almost midway between two numbers. R's `read.csv` rounds twice
//! and then sometimes lands on the neighbour, so those texts are written with 17 digits instead.

use std::io::Write;

/// How far a text may lie from its number, in gaps between numbers. With 17 digits it is at most
/// 0.45, and R's error is about 0.001.
const FARTHEST: f64 = 0.49;
/// The powers of ten that are exact.
const POWERS: [f64; 23] = {
    let (mut powers, mut k) = ([1.0; 23], 1);
    while k < powers.len() {
        powers[k] = powers[k - 1] * 10.0;
        k += 1;
    }
    powers
};

/// Adds a finite number.
#[inline]
pub(crate) fn push_finite(line: &mut Vec<u8>, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format_finite(number);
    if is_near(shortest, number.abs()) {
        line.extend_from_slice(shortest.as_bytes());
    } else {
        write!(line, "{number:.16e}").expect("a vector takes any bytes");
    }
}

/// Whether `text` is known to lie within [`FARTHEST`] of a number of this `size`.
fn is_near(text: &str, size: f64) -> bool {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let mantissa = mantissa.strip_suffix(".0").unwrap_or(mantissa);
    let digits = mantissa.bytes().filter(u8::is_ascii_digit);
    let whole = digits.fold(0, |whole: u64, digit| 10 * whole + u64::from(digit - b'0'));
    if whole == 0 || whole >= 10_000_000_000_000_000 {
        return true;
    }
    // The text is `whole` / 10^`decimals`.
    let decimals = mantissa.find('.').map_or(0, |point| mantissa.len() - point - 1) as i32;
    let decimals = exponent.parse().ok().map(|exponent: i32| decimals - exponent);
    let Some(&power) = decimals.and_then(|k| POWERS.get(usize::try_from(k).ok()?)) else {
        return false;
    };
    let rounded = whole as f64;
    let distance = size.mul_add(power, -rounded) - (whole as i64 - rounded as i64) as f64;
    distance.abs() <= FARTHEST * (size - size.next_down()) * power
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(number: f64) -> String {
        let mut line = Vec::new();
        push_finite(&mut line, number);
        String::from_utf8(line).unwrap()
    }

    #[test]
    fn only_a_text_near_the_midpoint_grows() {
        let short = [0.0, -2.0, 0.05, 0.1 + 0.2, 1.5e-7, 1e15].map(written);
        assert_eq!(
            short,
            ["0.0", "-2.0", "0.05", "0.30000000000000004", "1.5e-7", "1000000000000000.0"]
        );
        // 1e23 is within 0.5 of a gap of its number, and of the next.
        assert_eq!(written(1e23), "9.9999999999999992e22");
        let numbers = (1..20_000).map(|i| f64::from(i).sqrt() / 7.0);
        let texts: Vec<_> = numbers.clone().map(written).collect();
        assert!(numbers.zip(&texts).all(|(number, text)| text.parse() == Ok(number)));
        let grown = texts.iter().filter(|text| text.contains('e')).count();
        assert!((20..600).contains(&grown), "{grown}");
    }
}
