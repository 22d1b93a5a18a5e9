//! Which record names the columns, and which column each name is for.

use std::collections::HashSet;

use super::layout::{Layout, counts};
use super::number::{is_digits, is_number, is_text};
use super::sheet::Record;
use super::{Fault, quoted};

/// The names of a file's columns, with an empty one for a column that has none.
#[derive(Debug)]
pub(super) struct Header {
    pub(super) line: usize,
    pub(super) names: Vec<String>,
}

impl Header {
    fn of(record: Record<'_>) -> Self {
        Self { line: record.line, names: record.cells().map(String::from).collect() }
    }
}

impl Layout {
    /// Takes the header from the records above the numbers, or else from their first row.
    pub(super) fn choose_header(&mut self, numeric: &[usize]) -> Result<(), Fault> {
        let first = self.first();
        let mut above = self.sheet.records(0..self.body.start).filter(|r| r.filled() > 0).rev();
        let (last, previous) = (above.next(), above.next());
        drop(above);
        if let Some(record) = last.filter(|&record| self.names_columns(record)) {
            previous.map_or(Ok(()), |upper| check_single_header(upper, record, numeric))?;
            let mut header = Header::of(record);
            if self.lacks_corner(record) {
                header.names.insert(0, String::new());
            }
            // NumPy writes its header as a comment.
            let first_name = header.names.len() - record.len();
            if let Some(name) = record.cell(0).strip_prefix("# ") {
                header.names[first_name] = name.to_owned();
            }
            self.header = Some(header);
        } else if self.has_numbers_for_names() {
            self.header = Some(Header::of(first));
            self.body.start += 1;
        } else if let Some(name) = numeric.iter().map(|&c| first.cell(c)).find(|c| is_text(c)) {
            return Err(Fault::new(
                Some(first.line),
                format!("this row holds both numbers and the text {}", quoted(name)),
                "start every name in a header with a letter, and delete notes above it",
            ));
        } else if let Some(title) = last.filter(|title| title.len() == 1 && first.len() == 2) {
            self.lone_name = self.labels_rows(0).then(|| title.cell(0).into());
        }
        Ok(())
    }

    /// Whether `record`, which stands just above the numbers, is their header and not a title.
    fn names_columns(&self, record: Record<'_>) -> bool {
        let first = self.first();
        if self.separator == Some(b' ') && record.cell(0).starts_with('#') {
            return record.len() == first.len();
        }
        match (record.filled(), first.filled()) {
            (2.., _) | (_, ..=1) => true,
            // One name beside row labels, or else a title.
            (_, 2) if record.cell(0).is_empty() => true,
            (_, 2) => {
                let is_spaced = self.separator == Some(b' ') && self.lacks_corner(record);
                record.len() == 1 && (first.starts_quoted || is_spaced)
            }
            _ => false,
        }
    }

    /// R's `write.table` leaves out the cell above the row names.
    fn lacks_corner(&self, header: Record<'_>) -> bool {
        let width = header.len() + 1;
        if self.first().len() != width {
            return false;
        }
        if self.records().all(|record| record.starts_quoted) {
            return true;
        }
        // Unquoted, the extra cell might be a stray separator, or half of a decimal comma.
        let is_full = |record: Record<'_>| record.len() == width && record.filled() == width;
        let last_is_used = self.cells(width - 1).any(|cell| !cell.is_empty());
        let has_points = || self.records().flat_map(Record::cells).any(|cell| cell.contains('.'));
        let are_row_numbers = || {
            let mut seen = HashSet::new();
            (self.separator != Some(b',') || has_points())
                && self.records().all(is_full)
                && self.cells(0).all(|cell| is_digits(cell) && seen.insert(cell))
        };
        last_is_used
            && self.records().all(|record| record.len() == width)
            && self.body.len() > 1
            && (self.labels_rows(0) || are_row_numbers())
    }

    /// An empty corner above row labels marks a header even if its names are numbers.
    fn has_numbers_for_names(&self) -> bool {
        let (first, labels) = (self.first(), || self.cells(0).skip(1));
        first.cell(0).is_empty()
            && self.body.len() > 1
            && (labels().all(is_text)
                || (0..=1).any(|from| counts(labels(), from))
                || (labels().all(is_digits) && counts(first.cells().skip(1), 0)))
    }
}

pub(super) fn check_distinct(names: &[String], line: usize) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    let Some(name) = names.iter().find(|&name| !seen.insert(name)) else { return Ok(()) };
    let message = format!("two columns are named {}", quoted(name));
    Err(Fault::new(Some(line), message, "give each its own name"))
}

/// Refuses two adjacent rows that could each be the header, such as names above units.
fn check_single_header(
    upper: Record<'_>,
    lower: Record<'_>,
    numeric: &[usize],
) -> Result<(), Fault> {
    let is_rival = if lower.filled() == 1 {
        // Above a single column this is a title, unless the row below is a damaged value.
        upper.filled() == 1 && lower.cells().any(|cell| cell.split(' ').any(is_number))
    } else {
        upper.filled() > 1
            && numeric
                .iter()
                .all(|&column| !upper.cell(column).is_empty() || lower.cell(column).is_empty())
    };
    if is_rival && upper.line + 1 == lower.line && !upper.cell(0).starts_with('#') {
        return Err(Fault::new(
            Some(lower.line),
            format!(
                "rows {} and {} both hold text, so the header is unclear",
                upper.line, lower.line
            ),
            "keep one row of names, with only numbers below it and a blank row after any title",
        ));
    }
    Ok(())
}
