//! Rounds figures to the digits that their standard errors support.

use replicarlo_common::measure::Figure;

/// The digits of a figure that has no standard error.
const PLAIN_DIGITS: i32 = 4;
/// The most digits of any figure.
const MOST_DIGITS: i32 = 12;
/// With more decimals or a larger exponent than these, a figure is written as `1.2e-9`.
const MOST_DECIMALS: i32 = 8;
const LARGEST_EXPONENT: i32 = 8;

/// Different measures share their decimals if they ask for at most this many apart.
const MIXED_SPAN: i32 = 3;
/// A standard error below this share of its figure comes from rounding, not from chance.
const NOISE: f64 = 1e-13;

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

/// A figure, if there is one, with the replicates of its cell.
type Counted<'a> = (Option<&'a Figure>, u64);

/// Rounds a column of one measure, to one number of decimals.
///
/// The largest standard error keeps two digits if it begins with 1 or 2, and otherwise one. If the
/// smallest would then lose its first digit, the column gets more. Only a column that would need
/// exponents has its figures rounded one by one.
pub(super) fn column(figures: &[Counted]) -> Vec<Entry> {
    uniform(figures, &wanted_decimals(figures), i32::MAX)
}

/// Rounds the columns of several methods. Shares are on one scale, so they all get equal decimals.
pub(super) fn side_by_side(columns: &[Vec<Counted>]) -> Vec<Vec<Entry>> {
    let all = columns.concat();
    match all.iter().find_map(|&(figure, _)| figure) {
        Some(figure) if figure.measure.is_share() => {
            column(&all).chunks(columns[0].len()).map(<[_]>::to_vec).collect()
        }
        _ => columns.iter().map(|own| column(own)).collect(),
    }
}

/// Rounds a column of different measures: to one number of decimals, unless their scales differ
/// too much for that.
pub(super) fn mixed_column(figures: &[Counted]) -> Vec<Entry> {
    let own =
        |one: &[Counted]| wanted_decimals(one)[0].filter(|_| one[0].0.and_then(error).is_some());
    uniform(figures, &figures.chunks(1).map(own).collect::<Vec<_>>(), MIXED_SPAN)
}

/// The standard error, unless it is 0 or only the noise of rounding.
fn error(figure: &Figure) -> Option<f64> {
    figure.mcse.filter(|&mcse| mcse > NOISE * figure.value.unwrap_or(0.0).abs())
}

/// The decimals that each figure asks for, in the company of the others.
fn wanted_decimals(figures: &[Counted]) -> Vec<Option<i32>> {
    // A share goes by the error that it would have at one half, so that its size does not matter.
    let typical = |figure: &Figure| match figure.measure.is_share() {
        true => Some(0.5 / (figure.count.max(1) as f64).sqrt()),
        false => error(figure),
    };
    let errors = figures.iter().filter_map(|&(figure, _)| typical(figure?));
    let common = errors.reduce(f64::max).map(|largest| decimals_of(largest, 3.0));
    let widest_error = figures.iter().filter_map(|&(figure, _)| error(figure?)).reduce(f64::max);
    let finite = |&(figure, _): &Counted| figure?.value.filter(|value| value.is_finite());
    let largest = figures.iter().filter_map(finite).map(f64::abs).fold(0.0, f64::max);
    let wanted = |counted: &Counted| {
        let (figure, value) = (counted.0?, finite(counted)?);
        if let Some(common) = common.filter(|_| figure.measure.is_share()) {
            // A power of 0.9999 should not lengthen every entry, but a rare event must show.
            let digits = widest_error.into_iter().chain(Some(value).filter(|&share| share > 0.0));
            return digits.map(|x| decimals_of(x, 0.0)).chain([common]).max();
        }
        if let Some(common) = common {
            return Some(error(figure).map_or(common, |mcse| common.max(decimals_of(mcse, 0.0))));
        }
        // With no error to go by, the largest value gets its digits and any other at least two.
        let digits = plain_digits(figure);
        let decimals = |x: f64, digits| digits - 1 - scientific(x, digits).1;
        let most = decimals(largest, digits).max(decimals(value, 2)).max(0);
        Some(
            with_decimals(value, most)
                .split_once('.')
                .map_or(0, |(_, fraction)| fraction.trim_end_matches('0').len() as i32),
        )
    };
    figures.iter().map(wanted).collect()
}

