//! Which records are titles, the header and the data, and which columns only label the rows.

use super::number::{is_digits, is_missing, is_number, is_text};
use super::split::Record;
use super::{Fault, quoted};

/// A table without its titles, row labels and empty columns. Every record has the same length.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) header: Option<Record>,
    pub(super) body: Vec<Record>,
}

impl Layout {
    pub(super) fn find(mut records: Vec<Record>) -> Result<Self, Fault> {
        if records.is_empty() {
            return Err(Fault::new(None, "the file is empty", "save the table again"));
        }
        let numeric = numeric_columns(&records);
        let Some(start) = start_of_data(&records, &numeric) else {
            let remedy =
                "put rows of numbers below the header, parted by commas, semicolons or tabs";
            return Err(Fault::new(None, "the file has no rows of numbers", remedy));
        };
        let mut layout = Self { header: None, body: records.split_off(start) };
        records.retain(|record| record.filled() > 0);
        layout.choose_header(records, &numeric)?;
        layout.check_lengths(&numeric)?;
        layout.check_last_row()?;
        layout.drop_idle_columns(&numeric)?;
        Ok(layout)
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.body.iter().map(move |record| record.cell(column))
    }

    /// Whether `column` holds only text, or numbers the rows as R and pandas do.
    pub(super) fn labels_rows(&self, column: usize) -> bool {
        self.cells(column).all(is_text) || (0..=1).any(|first| counts(self.cells(column), first))
    }

    /// Takes the header from the records `above` the numbers, or else from their first row.
    fn choose_header(&mut self, mut above: Vec<Record>, numeric: &[usize]) -> Result<(), Fault> {
        let first = &self.body[0];
        let names_columns = |record: &Record| match (record.filled(), first.filled()) {
            (2.., _) | (_, ..=1) => true,
            // One name beside row labels, or else a title.
            (_, 2) => record.cell(0).is_empty() || (record.cells.len() == 1 && first.starts_quoted),
            _ => false,
        };
        if let Some(mut header) = above.pop().filter(names_columns) {
            if let Some(previous) = above.last() {
                check_single_header(previous, &header, numeric)?;
            }
            // NumPy writes its header as a comment.
            if let Some(name) = header.cell(0).strip_prefix("# ") {
                header.cells[0] = name.to_owned();
            }
            // R's `write.table` leaves out the cell above the row names.
            let labelled = self.body.iter().all(|record| record.starts_quoted);
            if labelled && header.cells.len() + 1 == first.cells.len() {
                header.cells.insert(0, String::new());
            }
            self.header = Some(header);
        } else if self.has_numbers_for_names() {
            self.header = Some(self.body.remove(0));
        } else if let Some(name) = numeric.iter().map(|&c| first.cell(c)).find(|c| is_text(c)) {
            return Err(Fault::new(
                Some(first.line),
                format!("this row holds both numbers and the text {}", quoted(name)),
                "start every name in a header with a letter, and delete notes above it",
            ));
        }
        Ok(())
    }

    /// An empty corner above row labels marks a header even if its names are numbers.
    fn has_numbers_for_names(&self) -> bool {
        let (first, rest) = (&self.body[0], &self.body[1..]);
        let labels = || rest.iter().map(|record| record.cell(0));
        first.cell(0).is_empty()
            && !rest.is_empty()
            && (labels().all(is_text)
                || (0..=1).any(|from| counts(labels(), from))
                || (labels().all(is_digits) && counts(first.cells[1..].iter().map(|c| &**c), 0)))
    }

    /// A cell too many or too few would move its neighbours into the wrong columns.
    fn check_lengths(&self, numeric: &[usize]) -> Result<(), Fault> {
        let model = self.header.as_ref().unwrap_or(&self.body[0]);
        let width = model.cells.len();
        let is_uneven = |record: &&Record| {
            record.cells.iter().skip(width).any(|cell| !cell.is_empty())
                || numeric.last().is_some_and(|&last| (record.cells.len()..width).contains(&last))
        };
        let Some(record) = self.body.iter().find(is_uneven) else { return Ok(()) };
        let (line, cells) = (record.line, record.cells.len());
        Err(Fault::new(
            Some(line),
            format!("row {line} ends at column {cells}, but row {} at column {width}", model.line),
            "give every row a cell for each column, and delete notes; with decimal commas, part \
             the columns by semicolons",
        ))
    }

