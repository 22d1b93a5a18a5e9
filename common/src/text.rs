//! Text for messages.

use std::borrow::Cow;

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = abridged(word, 60).to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&word, &candidate.to_lowercase());
    candidates.into_iter().min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
}

/// At most `bytes` of `text`, with an ellipsis within them if it was cut.
pub fn abridged(text: &str, bytes: usize) -> Cow<'_, str> {
    if text.len() <= bytes {
        return text.into();
    }
    let kept = text.floor_char_boundary(bytes.saturating_sub('…'.len_utf8()));
    format!("{}…", &text[..kept]).into()
}

/// `text` with its control characters escaped, except line ends and tabs, so that it cannot
/// drive a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let unsafe_to_print = |c: char| c.is_control() && c != '\n' && c != '\t';
    if !text.contains(unsafe_to_print) {
        return text.into();
    }
    let escape = |c: char| match unsafe_to_print(c) {
        true => c.escape_default().collect(),
        false => String::from(c),
    };
    Cow::Owned(text.chars().map(escape).collect())
}

/// A count with its thousands separated: `1,000,000`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// `1 cell`, `1,200 cells`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_made_safe_and_short() {
        assert_eq!(printable("a\x1b[2J\nb"), "a\\u{1b}[2J\nb");
        assert_eq!(abridged("ééééé", 8), "éé…");
        assert_eq!(grouped(1_234_567), "1,234,567");
        assert_eq!(
            nearest("Replicats", ["seed", "replicates", "replications"]),
            Some("replicates")
        );
    }
}
