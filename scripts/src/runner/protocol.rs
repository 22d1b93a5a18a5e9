//! The script protocol, as `docs/script-protocol.md` describes it: lines of tab-separated fields.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use crate::model::{Language, Script};
use replicarlo_common::limits;
use replicarlo_common::text::{abridged, grouped};

use super::observed::Observation;
use super::streams;

/// What a column can be of an outcome.
pub(super) const FIELDS: [&str; 6] = ["estimate", "se", "df", "lower", "upper", "truth"];
const WORDS: &[&str] =
    &["@row", "@columns", "@warning", "@error", "@ready", "@fatal", "@uses", "@reads", "@notice"];
/// Printing with no line end is passed on once there is this much of it.
const PRINTED_BYTES: usize = 1 << 16;

/// Sets the parameters of the replicates that follow.
pub(super) fn cell_request(script: &Script) -> String {
    let pairs = script.parameters.iter().map(|(name, value)| format!("\t{name}\t{value}"));
    format!("cell{}\n", pairs.collect::<String>())
}

/// A command gets a line for each replicate. The adapters step from stream to stream themselves.
pub(super) fn replicates_request(script: &Script, range: Range<u64>) -> String {
    let words = |replicate| streams::words(script, replicate).join("\t");
    if script.program.language != Language::Command {
        let count = range.end - range.start;
        return format!("replicates\t{}\t{count}\t{}\n", range.start, words(range.start));
    }
    range.fold(String::new(), |mut lines, replicate| {
        let _ = writeln!(lines, "replicate\t{replicate}\t{}", words(replicate));
        lines
    })
}

/// Asks an adapter to load these packages, and to say that it is ready again.
pub(super) fn inspect_request<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let plain = names.filter(|name| name.chars().all(|c| c.is_alphanumeric() || "._".contains(c)));
    format!("inspect{}\n", plain.flat_map(|name| ["\t", name]).collect::<String>())
}

/// What a program says.
#[derive(Debug, PartialEq)]
pub(super) enum Reply {
    Ready {
        versions: String,
    },
    Columns(Layout),
    Row {
        replicate: u64,
        values: Vec<Value>,
    },
    Warning(String),
    Error {
        replicate: u64,
        message: String,
        detail: String,
        /// The program has run out of memory or the like, and a fresh one might not.
        exhausted: bool,
    },
    Observed(Observation),
    Fatal {
        workers_fault: bool,
        reason: String,
    },
    /// Anything else on the same stream.
    Printed(Vec<u8>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Value {
    /// NaN when missing.
    Number(f64),
    Flag(bool),
}

/// What the values of a row are.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Layout {
    pub(super) width: usize,
    /// Each outcome, with the position in a row of each of its [`FIELDS`].
    pub(super) outcomes: Vec<(Arc<str>, [Option<usize>; 6])>,
    /// Why rows of these columns count as failures.
    pub(super) flaw: Option<String>,
}

/// How a program broke the protocol.
pub(super) type Violation = String;

/// Cuts a stream of bytes into replies, in bounded memory.
#[derive(Default)]
pub(super) struct Decoder {
    bytes: Vec<u8>,
    /// Where the next line starts, and how far it is known to go.
    start: usize,
    searched: usize,
}

impl Decoder {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..self.start);
        (self.start, self.searched) = (0, self.searched - self.start);
        self.bytes.extend_from_slice(bytes);
    }

    /// `None` until more bytes come.
    pub(super) fn next(&mut self) -> Result<Option<Reply>, Violation> {
        let end = self.bytes[self.searched..].iter().position(|&byte| byte == b'\n');
        self.searched = end.map_or(self.bytes.len(), |end| self.searched + end);
        let line = &self.bytes[self.start..self.searched];
        let printed = match (find_word(line), end) {
            (Some(0), _) if line.len() > limits::SCRIPT_LINE_BYTES => {
                return Err(format!(
                    "a line is longer than {} MiB",
                    limits::SCRIPT_LINE_BYTES >> 20
                ));
            }
            (Some(0), Some(_)) => {
                let reply = parse(&String::from_utf8_lossy(line))?;
                self.consume(line.len() + 1);
                return Ok(Some(reply));
            }
            (Some(0), None) => return Ok(None),
            (Some(before), _) => before,
            (None, Some(_)) => line.len() + 1,
            // The last few bytes may be the beginning of a word.
            (None, None) if line.len() > PRINTED_BYTES => line.len() - 16,
            (None, None) => return Ok(None),
        };
        let printed = self.bytes[self.start..][..printed].to_vec();
        self.consume(printed.len());
        Ok(Some(Reply::Printed(printed)))
    }

    /// Whether no whole line is left.
    pub(super) fn is_empty(&self) -> bool {
        !self.bytes[self.searched..].contains(&b'\n')
    }

    fn consume(&mut self, count: usize) {
        self.start += count;
        self.searched = self.searched.max(self.start);
    }
}

