//! Tables of numbers, from CSV files as spreadsheets, R and pandas save them.
//!
//! Every saved form of a table gives the same numbers. A file that can be read in two ways is
//! refused with the reason, never guessed at. Messages count rows as a spreadsheet does: by line.
//! Here a row and a cell are a spreadsheet's, not a replicate's outcomes and a grid point.

mod decode;
mod layout;
mod listing;
mod number;
mod split;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use crate::Problem;
use crate::text::abridged;
use layout::{Layout, counts};
pub(crate) use listing::{Entry, Listing};
use number::{Mark, is_missing, is_text};
use split::Record;

const TEXT_COLUMN_REMEDY: &str = "this column has no numbers: code it as numbers, or leave it out";

/// The rows of a CSV file, without its titles, blank rows, row labels and empty columns.
#[derive(Clone, Debug)]
pub struct Table {
    file: String,
    layout: Layout,
    separator: Option<u8>,
    /// The decimal mark, if the table's numbers settle it.
    mark: Option<Mark>,
}

impl Table {
    /// Finds the table in a file's `bytes`. `file_name` is for messages.
    pub fn read(file_name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        let read = || {
            let (records, separator) = split::split(&decode::decode(bytes)?)?;
            let layout = Layout::find(records)?;
            layout.header.as_ref().map_or(Ok(()), check_distinct)?;
            let cells = layout.body.iter().flat_map(|record| &record.cells);
            let mark = Mark::shown_by(cells.map(String::as_str));
            Ok(Self { file: file_name.to_owned(), layout, separator, mark })
        };
        read().map_err(|Fault { line, message, remedy }| {
            Problem::new(file_name, line, message, remedy)
        })
    }

    /// The number of rows of data: at least one.
    pub fn rows(&self) -> usize {
        self.layout.body.len()
    }

    /// The number of columns: at least one.
    pub fn width(&self) -> usize {
        self.layout.body[0].cells.len()
    }

    /// The columns' distinct names, if the file has a header.
    pub fn names(&self) -> Option<&[String]> {
        self.layout.header.as_ref().map(|header| header.cells.as_slice())
    }

    /// The finite numbers in the column at `index`, from 0. Other columns may hold anything.
    pub fn column(&self, index: usize) -> Result<Vec<f64>, Problem> {
        if self.may_start_with_column_numbers() {
            return Err(self.problem(
                &self.layout.body[0],
                "the first row counts from 0, so it may be data or the header that pandas writes",
                "start the file with a row of names, in place of this row if it is not data",
            ));
        }
        self.numbers(&self.layout.body, index)
    }

    /// The rows of a square matrix, whose rows and columns may be labelled.
    pub fn matrix(&self) -> Result<Vec<Vec<f64>>, Problem> {
        // No covariance matrix starts with a 0, so here that row is not in doubt.
        let skip = self.may_start_with_column_numbers() && self.rows() == self.width() + 1;
        let body = &self.layout.body[usize::from(skip)..];
        let labelled = self.width() == body.len() + 1 && self.first_column_is_labels();
        let columns = (usize::from(labelled)..self.width())
            .map(|index| self.numbers(body, index))
            .collect::<Result<Vec<_>, _>>()?;
        if columns.len() != body.len() {
            let message = format!("the matrix is {} by {}, not square", body.len(), columns.len());
            let remedy = "give it one row and one column for each design point";
            return Err(Problem::new(&self.file, None, message, remedy));
        }
        Ok((0..body.len()).map(|row| columns.iter().map(|column| column[row]).collect()).collect())
    }

    fn may_start_with_column_numbers(&self) -> bool {
        self.names().is_none() && counts(self.layout.body[0].cells.iter().map(String::as_str), 0)
    }

    fn first_column_is_labels(&self) -> bool {
        let repeats = |names: &[String]| self.layout.cells(0).eq(&names[1..]);
        self.layout.labels_rows(0) || self.names().is_some_and(repeats)
    }

    fn numbers(&self, body: &[Record], index: usize) -> Result<Vec<f64>, Problem> {
        let mark = body.iter().find_map(|record| Mark::required_by(record.cell(index)));
        let is_all_text = body.iter().all(|record| is_text(record.cell(index)));
        let read = |record: &Record| {
            self.number(record.cell(index), mark.or(self.mark)).map_err(|(fault, remedy)| {
                let remedy = if is_all_text { TEXT_COLUMN_REMEDY } else { remedy };
                let name = self.names().and_then(|names| names.get(index));
                let column = name.map_or_else(|| (index + 1).to_string(), |name| quoted(name));
                self.problem(
                    record,
                    &format!("row {}, column {column} {fault}", record.line),
                    remedy,
                )
            })
        };
        body.iter().map(read).collect()
    }

    /// The value of `cell`, or what is wrong with it and the remedy.
    fn number(&self, cell: &str, mark: Option<Mark>) -> Result<f64, (String, &'static str)> {
        let fault = |why, remedy| Err((format!("holds {}, {why}", quoted(cell)), remedy));
        // Semicolons suggest decimal commas, and anything else decimal points.
        let usual = if self.separator == Some(b';') { Mark::Comma } else { Mark::Point };
        let (point, comma) = (Mark::Point.parse(cell), Mark::Comma.parse(cell));
        let value = if mark.unwrap_or(usual) == Mark::Point { point } else { comma };
        let has_usual_mark = cell.contains(if usual == Mark::Point { '.' } else { ',' });
        match value {
            Some(value) if mark.is_some() || point == comma || has_usual_mark => Ok(value),
            Some(_) => fault(
                "whose mark may be a decimal mark or a thousands separator",
                "save the file without thousands separators, or show one more decimal",
            ),
            None if cell.is_empty() => Err(("is empty".into(), "fill it in or delete the row")),
            None if is_missing(cell) => fault("a missing value", "fill it in or delete the row"),
            None if point.or(comma).is_some() => {
                fault("but others have the other decimal mark", "use points or commas throughout")
            }
            None => fault(
                "which is not a finite number",
                "write plain numbers such as -1.5, parted by commas, semicolons or tabs",
            ),
        }
    }

    fn problem(&self, record: &Record, message: &str, remedy: &str) -> Problem {
        Problem::new(&self.file, Some(record.line), message, remedy)
    }
}

/// A `Problem` that does not yet know its file.
struct Fault {
    line: Option<usize>,
    message: String,
    remedy: &'static str,
}

impl Fault {
    fn new(line: Option<usize>, message: impl Into<String>, remedy: &'static str) -> Self {
        Self { line, message: message.into(), remedy }
    }
}

fn check_distinct(header: &Record) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    let Some(name) = header.cells.iter().find(|&name| !seen.insert(name)) else { return Ok(()) };
    let message = format!("two columns are named {}", quoted(name));
    Err(Fault::new(Some(header.line), message, "give each its own name"))
}

/// A cell for a message: short, and with its control characters escaped.
fn quoted(cell: &str) -> String {
    format!("{:?}", abridged(cell, 60))
}