    fn check_last_row(&self) -> Result<(), Fault> {
        let last = &self.body[self.body.len() - 1];
        let word = last.cell(0).trim_end_matches(':').to_lowercase();
        let is_summary = ["total", "grand total", "sum", "mean", "average"].contains(&&*word);
        let names_a_column = self.header.iter().any(|names| names.cells.contains(&last.cells[0]));
        if is_summary && !names_a_column {
            let message = format!("the row {} seems to summarise the others", quoted(last.cell(0)));
            return Err(Fault::new(
                Some(last.line),
                message,
                "delete it, or rename it if it is data",
            ));
        }
        Ok(())
    }

    fn drop_idle_columns(&mut self, numeric: &[usize]) -> Result<(), Fault> {
        let mut kept = Vec::new();
        for column in 0..self.header.as_ref().unwrap_or(&self.body[0]).cells.len() {
            if !self.is_idle(column, kept.is_empty(), numeric)? {
                kept.push(column);
            }
        }
        if kept.is_empty() {
            let message = "the table has row labels but no columns";
            return Err(Fault::new(None, message, "give each column a name"));
        }
        for record in self.header.iter_mut().chain(&mut self.body) {
            record.cells = kept.iter().map(|&column| record.cell(column).to_owned()).collect();
        }
        Ok(())
    }

    /// Whether `column` is empty, or has no name and holds notes or row labels.
    fn is_idle(&self, column: usize, leftmost: bool, numeric: &[usize]) -> Result<bool, Fault> {
        let Some(header) = &self.header else {
            return Ok(self.cells(column).all(str::is_empty));
        };
        // The second is what pandas calls an index that it read back as a column.
        if !(header.cell(column).is_empty() || header.cell(column).starts_with("Unnamed: ")) {
            return Ok(false);
        }
        let is_label = |record: &Record| record.starts_quoted || is_digits(record.cell(column));
        if numeric.binary_search(&column).is_err() || (leftmost && self.body.iter().all(is_label)) {
            return Ok(true);
        }
        let message = format!("column {} has numbers but no name", column + 1);
        Err(Fault::new(Some(header.line), message, "name it or delete it"))
    }
}

/// Whether `cells` are the whole numbers from `first` up.
pub(super) fn counts<'a>(cells: impl Iterator<Item = &'a str>, first: usize) -> bool {
    cells.zip(first..).all(|(cell, number)| cell == number.to_string())
}

/// The columns that mostly hold numbers, judged by the rows that hold any.
fn numeric_columns(records: &[Record]) -> Vec<usize> {
    let widest = records.iter().map(|record| record.cells.len()).max().unwrap_or(0);
    let mut numbers_less_texts = vec![None; widest];
    for record in records.iter().filter(|record| record.cells.iter().any(|c| is_number(c))) {
        for (balance, cell) in numbers_less_texts.iter_mut().zip(&record.cells) {
            if !cell.is_empty() {
                let vote = i64::from(is_number(cell)) - i64::from(is_text(cell));
                *balance = Some(balance.unwrap_or(0) + vote);
            }
        }
    }
    (0..widest).filter(|&column| numbers_less_texts[column] > Some(0)).collect()
}

/// The data start below the last text in the numeric columns, which may be before the first
/// number: the rows between hold missing or damaged values.
fn start_of_data(records: &[Record], numeric: &[usize]) -> Option<usize> {
    let has = |kind: fn(&str) -> bool| {
        move |record: &Record| numeric.iter().any(|&column| kind(record.cell(column)))
    };
    let above = &records[..records.iter().position(has(is_number))?];
    let is_title =
        |record: &&Record| numeric.len() > 1 && record.filled() == 1 && !is_missing(record.cell(0));
    Some(match above.iter().rposition(has(is_text)) {
        Some(last_text) => last_text + 1,
        None => above.iter().take_while(is_title).count(),
    })
}

/// Refuses two adjacent rows that could each be the header, such as names above units.
fn check_single_header(upper: &Record, lower: &Record, numeric: &[usize]) -> Result<(), Fault> {
    let is_rival = if lower.filled() == 1 {
        // Above a single column this is a title, unless the row below is a damaged value.
        upper.filled() == 1 && lower.cells.iter().any(|cell| cell.split(' ').any(is_number))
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
