//! From a saved file's bytes to text with `\n` line ends.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Fault;

/// How the files begin that people mistake for CSV.
const OTHER_FORMATS: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a spreadsheet workbook or a zip archive"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook"),
    (b"\x1F\x8B", "a compressed file"),
    (b"PAR1\x15", "a Parquet file"),
    (b"\xFF\xFE\0\0", "UTF-32 text"),
];

pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    let not_csv = |what| Fault::new(None, format!("this is {what}"), "save it as CSV in UTF-8");
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(not_csv(*format));
    }
    // A byte-order mark overrides the guess.
    let (text, ..) = guess_encoding(bytes).decode(bytes);
    if text.contains('\0') {
        return Err(not_csv("not a text file"));
    }
    if !text.contains('\r') && !text.ends_with('\x1A') {
        return Ok(text);
    }
    // Some old programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A').replace("\r\n", "\n");
    Ok(if text.contains('\r') { text.replace('\r', "\n") } else { text }.into())
}

/// Every Windows code page spells numbers and separators as ASCII does, so taking one for another
/// can garble a name but never a value.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros_from = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let quarter = bytes.len() / 4;
    match (zeros_from(0) > quarter, zeros_from(1) > quarter) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