/// Where a reply begins. It need not be at the line's start, as printing may lack a line end.
fn find_word(line: &[u8]) -> Option<usize> {
    let begins = |rest: &[u8], word: &str| {
        matches!(rest.strip_prefix(word.as_bytes()), Some([] | [b'\r'] | [b'\t', ..]))
    };
    (0..line.len()).find(|&at| line[at] == b'@' && WORDS.iter().any(|w| begins(&line[at..], w)))
}

fn parse(line: &str) -> Result<Reply, Violation> {
    let mut fields = line.strip_suffix('\r').unwrap_or(line).split('\t');
    let word = fields.next().unwrap_or_default();
    let replicate = |field: Option<&str>| {
        let number = field.and_then(|field| field.trim().parse().ok());
        number.ok_or_else(|| format!("{word} is not followed by the replicate's number"))
    };
    let text = |field: Option<&str>| unescape(field.unwrap_or_default());
    Ok(match word {
        "@row" => Reply::Row {
            replicate: replicate(fields.next())?,
            values: fields.take(limits::SCRIPT_COLUMNS + 1).map(value).collect::<Result<_, _>>()?,
        },
        "@columns" => Reply::Columns(layout(fields)?),
        "@warning" => Reply::Warning(text(fields.next())),
        "@error" => Reply::Error {
            replicate: replicate(fields.next())?,
            message: text(fields.next()),
            detail: text(fields.next()),
            exhausted: fields.next() == Some("exhausted"),
        },
        "@uses" => Reply::Observed(Observation::Uses {
            name: text(fields.next()),
            version: text(fields.next()),
            code: fields.map(unescape).collect(),
        }),
        "@reads" => Reply::Observed(Observation::Reads(text(fields.next()))),
        "@notice" => Reply::Observed(Observation::Notice {
            kind: text(fields.next()),
            detail: text(fields.next()),
        }),
        "@ready" => Reply::Ready { versions: text(fields.next()) },
        _ => Reply::Fatal {
            workers_fault: match fields.next() {
                Some("worker") => true,
                Some("experiment") => false,
                _ => return Err("@fatal is not followed by `worker` or `experiment`".into()),
            },
            reason: text(fields.next()),
        },
    })
}

