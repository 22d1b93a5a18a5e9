//! What a program says to a worker, as `docs/script-protocol.md` describes it: lines of tab-separated fields.

use replicarlo_common::limits;

use super::block::Block;
use super::layout::Layout;
use super::observed::Observation;
use super::value::Value;

const WORDS: &[&str] = &[
    "@row", "@block", "@columns", "@fields", "@alone", "@warning", "@error", "@ready", "@fatal",
    "@uses", "@reads", "@notice",
];
/// Printing with no line end is passed on once there is this much of it.
const PRINTED_BYTES: usize = 1 << 16;

/// What a program says.
#[derive(Debug, PartialEq)]
pub(super) enum Reply {
    Ready {
        versions: String,
    },
    Columns(Layout),
    /// See [`Layout::with_lone_elements`].
    Alone(Vec<String>),
    Block {
        call: u64,
        block: Block,
    },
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
                let (line, after) = (String::from_utf8_lossy(line), self.searched + 1);
                let Some(payload) = self.bytes[after..].get(..payload_bytes(&line)?) else {
                    return Ok(None);
                };
                let reply = parse(&line, payload)?;
                self.consume(after + payload.len() - self.start);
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

/// How many bytes after a line's end belong to it. Only a block has any.
fn payload_bytes(line: &str) -> Result<usize, Violation> {
    let Some(fields) = line.strip_prefix("@block\t") else { return Ok(0) };
    let bytes = fields.split('\t').nth(1).and_then(|bytes| bytes.parse().ok());
    bytes.filter(|&bytes| bytes <= limits::SCRIPT_LINE_BYTES).ok_or_else(|| {
        format!(
            "a batch has more than {} MiB of values; lower `batch`",
            limits::SCRIPT_LINE_BYTES >> 20
        )
    })
}

fn parse(line: &str, payload: &[u8]) -> Result<Reply, Violation> {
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
            values: fields
                .take(limits::SCRIPT_COLUMNS + 1)
                .map(Value::parse)
                .collect::<Result<_, _>>()?,
        },
        "@columns" => Reply::Columns(Layout::of_columns(fields)?),
        "@fields" => Reply::Columns(Layout::of_fields(fields)?),
        "@alone" => Reply::Alone(fields.take(2 * limits::OUTCOMES).map(unescape).collect()),
        "@block" => Reply::Block {
            call: replicate(fields.next())?,
            block: Block::parse(fields.skip(1), payload)?,
        },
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

pub(super) fn unescape(field: &str) -> String {
    let parts = field.split("\\\\").map(|part| part.replace("\\t", "\t").replace("\\n", "\n"));
    parts.collect::<Vec<_>>().join("\\")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::block::Column;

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
    fn a_block_s_bytes_are_not_taken_for_lines() {
        let numbers = [f64::from_le_bytes(*b"\n@row\t1\n"), 2.0];
        let bytes = numbers.map(f64::to_le_bytes).concat();
        let bytes = [b"@block\t7\t16\ttrue\tnumbers\n", &bytes[..], b"@warning\tw\n"].concat();
        let columns = vec![Column::Constant(Value::Flag(true)), Column::Numbers(numbers.into())];
        let expected =
            [Reply::Block { call: 7, block: Block { columns } }, Reply::Warning("w".into())];
        for piece in 1..=bytes.len() {
            assert_eq!(decode(&bytes, piece).unwrap(), expected, "{piece} at a time");
        }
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
