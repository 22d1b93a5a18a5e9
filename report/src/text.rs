//! Text for people: measured, shortened and wrapped.

pub(crate) use replicarlo_common::text::{counted, grouped, printable_line};
use serde_json::Value;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The columns that `text` takes on a terminal.
pub(crate) fn width(text: &str) -> usize {
    text.width()
}

/// The width of the widest of `texts`.
pub(crate) fn widest(texts: impl IntoIterator<Item = impl AsRef<str>>) -> usize {
    texts.into_iter().map(|text| width(text.as_ref())).max().unwrap_or(0)
}

/// `text` within `columns`. It loses its middle, since names tend to differ at their ends.
pub(crate) fn elide(text: &str, columns: usize) -> String {
    if width(text) <= columns {
        return text.into();
    }
    let room = columns.saturating_sub(1);
    let head = &text[..bytes_within(text.chars(), room - room / 2)];
    let tail = &text[text.len() - bytes_within(text.chars().rev(), room / 2)..];
    format!("{head}…{tail}")
}

/// `text` in lines of at most `columns`, broken at spaces where it has any.
pub(crate) fn wrap(mut text: &str, columns: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    loop {
        let fits = bytes_within(text.chars(), columns.max(2));
        if fits == text.len() {
            lines.push(text);
            return lines;
        }
        let whole_words = text[fits..].starts_with(' ').then_some(fits);
        let space = whole_words.or(text[..fits].rfind(' ')).filter(|&space| space > 0);
        let (line, rest) = text.split_at(space.unwrap_or(fits));
        lines.push(line);
        text = rest.trim_start();
    }
}

fn bytes_within(chars: impl Iterator<Item = char>, columns: usize) -> usize {
    let mut taken = 0;
    let fitting = chars.take_while(|c| {
        taken += c.width().unwrap_or(0);
        taken <= columns
    });
    fitting.map(char::len_utf8).sum()
}

/// `words` as the start of a sentence.
pub(crate) fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The first `most` of `names`, and how many more there are.
pub(crate) fn some_of(names: &[impl AsRef<str>], most: usize) -> String {
    let shown: Vec<_> = names.iter().take(most).map(|name| printable_line(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more as u64)),
    }
}

/// A grid level as it was written, a string without its quotes.
pub(crate) fn level(level: &Value) -> String {
    match level {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// `rho = 0.9, errors = normal`.
pub(crate) fn settings<'a>(pairs: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    let pairs = pairs.into_iter().map(|(key, value)| format!("{key} = {}", level(value)));
    printable_line(&pairs.collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_count_double() {
        assert_eq!(elide("日本語の名前です", 9), "日本…です");
        assert_eq!(wrap("日本語の名前 ab cd ef", 5), ["日本", "語の", "名前", "ab cd", "ef"]);
    }

    #[test]
    fn a_long_list_says_how_many_more_there_are() {
        assert_eq!(some_of(&["a", "b", "c"], 2), "a, b and 1 more");
    }
}
