//! A table's columns as values.

use std::sync::Arc;

use super::layout::counts;
use super::number::{Dress, Mark, Notation, is_digits, is_missing, is_number, is_text};
use super::{Table, quoted, summary};
use crate::Problem;

const TEXT_COLUMN_REMEDY: &str = "this column has no numbers: code it as numbers, or leave it out";
/// Other spellings of a missing number, such as `None`, may well be a category.
const MISSING_TEXTS: [&str; 7] = ["", "NA", "N/A", "<NA>", "#N/A", "NaN", "nan"];

/// A column that may hold text, or have gaps.
#[derive(Clone, Debug, PartialEq)]
pub enum Variable {
    /// Finite numbers, with NaN for each missing one.
    Numbers(Vec<f64>),
    /// Texts, with `None` for each missing one.
    Texts(Vec<Option<String>>),
}

/// What to make of a cell that is empty or says `NA`.
#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    Refused,
    Allowed,
}

impl Table {
    /// The finite numbers in the column at `index`, from 0. Other columns may hold anything.
    pub fn column(&self, index: usize) -> Result<Vec<f64>, Problem> {
        self.check_first_row()?;
        self.numbers(0, index, Gaps::Refused)
    }

    /// [`Self::column`], read only once.
    pub fn shared_column(&self, index: usize) -> Result<Arc<Vec<f64>>, Problem> {
        self.derived(index, || self.column(index))
    }

    /// The column at `index`, as numbers if it has any. It is read only once.
    pub fn variable(&self, index: usize) -> Result<Arc<Variable>, Problem> {
        self.derived(index, || {
            self.check_first_row()?;
            let is_numeric = |cell| {
                is_number(cell) || matches!(Dress::of(cell), Some(Dress::Percent | Dress::Currency))
            };
            if self.cells(index).any(is_numeric) || self.cells(index).all(is_missing) {
                return self.numbers(0, index, Gaps::Allowed).map(Variable::Numbers);
            }
            let text = |cell: &str| (!MISSING_TEXTS.contains(&cell)).then(|| cell.into());
            Ok(Variable::Texts(self.cells(index).map(text).collect()))
        })
    }

    /// The rows of a square matrix, whose rows and columns may be labelled.
    pub fn matrix(&self) -> Result<Vec<Vec<f64>>, Problem> {
        // No covariance matrix starts with a 0, so here that row is not in doubt.
        let skip = self.may_start_with_column_numbers() && self.rows() == self.width() + 1;
        let rows = self.rows() - usize::from(skip);
        let labelled = self.width() == rows + 1 && self.first_column_is_labels();
        let columns = (usize::from(labelled)..self.width())
            .map(|index| self.numbers(usize::from(skip), index, Gaps::Refused))
            .collect::<Result<Vec<_>, _>>()?;
        if columns.len() != rows {
            let message = format!("the matrix is {rows} by {}, not square", columns.len());
            let remedy = "give it one row and one column for each design point";
            return Err(Problem::new(&self.file, None, message, remedy));
        }
        Ok((0..rows).map(|row| columns.iter().map(|column| column[row]).collect()).collect())
    }

    /// What a user should know before the columns at `indices` are taken for data.
    pub fn notices(&self, indices: &[usize]) -> Vec<String> {
        struct Label(Option<String>);
        let (layout, file) = (&self.parsed.layout, &self.file);
        let label = self.derived(0, || Ok(Label(summary::label(layout).map(quoted))));
        let mut sums = indices.iter().filter_map(|&index| self.ends_with_sum(index)).peekable();
        let doubt = match label.ok().and_then(|label| label.0.clone()) {
            Some(label) => Some(format!("is labelled {label}, so it may summarise the others")),
            None if sums.peek().is_some() && sums.all(|is_sum| is_sum) => {
                Some("is the sum of the rows above it".into())
            }
            None => None,
        };
        let total = doubt.map(|doubt| {
            format!(
                "the last row of `{file}` (row {}) {doubt}; it is used as data, so delete it if it \
                 is a total",
                layout.last().line
            )
        });
        total.into_iter().chain(self.split_decimals()).collect()
    }

