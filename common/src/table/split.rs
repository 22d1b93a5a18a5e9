//! From text to records of trimmed cells, finding the separator on the way.

use super::Fault;
use super::number::{Mark, is_number, is_text};
use super::sheet::{Record, Sheet};

/// How much of a file is searched for its separator.
const SAMPLE_RECORDS: usize = 500;

/// The records that are not blank, and their separator if they have more than one column.
pub(super) fn split(text: &str) -> Result<(Sheet, Option<u8>), Fault> {
    let (text, separator) = match declared_separator(text) {
        Some((rest, separator)) => (rest, Some(separator)),
        None => (text, find_separator(text)?),
    };
    let mut sheet = Sheet::new();
    match read(text, separator, &mut sheet, usize::MAX)? {
        Some(line) => Err(open_quote(line)),
        None => Ok((sheet, separator)),
    }
}

pub(super) fn open_quote(line: usize) -> Fault {
    Fault::new(Some(line), "a quotation mark in this row is never closed", "close it or delete it")
}

/// Reads Excel's `sep=;` line. Its line end is left, so that line numbers stay right.
fn declared_separator(text: &str) -> Option<(&str, u8)> {
    let (first, rest) = text.split_at(text.find('\n')?);
    match first.trim_start_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, padding @ ..]
            if padding.iter().all(|byte| byte == separator || b"\" ".contains(byte)) =>
        {
            separator.is_ascii().then_some((rest, *separator))
        }
        _ => None,
    }
}

/// Fills `sheet` with up to `most` records, and gives the first line that leaves a quote open.
fn read(
    text: &str,
    separator: Option<u8>,
    sheet: &mut Sheet,
    most: usize,
) -> Result<Option<usize>, Fault> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator.unwrap_or(b'\0'))
        .from_reader(text.as_bytes());
    let (mut fields, mut left_open) = (csv::StringRecord::new(), None);
    while sheet.len() < most {
        let start = reader.position().clone();
        // Text in memory, cut at ASCII characters, gives the reader no cause to fail.
        let Ok(true) = reader.read_record(&mut fields) else { break };
        let consumed = start.byte() as usize..reader.position().byte() as usize;
        let Some(consumed) = text.get(consumed) else { break };
        let raw = consumed.trim_start_matches('\n');
        let line = start.line() as usize + (consumed.len() - raw.len());
        let is_open = || raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1;
        if sheet.push(line, raw.starts_with('"'), fields.iter().map(tidy))? && is_open() {
            left_open = left_open.or(Some(line));
        }
    }
    Ok(left_open)
}

fn sample(text: &str, separator: Option<u8>) -> Sheet {
    let mut sheet = Sheet::new();
    // A fault is reported once this separator has been chosen, if it is.
    _ = read(text, separator, &mut sheet, SAMPLE_RECORDS);
    sheet
}

/// Removes padding, and the quotes that padding hid from the CSV reader.
pub(super) fn tidy(cell: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{200B}';
    let cell = cell.trim_matches(is_padding);
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.unwrap_or(cell).trim_matches(is_padding)
}

/// Of the separators that split most rows, the one that leaves the most digits in numbers.
fn find_separator(text: &str) -> Result<Option<u8>, Fault> {
    let digits = |cell: &str| cell.bytes().filter(u8::is_ascii_digit).count();
    let score = |separator| {
        let sample = sample(text, Some(separator));
        let (mut rows, mut split_rows, mut digits_in_numbers) = (0, 0, 0);
        for record in sample.all().filter(|record| !record.cell(0).starts_with('#')) {
            rows += usize::from(record.len() > 1 || record.cells().any(|cell| !is_text(cell)));
            split_rows += usize::from(record.len() > 1);
            digits_in_numbers += record.cells().filter(|c| is_number(c)).map(digits).sum::<usize>();
        }
        (split_rows > 0 && 2 * split_rows >= rows).then_some((digits_in_numbers, separator))
    };
    // The last of equals wins, and a comma is the likeliest to have another purpose.
    let best = b",|;\t".iter().copied().filter_map(score).max_by_key(|&(digits, _)| digits);
    match best {
        Some((_, b',')) if is_one_column_with_decimal_commas(text)? => Ok(None),
        _ => Ok(best.map(|(_, separator)| separator)),
    }
}

/// A single column has no semicolons to show that its commas are decimal marks.
fn is_one_column_with_decimal_commas(text: &str) -> Result<bool, Fault> {
    let sample = sample(text, None);
    let lines: Vec<Record> = sample.all().collect();
    let (above, values) = lines.split_at(lines.iter().take_while(|r| is_text(r.cell(0))).count());
    let header = above.last();
    let is_value = |record: &Record| {
        let cell = record.cell(0);
        !record.starts_quoted && !cell.contains('.') && Mark::Comma.parse(cell).is_some()
    };
    let splits = |record: &Record| record.cell(0).contains(',');
    if values.is_empty() || header.is_some_and(splits) || !values.iter().all(is_value) {
        return Ok(false);
    }
    // No whole number starts with 0, as the 05 of 1,05 would.
    let has_leading_zero =
        |record: &Record| record.cell(0).split_once(",0").is_some_and(|(_, rest)| !rest.is_empty());
    if values.iter().any(has_leading_zero) || (header.is_some() && !values.iter().all(splits)) {
        return Ok(true);
    }
    match header {
        None => Ok(false),
        Some(_) => Err(Fault::new(
            Some(values[0].line),
            format!("{} may be one number with a decimal comma, or two", values[0].cell(0)),
            "for one column add the first line `sep=;`, and for two give each a name",
        )),
    }
}
