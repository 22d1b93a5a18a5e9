//! Shell words, durations and rates, for messages.

use replicarlo_common::text::grouped;

/// `text` as one word of a shell command.
pub(crate) fn quoted(text: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-./:@+=,".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// A duration to the two or three digits that an estimate deserves.
pub(crate) fn rough_time(seconds: f64) -> String {
    let units = [
        (172_800.0, 86_400.0, "days"),
        (7_200.0, 3_600.0, "hours"),
        (120.0, 60.0, "min"),
        (1.0, 1.0, "s"),
        (1e-3, 1e-3, "ms"),
        (1e-6, 1e-6, "µs"),
    ];
    let (_, unit, name) =
        units.into_iter().find(|&(from, ..)| seconds >= from).unwrap_or((0.0, 1e-9, "ns"));
    let decimals = usize::from(seconds < 10.0 * unit);
    format!("{:.decimals$} {name}", seconds / unit)
}

/// A rate to three digits, since the others would only flicker.
pub(crate) fn rough_rate(rate: f64) -> String {
    if rate < 10.0 {
        return format!("{rate:.2}");
    }
    let whole = rate as u64;
    let unit = 10u64.pow(whole.max(1).ilog10().saturating_sub(2));
    grouped(whole / unit * unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_words_that_need_it_are_quoted() {
        assert_eq!(["a/b.toml", "", "it's"].map(quoted), ["a/b.toml", "''", r"'it'\''s'"]);
    }

    #[test]
    fn a_duration_takes_the_unit_that_suits_it() {
        let shown = [2.5e-7, 0.5, 9.44, 119.0, 600.0, 1e6].map(rough_time);
        assert_eq!(shown, ["250 ns", "500 ms", "9.4 s", "119 s", "10 min", "12 days"]);
    }

    #[test]
    fn a_rate_keeps_three_digits() {
        assert_eq!([0.25, 76.4, 1_433_791.0].map(rough_rate), ["0.25", "76", "1,430,000"]);
    }
}