fn plain_digits(figure: &Figure) -> i32 {
    if figure.mcse.is_some() { MOST_DIGITS / 2 } else { PLAIN_DIGITS }
}

/// Gives all `figures` the most decimals that any has `wanted`, if those differ by at most `span`.
fn uniform(figures: &[Counted], wanted: &[Option<i32>], span: i32) -> Vec<Entry> {
    let (fewest, most) = (wanted.iter().flatten().min(), wanted.iter().flatten().max());
    let present = || figures.iter().filter_map(|&(figure, _)| figure);
    let numbers = || present().flat_map(|f| [f.value, f.mcse]).flatten().filter(|x| x.is_finite());
    let shared = fewest
        .zip(most)
        .filter(|&(&fewest, &most)| most - fewest <= span && numbers().all(|x| is_fixed(x, most)));
    let exact = present().all(|figure| error(figure).is_none() && !figure.measure.is_share());
    let entry = |(&(figure, done), &own): (&Counted, &Option<i32>)| {
        let Some(figure) = figure else {
            return Entry { value: ABSENT.into(), mcse: None, short: false };
        };
        let zero = figure.mcse.map(|_| "0".to_owned());
        let (value, mcse) = match (figure.value, shared, error(figure).zip(own)) {
            (None, ..) => ("NA".into(), None),
            (Some(value), Some((_, &decimals)), _) if value.is_finite() => {
                let mcse = figure.mcse.map(|mcse| with_decimals(mcse, decimals));
                (with_decimals(value, decimals), if exact { zero } else { mcse })
            }
            (Some(value), _, Some((mcse, decimals))) => rounded(value, mcse, decimals),
            (Some(value), ..) => (significant(value, plain_digits(figure)), zero),
        };
        Entry { value, mcse, short: figure.count < done }
    };
    figures.iter().zip(wanted).map(entry).collect()
}

/// Whether `x` can be shown to so many decimals without an exponent.
fn is_fixed(x: f64, decimals: i32) -> bool {
    let exponent = scientific(x, MOST_DIGITS).1;
    decimals <= MOST_DECIMALS && exponent <= LARGEST_EXPONENT.min(MOST_DIGITS - 1 - decimals)
}

/// The decimals that show the first digit of `mcse`, and its second if the first is `below` this.
fn decimals_of(mcse: f64, below: f64) -> i32 {
    let (mantissa, exponent) = scientific(mcse, 2);
    i32::from(mantissa < below) - exponent
}

fn rounded(value: f64, mcse: f64, decimals: i32) -> (String, Option<String>) {
    let exponent = |x: f64| scientific(x, MOST_DIGITS).1;
    let fixed = is_fixed(value.abs().max(mcse), decimals);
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
            (1.239590064609123, 1.1e-17, "1.23959 (0)"),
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
            ["0.5000 (0.0035)", "0.0500 (0.0015)", "1.0000 (0.0000)", "0.0001 (0.0001)"]
        );
        let powers = shown(Measure::Power, &[(0.5, 0.0035), (0.9999, 7e-5)]);
        assert_eq!(powers, ["0.500 (0.004)", "1.000 (0.000)"]);
        let extremes =
            shown(Measure::Max, &[(12.3456, f64::NAN), (0.5, f64::NAN), (0.031_41, f64::NAN)]);
        assert_eq!(extremes, ["12.346", "0.500", "0.031"]);
        let wide = shown(Measure::Mse, &[(250.0, 4.0), (2.5e-9, 4e-11)]);
        assert_eq!(wide, ["250 (4)", "2.50e-9 (4e-11)"]);
    }
}
