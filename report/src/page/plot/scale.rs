//! The range of an axis, and its ticks.

use crate::document::rounding::{significant, with_decimals};

/// Values are drawn no further out than this, so that differences stay finite.
const FARTHEST: f64 = 1e300;

#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Scale {
    /// The range of `values` and a margin. It has a length even if they are all equal.
    pub(super) fn holding(values: impl IntoIterator<Item = f64>) -> Self {
        let values =
            values.into_iter().filter(|x| !x.is_nan()).map(|x| x.clamp(-FARTHEST, FARTHEST));
        let ends = values.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or_default();
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            _ if size < 1.0 / FARTHEST => 1.0,
            length if length <= 1e-11 * size => 0.1 * size,
            length => 0.06 * length,
        };
        Self { low: low - margin, high: high + margin }
    }

    /// Where `value` lies, from 0 to 1.
    pub(super) fn fraction(self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// At most `most` + 1 round values, with their labels.
    pub(super) fn ticks(self, most: usize) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most.max(1) as f64;
        let exponent = libm::log10(least).floor() as i32;
        let steps = [(1.0, exponent), (2.0, exponent), (5.0, exponent), (1.0, exponent + 1)];
        let steps = steps.map(|(digit, power)| (digit * libm::exp10(power.into()), power));
        let (step, power) = steps.into_iter().find(|&(step, _)| step >= least).unwrap_or(steps[3]);
        let label = |x: f64| match power {
            -6..=5 => with_decimals(x, (-power).max(0)),
            _ => significant(x, 13),
        };
        let first = (self.low / step).ceil();
        let values = (0..=most).map(|i| (first + i as f64) * step).take_while(|&x| x <= self.high);
        values.map(|x| (x, label(x))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_for_any_range() {
        for (values, expected) in [
            (&[0.0, 1.0][..], "0.0 0.2 0.4 0.6 0.8 1.0"),
            (&[0.931, 0.968], "0.93 0.94 0.95 0.96 0.97"),
            (&[-3e-9, 1e-9], "-3e-9 -2e-9 -1e-9 0 1e-9"),
            (&[50.0], "46 48 50 52 54"),
            (&[], "-1.0 -0.5 0.0 0.5 1.0"),
            (&[f64::NEG_INFINITY, f64::NAN, f64::MAX], "-1e300 -5e299 0 5e299 1e300"),
        ] {
            let ticks = Scale::holding(values.iter().copied()).ticks(6);
            let labels: Vec<_> = ticks.into_iter().map(|(_, label)| label).collect();
            assert_eq!(labels.join(" "), expected);
        }
    }
}
