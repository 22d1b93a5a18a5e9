//! Rounds figures to the digits that their standard errors support.

use replicarlo_common::measure::Figure;

/// The digits of a figure that has no standard error.
const PLAIN_DIGITS: i32 = 4;
/// The most digits of any figure.
const MOST_DIGITS: i32 = 12;
/// With more decimals or a larger exponent than these, a figure is written as `1.2e-9`.
const MOST_DECIMALS: i32 = 8;
const LARGEST_EXPONENT: i32 = 8;

const ABSENT: &str = "-";

/// A figure as it is shown.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) value: String,
    pub(crate) mcse: Option<String>,
    /// Whether it rests on fewer replicates than its cell has.
    pub(crate) short: bool,
}

impl Entry {
    pub(crate) fn is_absent(&self) -> bool {
        self.value == ABSENT
    }

    /// What follows the value: ` (0.002)*`.
    pub(crate) fn suffix(&self) -> String {
        let mcse = self.mcse.as_ref().map(|mcse| format!(" ({mcse})")).unwrap_or_default();
        mcse + if self.short { "*" } else { "" }
    }
}

/// Rounds a column of figures, each given with the replicates of its cell.
///
/// The largest standard error sets the decimals: it keeps two digits if it begins with 1 or 2, and
/// otherwise one. A smaller one gets more decimals only if it would lose its first digit.
pub(super) fn column(figures: &[(Option<&Figure>, u64)]) -> Vec<Entry> {
    // A share goes by the error that it would have at one half, so that methods get equal decimals.
    let error = |figure: &Figure| match figure.measure.is_share() {
        true => Some(0.5 / (figure.count.max(1) as f64).sqrt()),
        false => figure.mcse.filter(|&mcse| mcse > 0.0),
    };
    let errors = figures.iter().filter_map(|&(figure, _)| error(figure?));
    let common = errors.reduce(f64::max).map(|largest| decimals_of(largest, 3.0));
    let entry = |&(figure, done): &(Option<&Figure>, u64)| {
        let Some(figure) = figure else {
            return Entry { value: ABSENT.into(), mcse: None, short: false };
        };
        let (value, mcse) = match (figure.value, figure.mcse, common) {
            (None, ..) => ("NA".into(), None),
            (Some(value), Some(mcse), Some(common)) if mcse > 0.0 => {
                rounded(value, mcse, common.max(decimals_of(mcse, 0.0)))
            }
            (Some(share), Some(_), Some(common)) if figure.measure.is_share() => {
                rounded(share, 0.0, common.min(MOST_DECIMALS))
            }
            (Some(value), Some(_), _) => (significant(value, MOST_DIGITS / 2), Some("0".into())),
            (Some(value), None, _) => (significant(value, PLAIN_DIGITS), None),
        };
        Entry { value, mcse, short: figure.count < done }
    };
    figures.iter().map(entry).collect()
}

/// The decimals that show the first digit of `mcse`, and its second if the first is `below` this.
fn decimals_of(mcse: f64, below: f64) -> i32 {
    let (mantissa, exponent) = scientific(mcse, 2);
    i32::from(mantissa < below) - exponent
}

fn rounded(value: f64, mcse: f64, decimals: i32) -> (String, Option<String>) {
    let exponent = |x: f64| scientific(x, MOST_DIGITS).1;
    let fixed = decimals <= MOST_DECIMALS
        && exponent(value.abs().max(mcse)) <= LARGEST_EXPONENT.min(MOST_DIGITS - 1 - decimals);
    let show = |x: f64| match (exponent(x) + decimals + 1).min(MOST_DIGITS) {
        _ if fixed => with_decimals(x, decimals),
        _ if x == 0.0 => "0".into(),
        digits => format!("{x:.*e}", digits.max(1) as usize - 1),
    };
    (show(value), Some(show(mcse)))
}

/// Negative `decimals` round to tens, hundreds and so on. A zero has no sign.
pub(crate) fn with_decimals(x: f64, decimals: i32) -> String {
    let unit = libm::exp10(f64::from((-decimals).max(0)));
    let x = if decimals < 0 { (x / unit).round() * unit } else { x };
    let text = format!("{x:.*}", decimals.max(0) as usize);
    let zero = text.bytes().all(|byte| b"-0.".contains(&byte));
    if zero { text.replace('-', "") } else { text }
}

/// `x` to `digits` significant digits, or to a whole number if that has more, without trailing
/// zeros.
pub(crate) fn significant(x: f64, digits: i32) -> String {
    if x.is_infinite() {
        return if x > 0.0 { "Inf" } else { "-Inf" }.into();
    }
    let (mantissa, exponent) = scientific(x, digits);
    if !(-5..=LARGEST_EXPONENT).contains(&exponent) {
        return format!("{mantissa}e{exponent}");
    }
    let text = with_decimals(x, (digits - 1 - exponent).max(0));
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// The mantissa and decimal exponent of `x`, once rounded to `digits`.
fn scientific(x: f64, digits: i32) -> (f64, i32) {
    let text = format!("{x:.*e}", digits as usize - 1);
    let parts = text.split_once('e').and_then(|(m, e)| Some((m.parse().ok()?, e.parse().ok()?)));
    parts.unwrap_or((x, 0))
}

#[cfg(test)]
mod tests {
    use replicarlo_common::measure::Measure;

    use super::*;

    fn shown(measure: Measure, pairs: &[(f64, f64)]) -> Vec<String> {
        let known = |x: f64| (!x.is_nan()).then_some(x);
        let figure = |&(value, mcse): &(f64, f64)| Figure {
            outcome: "x".into(),
            measure,
            value: known(value),
            mcse: known(mcse),
            count: 20_000,
        };
        let figures: Vec<_> = pairs.iter().map(figure).collect();
        let entries = column(&figures.iter().map(|f| (Some(f), 9)).collect::<Vec<_>>());
        entries.iter().map(|entry| entry.value.clone() + &entry.suffix()).collect()
    }

    #[test]
    fn digits_follow_the_standard_error() {
        for (value, mcse, expected) in [
            (0.05023, 0.00069, "0.0502 (0.0007)"),
            (0.26812, 0.00141, "0.2681 (0.0014)"),
            (0.26812, 0.000996, "0.2681 (0.0010)"),
            (-0.00002, 0.0007, "0.0000 (0.0007)"),
            (12345.6, 460.0, "12300 (500)"),
            (10000000.2, 0.0032, "10000000.200 (0.003)"),
            (1.23456e-9, 2.1e-12, "1.2346e-9 (2.1e-12)"),
            (-1.23456e300, 5e297, "-1.235e300 (5e297)"),
            (1.0, 3e-17, "1.00000000000e0 (3e-17)"),
            (3.5, 0.0, "3.5 (0)"),
            (-4.567891, f64::NAN, "-4.568"),
            (2e-300, f64::NAN, "2e-300"),
            (f64::NEG_INFINITY, f64::NAN, "-Inf"),
            (f64::NAN, f64::NAN, "NA"),
        ] {
            assert_eq!(shown(Measure::Mean, &[(value, mcse)]), [expected]);
        }
    }

    #[test]
    fn a_column_shares_its_decimals_but_hides_no_rare_event() {
        let column =
            shown(Measure::Rate, &[(0.5, 0.0035), (0.05, 0.0015), (1.0, 0.0), (1e-4, 7e-5)]);
        assert_eq!(
            column,
            ["0.500 (0.004)", "0.050 (0.002)", "1.000 (0.000)", "0.00010 (0.00007)"]
        );
    }
}
