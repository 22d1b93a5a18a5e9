//! One value of a row, as a program spells it.

use replicarlo_common::text::abridged;

use super::protocol::{Violation, unescape};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Value {
    /// NaN when missing.
    Number(f64),
    Flag(bool),
    Text(Box<str>),
}

/// A [`Value`], wherever it is held.
#[derive(Clone, Copy)]
pub(super) enum Entry<'a> {
    Number(f64),
    Flag(bool),
    Text(&'a str),
}

impl Value {
    pub(super) fn parse(field: &str) -> Result<Self, Violation> {
        let field = field.trim_ascii();
        if let Some(text) = field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            return Ok(Self::Text(unescape(text).into()));
        }
        let is = |word: &str| field.eq_ignore_ascii_case(word);
        match hexadecimal(field).map_or_else(|| field.parse(), Ok) {
            Ok(number) => Ok(Self::Number(if number.is_nan() { f64::NAN } else { number })),
            Err(_) if is("true") || is("false") => Ok(Self::Flag(is("true"))),
            Err(_) if is("NA") || is("") => Ok(Self::Number(f64::NAN)),
            Err(_) => Err(format!(
                "`{}` is not a number, true, false, NA or a text in quotes",
                abridged(field, 60)
            )),
        }
    }

    pub(super) fn entry(&self) -> Entry<'_> {
        match self {
            Self::Number(number) => Entry::Number(*number),
            Self::Flag(flag) => Entry::Flag(*flag),
            Self::Text(text) => Entry::Text(text),
        }
    }
}

impl Entry<'_> {
    /// `None` for a text.
    pub(super) fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Flag(flag) => Some(flag.into()),
            Self::Text(_) => None,
        }
    }
}

/// Reads C's `%a`, as in `-0x1.8p+1`, which is exact and far quicker to write than decimals.
fn hexadecimal(field: &str) -> Option<f64> {
    let (sign, field) = field.strip_prefix('-').map_or((1.0, field), |rest| (-1.0, rest));
    let (digits, exponent) = field.strip_prefix("0x")?.split_once('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if !(1..=16).contains(&(whole.len() + fraction.len())) {
        return None;
    }
    let push = |number: u64, digit: char| Some(number << 4 | u64::from(digit.to_digit(16)?));
    let significand = whole.chars().chain(fraction.chars()).try_fold(0, push)?;
    let exponent = i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    // In two steps, as the power may be out of range where the product is not.
    let exponent = exponent.clamp(-2_000, 2_000);
    let power = |exponent: i64| f64::from_bits(((1_023 + exponent) as u64) << 52);
    Some(sign * significand as f64 * power(exponent / 2) * power(exponent - exponent / 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The texts are from Python's `float.hex` and C's `%a`.
    #[test]
    fn hexadecimal_numbers_are_exact() {
        let cases = [
            ("0x1.999999999999ap-4", 0.1),
            ("-0x1.8p+1", -3.0),
            ("-0x0p+0", -0.0),
            ("0x0.0000000000001p-1022", 5e-324),
            ("0x1.fffffffffffffp+1023", f64::MAX),
        ];
        for (text, number) in cases {
            assert_eq!(hexadecimal(text).map(f64::to_bits), Some(f64::to_bits(number)), "{text}");
        }
        assert_eq!(["0xp0", "0x1", "0x1gp0"].map(hexadecimal), [None; 3]);
    }
}
