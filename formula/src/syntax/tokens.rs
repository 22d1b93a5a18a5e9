//! Splits an expression into tokens.

use replicarlo_common::limits;

use super::{Binary, Kind, Span};
use crate::error::{Checked, Error};

#[derive(Debug, Clone)]
pub(super) enum Token {
    /// A constant or a name.
    Atom(Kind),
    Operator(Binary),
    /// One of `( ) [ ] , = $ !`.
    Mark(char),
    /// `[[`
    DoubleBracket,
    If,
    Else,
    End,
}

/// R that is refused as soon as it is seen. Each comes before any that begins it.
const LACKING: [(&str, &str); 11] = [
    ("<<-", "assignments; each entry names one expression"),
    ("<-", "assignments; each entry names one expression"),
    ("->", "assignments; each entry names one expression"),
    (":=", "assignments; each entry names one expression"),
    ("::", "`::`; call a function by its name alone"),
    ("|>", "pipes"),
    ("{", "blocks in braces"),
    ("}", "blocks in braces"),
    (";", "several statements in one entry"),
    ("\\", "functions of your own"),
    ("@", "`@`"),
];

/// The tokens of `text`, of which the last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Checked<Vec<(Token, Span)>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if first.is_whitespace() {
            start += first.len_utf8();
        } else if first == '#' {
            start += rest.find('\n').unwrap_or(rest.len());
        } else {
            let (token, len) = next(rest, first, |len| Span { start, end: start + len })?;
            tokens.push((token, Span { start, end: start + len }));
            start += len;
        }
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    tokens.push((Token::End, Span { start: end, end }));
    Ok(tokens)
}

/// The token that begins `rest`, and its length.
fn next(rest: &str, first: char, span: impl Fn(usize) -> Span) -> Checked<(Token, usize)> {
    if let Some((symbol, what)) = LACKING.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
        return Err(Error::lacking(span(symbol.len()), what));
    }
    if let Some((symbol, operator)) = Binary::SYMBOLS.iter().find(|(s, _)| rest.starts_with(s)) {
        return Ok((Token::Operator(*operator), symbol.len()));
    }
    match first {
        _ if starts_number(rest) => number(rest, span),
        '[' if rest.starts_with("[[") => Ok((Token::DoubleBracket, 2)),
        '(' | ')' | '[' | ']' | ',' | '=' | '$' | '!' => Ok((Token::Mark(first), 1)),
        '"' | '\'' | '`' => quoted(rest, first, span),
        '%' => {
            let len = rest[1..].find('%').map_or(1, |end| end + 2);
            Err(Error::lacking(span(len), format!("the operator `{}`", &rest[..len])))
        }
        _ if first == '.' || first.is_alphabetic() => {
            let len = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
            let word = &rest[..len];
            let token = reserved(word).unwrap_or_else(|| Ok(Token::Atom(Kind::Name(word.into()))));
            Ok((token.map_err(|what| Error::lacking(span(len), what))?, len))
        }
        _ => {
            let message = format!("the character {first:?} cannot stand in an expression");
            Err(Error::new(span(first.len_utf8()), message, "remove it, or type it as plain ASCII"))
        }
    }
}

/// The token of a reserved word, or what the language lacks to have it.
fn reserved(word: &str) -> Option<Result<Token, &'static str>> {
    Some(Ok(match word {
        "if" => Token::If,
        "else" => Token::Else,
        "TRUE" => Token::Atom(Kind::Logical(Some(true))),
        "FALSE" => Token::Atom(Kind::Logical(Some(false))),
        "NA" => Token::Atom(Kind::Logical(None)),
        "NA_real_" | "NaN" => Token::Atom(Kind::Number(f64::NAN)),
        "NA_integer_" => Token::Atom(Kind::Integer(f64::NAN)),
        "Inf" => Token::Atom(Kind::Number(f64::INFINITY)),
        "NULL" => Token::Atom(Kind::Null),
        "for" | "while" | "repeat" | "break" | "next" | "in" => return Some(Err("loops")),
        "function" | "..." => return Some(Err("functions of your own")),
        _ => return None,
    }))
}

fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || c == '.' || c == '_'
}

fn starts_number(text: &str) -> bool {
    text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_ascii_digit())
}

/// Whether `name` can be written without backticks.
pub(super) fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c == '.' || c.is_alphabetic())
        && name.chars().all(continues_name)
        && !starts_number(name)
        && reserved(name).is_none()
}

fn number(rest: &str, span: impl Fn(usize) -> Span) -> Checked<(Token, usize)> {
    let ends = |&(at, c): &(usize, char)| {
        !(continues_name(c) || matches!(c, '+' | '-') && rest[..at].ends_with(['e', 'E']))
    };
    let len = rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at);
    let word = &rest[..len];
    let digits = word.strip_suffix('L').unwrap_or(word);
    let Ok(value) = digits.parse::<f64>() else {
        let remedy = "write a number as 1000, 0.5 or 1e-3, and a product with `*`";
        return Err(Error::new(span(len), format!("`{word}` is not a number"), remedy));
    };
    let whole = digits.len() < len && value.fract() == 0.0 && value <= f64::from(i32::MAX);
    Ok((Token::Atom(if whole { Kind::Integer(value) } else { Kind::Number(value) }), len))
}

fn quoted(rest: &str, quote: char, span: impl Fn(usize) -> Span) -> Checked<(Token, usize)> {
    let (mut text, mut characters) = (String::new(), rest.char_indices().skip(1));
    while let Some((at, c)) = characters.next() {
        match c {
            _ if text.len() > limits::NAME_BYTES => {
                let message = format!("this text is longer than {} bytes", limits::NAME_BYTES);
                return Err(Error::new(span(1), message, "shorten it, or close its quote"));
            }
            _ if c == quote => {
                let kind = if quote == '`' { Kind::Name(text) } else { Kind::Text(text) };
                return Ok((Token::Atom(kind), at + 1));
            }
            '\\' => match characters.next() {
                Some((_, escaped @ ('\\' | '"' | '\'' | '`'))) => text.push(escaped),
                _ => return Err(Error::lacking(span(at + 1), "this escape in a text")),
            },
            _ => text.push(c),
        }
    }
    Err(Error::new(span(rest.len()), "this quote is never closed", format!("end it with {quote}")))
}
