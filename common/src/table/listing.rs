//! A CSV file that lists an experiment's cells: a row of keys, and then a row for each cell.
//!
//! Unlike a table of data it may hold no number at all, so its first row is always its header.

use super::header::check_distinct;
use super::number::{Mark, Notation, is_digits, is_number};
use super::sheet::{Record, Sheet};
use super::{Fault, decode, quoted, spaces, split};
use crate::Problem;

const FILL: &str = "give every row one value for each key";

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
        Self::parse(bytes).map_err(|fault| fault.in_file(file_name))
    }

    fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let (sheet, separator) = split_keys(&decode::decode(bytes)?)?;
        let (columns, keys) = find_keys(&sheet)?;
        let body = sheet.records(1..sheet.len());
        let cells =
            body.clone().flat_map(|row| columns.iter().map(move |&column| row.cell(column)));
        let notation = Notation { mark: Mark::shown_by(cells), separator };
        let row = |record: Record<'_>| {
            let entry = |(key, &column): (&String, &usize)| {
                Entry::read(record.cell(column), notation).map_err(|(fault, remedy)| {
                    let place = format!("row {}, column {}", record.line, quoted(key));
                    Fault::new(Some(record.line), format!("{place} {fault}"), remedy)
                })
            };
            Ok((record.line, keys.iter().zip(&columns).map(entry).collect::<Result<_, Fault>>()?))
        };
        let rows = body.map(row).collect::<Result<_, Fault>>()?;
        Ok(Self { keys, rows })
    }
}

/// Spaces part the columns if they part the first row into keys, and every other row alike.
fn split_keys(text: &str) -> Result<(Sheet, Option<u8>), Fault> {
    let fits = |sheet: &Sheet| {
        let keys = sheet.record(0).len();
        (keys > 1 || sheet.all().all(|row| row.starts_quoted))
            && (keys..=keys + 1).any(|width| sheet.all().skip(1).all(|row| row.len() == width))
    };
    match split::split(text) {
        Ok((sheet, separator)) if sheet.len() == 0 || sheet.record(0).len() > 1 => {
            Ok((sheet, separator))
        }
        usual => match spaces::split(text) {
            Ok(Some(sheet)) if fits(&sheet) => Ok((sheet, Some(b' '))),
            _ => usual,
        },
    }
}

/// The columns that have a key, and those keys.
fn find_keys(sheet: &Sheet) -> Result<(Vec<usize>, Vec<String>), Fault> {
    const SHAPE: &str = "write the keys in the first row, and then a row for each cell";
    if sheet.len() < 2 {
        return Err(Fault::new(None, "the file lists no cells", SHAPE));
    }
    let (header, body) = (sheet.record(0), sheet.records(1..sheet.len()));
    if let Some(number) = header.cells().find(|key| is_number(key)) {
        let message = format!("the number {} stands where a key should", quoted(number));
        return Err(Fault::new(Some(header.line), message, SHAPE));
    }
    // R's `write.table` leaves out the cell above the row names.
    let are_numbered = body.len() > 1 && super::layout::counts(body.clone().map(|r| r.cell(0)), 1);
    let is_labelled = |row: Record<'_>| {
        (row.starts_quoted || are_numbered && !row.cell(header.len()).is_empty())
            && row.len() == header.len() + 1
    };
    let first = usize::from(body.clone().all(is_labelled));
    let has_key = |key: &str| !(key.is_empty() || key.starts_with("Unnamed: "));
    let keyed = (first..).zip(header.cells()).filter(|(_, key)| has_key(key));
    let (columns, keys): (Vec<_>, Vec<_>) = keyed.map(|(at, key)| (at, key.to_owned())).unzip();
    for row in body {
        // A first column with no key holds the row names of R or pandas.
        let is_stray = |at: &usize| columns.binary_search(at).is_err() && !row.cell(*at).is_empty();
        if let Some(column) = (1..row.len()).find(is_stray) {
            let message =
                format!("row {} has a value in column {}, which has no key", row.line, column + 1);
            return Err(Fault::new(Some(row.line), message, FILL));
        }
    }
    check_distinct(&keys, header.line).map(|()| (columns, keys))
}

impl Entry {
    fn read(cell: &str, notation: Notation) -> Result<Self, (String, &'static str)> {
        let whole = Some(cell).filter(|cell| is_digits(cell.trim_start_matches(['-', '+'])));
        Ok(match cell {
            "" => return Err(("is empty".into(), FILL)),
            "NA" | "#N/A" | "NaN" | "nan" => return Err(("is a missing value".into(), FILL)),
            "TRUE" | "True" | "true" => Self::Boolean(true),
            "FALSE" | "False" | "false" => Self::Boolean(false),
            "Inf" | "inf" => Self::Float(f64::INFINITY),
            "-Inf" | "-inf" => Self::Float(f64::NEG_INFINITY),
            _ if let Some(Ok(whole)) = whole.map(str::parse) => Self::Integer(whole),
            _ if is_number(cell) => Self::Float(notation.read(cell)?),
            _ => Self::Text(cell.into()),
        })
    }
}
