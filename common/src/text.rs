//! Text for messages.

use std::borrow::Cow;

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = abridged(word, 60).to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&word, &candidate.to_lowercase());
    candidates.into_iter().min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
}

/// Whether all of `name` fits `pattern`, in which `*` is any text and `?` any character.
pub fn matches_pattern(pattern: &str, name: &str) -> bool {
    let name: Vec<_> = name.chars().collect();
    // reached[i]: the pattern so far can stand for the first i characters.
    let mut reached = vec![false; name.len() + 1];
    reached[0] = true;
    for wanted in pattern.chars() {
        if wanted == '*' {
            let first = reached.iter().position(|&reached| reached).unwrap_or(reached.len());
            reached[first..].fill(true);
        } else {
            for (i, &c) in name.iter().enumerate().rev() {
                reached[i + 1] = reached[i] && (wanted == '?' || wanted == c);
            }
            reached[0] = false;
        }
    }
    reached[name.len()]
}

/// At most `bytes` of `text`, with an ellipsis within them if it was cut.
pub fn abridged(text: &str, bytes: usize) -> Cow<'_, str> {
    if text.len() <= bytes {
        return text.into();
    }
    let kept = text.floor_char_boundary(bytes.saturating_sub('…'.len_utf8()));
    format!("{}…", &text[..kept]).into()
}

/// `text` with escapes in place of whatever could drive a terminal or reverse a line. Line ends
/// and tabs stay, as a traceback needs them.
pub fn printable(text: &str) -> Cow<'_, str> {
    escaped(text, &['\n', '\t'])
}

/// [`printable`], and on one line: for a name, or a field of a table.
pub fn printable_line(text: &str) -> String {
    escaped(text, &[]).into_owned()
}

fn escaped<'a>(text: &'a str, spared: &[char]) -> Cow<'a, str> {
    // Unicode's line separators, and its overrides of the direction of writing.
    let rearranges = |c| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let harmful = |c: char| (c.is_control() || rearranges(c)) && !spared.contains(&c);
    if !text.contains(harmful) {
        return text.into();
    }
    let escape = |c: char| match harmful(c) {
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

/// `text` with `#` in place of each number, so that messages that differ only in those are equal.
/// The digits of a name, as in `x1`, stay.
pub fn without_numbers(text: &str) -> String {
    let (mut shape, mut rest) = (String::new(), text);
    let starts_number = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    while let Some(c) = rest.chars().next() {
        let in_name = shape.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        let unsigned = rest.strip_prefix(['-', '+']).unwrap_or(rest);
        if in_name || !starts_number(unsigned) {
            shape.push(c);
            rest = &rest[c.len_utf8()..];
            continue;
        }
        shape.push('#');
        rest = unsigned;
        while starts_number(rest) {
            rest = rest.trim_start_matches(|c: char| c.is_ascii_digit());
            let joints = [".", "e", "e-", "e+", "E", "E-", "E+"].into_iter();
            let mut continued = joints.filter_map(|joint| rest.strip_prefix(joint));
            rest = continued.find(|more| starts_number(more)).unwrap_or(rest);
        }
    }
    shape
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_could_drive_a_terminal_becomes_an_escape() {
        let text = "é\x1b[2J\u{9b}\u{202e}\n\t";
        assert_eq!(printable(text), "é\\u{1b}[2J\\u{9b}\\u{202e}\n\t");
        assert_eq!(printable_line(text), r"é\u{1b}[2J\u{9b}\u{202e}\n\t");
    }

    #[test]
    fn wildcards_match_whole_names() {
        for (pattern, name) in [("*", ""), ("ols_?", "ols_β"), ("*_A*", "x_B_A:C"), ("a**b", "ab")]
        {
            assert!(matches_pattern(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("ols", "ols_A"), ("?", ""), ("*_A", "ols_A:B"), ("x*", "ax")] {
            assert!(!matches_pattern(pattern, name), "{pattern} {name}");
        }
    }

    #[test]
    fn text_is_shortened_counted_and_matched() {
        assert_eq!(abridged("ééééé", 8), "éé…");
        assert_eq!(counted(1_002_030, "cell"), "1,002,030 cells");
        assert_eq!(
            nearest("Replicats", ["seed", "replicates", "replications"]),
            Some("replicates")
        );
    }
}
