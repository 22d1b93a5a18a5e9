//! A CSV file that lists an experiment's cells: a row of keys, and then a row for each cell.
//!
//! Unlike a table of data it may hold no number at all, so its first row is always its header.

use super::layout::Layout;
use super::number::{Mark, is_digits, is_number};
use super::split::{Record, split};
use super::{Fault, Table, check_distinct, decode, quoted};
use crate::Problem;

/// The keys and rows of such a file.
pub(crate) struct Listing {
    pub(crate) keys: Vec<String>,
    /// Each with its line.
    pub(crate) rows: Vec<(usize, Vec<Entry>)>,
}

/// A value, of the type that it would have if the same were typed in TOML.
pub(crate) enum Entry {
    Boolean(bool),
    Integer(i128),
    Float(f64),
    Text(String),
}

impl Listing {
    /// Reads a file's `bytes`. `file_name` is for messages.
    pub(crate) fn read(file_name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        let located =
            |Fault { line, message, remedy }| Problem::new(file_name, line, message, remedy);
        let (mut body, separator) =
            decode::decode(bytes).and_then(|text| split(&text)).map_err(located)?;
        let header = take_header(&mut body).map_err(located)?;
        let mark = Mark::shown_by(body.iter().flat_map(|row| &row.cells).map(String::as_str));
        let layout = Layout { header: None, body };
        let table = Table { file: file_name.into(), layout, separator, mark };
        let row = |record: &Record| {
            let entry = |(key, cell): (&String, &String)| {
                table.entry(cell).map_err(|(fault, remedy)| {
                    let place = format!("row {}, column {}", record.line, quoted(key));
                    table.problem(record, &format!("{place} {fault}"), remedy)
                })
            };
            let entries = header.cells.iter().zip(&record.cells).map(entry);
            Ok((record.line, entries.collect::<Result<_, Problem>>()?))
        };
        let rows = table.layout.body.iter().map(row).collect::<Result<_, Problem>>()?;
        Ok(Self { keys: header.cells, rows })
    }
}

/// Takes the header off `records`, and drops from them the columns that have no key.
fn take_header(records: &mut Vec<Record>) -> Result<Record, Fault> {
    const SHAPE: &str = "write the keys in the first row, and then a row for each cell";
    if records.len() < 2 {
        return Err(Fault::new(None, "the file lists no cells", SHAPE));
    }
    let mut header = records.remove(0);
    if let Some(number) = header.cells.iter().find(|key| is_number(key)) {
        let message = format!("the number {} stands where a key should", quoted(number));
        return Err(Fault::new(Some(header.line), message, SHAPE));
    }
    // R's `write.table` leaves out the cell above the row names.
    if records.iter().all(|row| row.starts_quoted && row.cells.len() == header.cells.len() + 1) {
        header.cells.insert(0, String::new());
    }
    let has_key = |key: &&String| !(key.is_empty() || key.starts_with("Unnamed: "));
    let kept: Vec<_> =
        (0..).zip(&header.cells).filter(|(_, key)| has_key(key)).map(|c| c.0).collect();
    for row in records.iter() {
        // A first column with no key holds the row names of R or pandas.
        let is_stray = |&column: &usize| !kept.contains(&column) && !row.cell(column).is_empty();
        if let Some(column) = (1..row.cells.len()).find(is_stray) {
            let message =
                format!("row {} has a value in column {}, which has no key", row.line, column + 1);
            return Err(Fault::new(
                Some(row.line),
                message,
                "give every row one value for each key",
            ));
        }
    }
    for row in records.iter_mut().chain([&mut header]) {
        row.cells = kept.iter().map(|&column| row.cell(column).to_owned()).collect();
    }
    check_distinct(&header).map(|()| header)
}

impl Table {
    fn entry(&self, cell: &str) -> Result<Entry, (String, &'static str)> {
        const FILL: &str = "give every row one value for each key";
        let whole = Some(cell).filter(|cell| is_digits(cell.trim_start_matches(['-', '+'])));
        Ok(match cell {
            "" => return Err(("is empty".into(), FILL)),
            "NA" | "#N/A" | "NaN" | "nan" => return Err(("is a missing value".into(), FILL)),
            "TRUE" | "True" | "true" => Entry::Boolean(true),
            "FALSE" | "False" | "false" => Entry::Boolean(false),
            "Inf" | "inf" => Entry::Float(f64::INFINITY),
            "-Inf" | "-inf" => Entry::Float(f64::NEG_INFINITY),
            _ if let Some(Ok(whole)) = whole.map(str::parse) => Entry::Integer(whole),
            _ if is_number(cell) => Entry::Float(self.number(cell, self.mark)?),
            _ => Entry::Text(cell.into()),
        })
    }
}