    /// `None` unless the column is all numbers.
    fn ends_with_sum(&self, index: usize) -> Option<bool> {
        struct EndsWithSum(Option<bool>);
        let judged = self.derived(index, || {
            let spelling = self.parsed.layout.last().cell(self.place(index));
            let values = self.shared_column(index).ok();
            Ok(EndsWithSum(values.map(|values| summary::ends_with_sum(&values, spelling))))
        });
        judged.ok()?.0
    }

    /// With no header to go by, `1,5 2,5` is read as 1, "5 2" and 5, and `5,5%` as 5 and "5%".
    fn split_decimals(&self) -> Option<String> {
        let layout = &self.parsed.layout;
        let is_fraction = |cell: &&str| {
            let straddles = cell.split_once(' ').is_some_and(|(a, b)| is_digits(a) && is_number(b));
            let is_dressed = matches!(Dress::of(cell), Some(Dress::Percent | Dress::Currency));
            straddles || is_dressed && cell.starts_with(|c: char| c.is_ascii_digit())
        };
        let fraction = layout.first().cells().skip(1).find(is_fraction)?;
        (layout.separator == Some(b',') && layout.header.is_none()).then(|| {
            format!(
                "`{}` is split at its commas, which leaves the cell {}; if they are decimal marks, \
                 save it as plain numbers parted by semicolons",
                self.file,
                quoted(fraction)
            )
        })
    }

    /// The file's own number for the column at `index`. One beyond the table has empty cells.
    fn place(&self, index: usize) -> usize {
        self.parsed.layout.columns.get(index).copied().unwrap_or(usize::MAX)
    }

    fn cells(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.parsed.layout.cells(self.place(index))
    }

    fn check_first_row(&self) -> Result<(), Problem> {
        if !self.may_start_with_column_numbers() {
            return Ok(());
        }
        Err(Problem::new(
            &self.file,
            Some(self.parsed.layout.first().line),
            "the first row counts from 0, so it may be data or the header that pandas writes",
            "start the file with a row of names, in place of this row if it is not data",
        ))
    }

    fn may_start_with_column_numbers(&self) -> bool {
        let layout = &self.parsed.layout;
        self.names().is_none() && counts(layout.columns.iter().map(|&c| layout.first().cell(c)), 0)
    }

    fn first_column_is_labels(&self) -> bool {
        let repeats = |names: &[String]| self.cells(0).eq(&names[1..]);
        self.parsed.layout.labels_rows(self.place(0)) || self.names().is_some_and(repeats)
    }

    /// The numbers at `index`, below the first `skipped` rows.
    fn numbers(&self, skipped: usize, index: usize, gaps: Gaps) -> Result<Vec<f64>, Problem> {
        let (place, cells) = (self.place(index), self.cells(index).skip(skipped));
        let mark = cells.clone().find_map(Mark::required_by).or(self.parsed.mark);
        let notation = Notation { mark, separator: self.parsed.layout.separator };
        let mut numbers = Vec::with_capacity(self.rows());
        for record in self.parsed.layout.records().skip(skipped) {
            let cell = record.cell(place);
            numbers.push(match notation.read(cell) {
                Ok(number) => number,
                Err(_) if gaps == Gaps::Allowed && is_missing(cell) => f64::NAN,
                Err((fault, remedy)) => {
                    let remedy =
                        if cells.clone().all(is_text) { TEXT_COLUMN_REMEDY } else { remedy };
                    let name = self.names().and_then(|names| names.get(index));
                    let column = name.map_or_else(|| (index + 1).to_string(), |name| quoted(name));
                    let message = format!("row {}, column {column} {fault}", record.line);
                    return Err(Problem::new(&self.file, Some(record.line), message, remedy));
                }
            });
        }
        Ok(numbers)
    }
}
