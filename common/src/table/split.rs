//! From text to records of trimmed cells, finding the separator on the way.

use super::Fault;
use super::number::{Mark, is_number, is_text};
use crate::limits;
use crate::text::grouped;

/// How much of a file is searched for its separator.
const SAMPLE_RECORDS: usize = 500;

/// One row of the file.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub(super) line: usize,
    pub(super) cells: Vec<String>,
    pub(super) starts_quoted: bool,
    quote_left_open: bool,
}

impl Record {
    /// The cell in `column`, which is empty if the record ends before it.
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// A lone `""` is not blank: it is how pandas writes a missing value in a table of one column.
    fn is_blank(&self) -> bool {
        let lone_quotes = self.starts_quoted && self.cells.len() == 1;
        (self.filled() == 0 && !lone_quotes) || self.cell(0).starts_with("```")
    }
}

/// The records that are not blank, and their separator if they have more than one column.
pub(super) fn split(text: &str) -> Result<(Vec<Record>, Option<u8>), Fault> {
    let (text, separator) = match declared_separator(text) {
        Some((rest, separator)) => (rest, Some(separator)),
        None => (text, find_separator(text)?),
    };
    let (mut all, mut widest) = (Vec::new(), 0);
    for record in records(text, separator) {
        widest = widest.max(record.cells.len());
        if record.quote_left_open {
            let message = "a quotation mark in this row is never closed";
            return Err(Fault::new(Some(record.line), message, "close it or delete it"));
        }
        if (all.len() + 1).saturating_mul(widest) > limits::TABLE_CELLS {
            let message =
                format!("the table has more than {} cells", grouped(limits::TABLE_CELLS as u64));
            return Err(Fault::new(None, message, "save only the columns that the model uses"));
        }
        all.push(record);
    }
    Ok((all, separator))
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

fn records(text: &str, separator: Option<u8>) -> impl Iterator<Item = Record> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator.unwrap_or(b'\0'))
        .from_reader(text.as_bytes());
    let mut fields = csv::StringRecord::new();
    let next = move || {
        let start = reader.position().clone();
        // Text in memory, cut at ASCII characters, gives the reader no cause to fail.
        reader.read_record(&mut fields).ok().filter(|&more| more)?;
        let consumed = text.get(start.byte() as usize..reader.position().byte() as usize)?;
        let raw = consumed.trim_start_matches('\n');
        Some(Record {
            line: start.line() as usize + (consumed.len() - raw.len()),
            cells: fields.iter().take(limits::TABLE_CELLS + 1).map(tidy).collect(),
            starts_quoted: raw.starts_with('"'),
            quote_left_open: raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1,
        })
    };
    std::iter::from_fn(next).filter(|record| !record.is_blank())
}

/// Removes padding, and the quotes that padding hid from the CSV reader.
fn tidy(cell: &str) -> String {
    let is_padding = |c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{200B}';
    let cell = cell.trim_matches(is_padding);
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.unwrap_or(cell).trim_matches(is_padding).to_owned()
}

/// Of the separators that split most rows, the one that leaves the most digits in numbers.
fn find_separator(text: &str) -> Result<Option<u8>, Fault> {
    let digits = |cell: &String| cell.bytes().filter(u8::is_ascii_digit).count();
    let score = |separator| {
        let sample = records(text, Some(separator)).take(SAMPLE_RECORDS);
        let (mut rows, mut split_rows, mut digits_in_numbers) = (0, 0, 0);
        for Record { cells, .. } in sample.filter(|record| !record.cell(0).starts_with('#')) {
            rows += usize::from(cells.len() > 1 || cells.iter().any(|cell| !is_text(cell)));
            split_rows += usize::from(cells.len() > 1);
            digits_in_numbers += cells.iter().filter(|c| is_number(c)).map(digits).sum::<usize>();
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
    let lines: Vec<Record> = records(text, None).take(SAMPLE_RECORDS).collect();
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
