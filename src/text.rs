//! Shell words and durations, for messages.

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
}