fn value(field: &str) -> Result<Value, Violation> {
    let field = field.trim_ascii();
    let is = |word: &str| field.eq_ignore_ascii_case(word);
    match hexadecimal(field).map_or_else(|| field.parse(), Ok) {
        Ok(number) => Ok(Value::Number(if number.is_nan() { f64::NAN } else { number })),
        Err(_) if is("true") || is("false") => Ok(Value::Flag(is("true"))),
        Err(_) if is("NA") || is("") => Ok(Value::Number(f64::NAN)),
        Err(_) => Err(format!("`{}` is not a number, true, false or NA", abridged(field, 60))),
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

fn layout<'a>(columns: impl Iterator<Item = &'a str>) -> Result<Layout, Violation> {
    let (mut layout, mut places) = (Layout::default(), HashMap::new());
    for column in columns.map(unescape) {
        let suffixed = column.rsplit_once('.').and_then(|(name, suffix)| {
            Some((name, FIELDS.iter().position(|&field| field == suffix)?))
        });
        let (name, field) = suffixed.unwrap_or((&column, 0));
        let place = *places.entry(Arc::<str>::from(name)).or_insert_with_key(|name| {
            layout.outcomes.push((name.clone(), [None; 6]));
            layout.outcomes.len() - 1
        });
        let flaw = match layout.outcomes[place].1[field].replace(layout.width) {
            Some(_) => Some("is given twice"),
            None if name.is_empty() => Some("has no name"),
            None => (name.len() > limits::NAME_BYTES).then_some("has too long a name"),
        };
        if let Some(flaw) = flaw {
            layout.flaw.get_or_insert(format!("the outcome `{}` {flaw}", abridged(name, 100)));
        }
        layout.width += 1;
        if layout.outcomes.len() > limits::OUTCOMES || layout.width > limits::SCRIPT_COLUMNS {
            return Err(format!(
                "a row has more than {} outcomes",
                grouped(limits::OUTCOMES as u64)
            ));
        }
    }
    Ok(layout)
}

fn unescape(field: &str) -> String {
    let parts = field.split("\\\\").map(|part| part.replace("\\t", "\t").replace("\\n", "\n"));
    parts.collect::<Vec<_>>().join("\\")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8], piece: usize) -> Result<Vec<Reply>, Violation> {
        let (mut decoder, mut replies) = (Decoder::default(), Vec::new());
        for piece in bytes.chunks(piece) {
            decoder.push(piece);
            while let Some(reply) = decoder.next()? {
                replies.push(reply);
            }
        }
        replies.retain(|reply| !matches!(reply, Reply::Printed(_)));
        Ok(replies)
    }

    #[test]
    fn replies_are_found_among_printing_however_the_bytes_arrive() {
        let bytes = b"me@rowing.org\n\xff 50%@row\t3\t-1e-3\tTRUE\t-Inf\r\n@error\t4\ta\\tb\\\\n\n";
        let values = vec![Value::Number(-0.001), Value::Flag(true), Value::Number(-f64::INFINITY)];
        let error = Reply::Error {
            replicate: 4,
            message: "a\tb\\n".into(),
            detail: String::new(),
            exhausted: false,
        };
        let expected = [Reply::Row { replicate: 3, values }, error];
        for piece in 1..=bytes.len() {
            assert_eq!(decode(bytes, piece).unwrap(), expected, "{piece} at a time");
        }
    }

    #[test]
    fn endless_printing_is_not_held() {
        let mut decoder = Decoder::default();
        for _ in 0..20 {
            decoder.push(&[b'.'; 30_000]);
            while decoder.next().unwrap().is_some() {}
            assert!(decoder.bytes.len() < 2 * PRINTED_BYTES);
        }
    }

    #[test]
    fn columns_group_into_outcomes() {
        let layout = layout(["a.se", "p.value", "a", "b.se.estimate"].into_iter()).unwrap();
        let names: Vec<_> = layout.outcomes.iter().map(|(name, _)| &**name).collect();
        assert_eq!(names, ["a", "p.value", "b.se"]);
        assert_eq!(layout.outcomes[0].1, [Some(2), Some(0), None, None, None, None]);
        let twice = super::layout(["a", "a.estimate"].into_iter()).unwrap();
        assert_eq!(twice.flaw.unwrap(), "the outcome `a` is given twice");
    }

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

    #[test]
    fn violations_are_named() {
        for (line, expected) in
            [("@row\t0\t1,5\n", "`1,5` is not"), ("@row\n", "replicate's number")]
        {
            assert!(decode(line.as_bytes(), 100).unwrap_err().contains(expected));
        }
    }
}
