//! Which records are titles, the header and the data, and which columns only label the rows.

use std::ops::Range;

use super::header::{Header, check_distinct};
use super::number::{Dress, is_digits, is_missing, is_number, is_text};
use super::sheet::{Record, Sheet};
use super::{Fault, quoted, spaces, split, summary};

/// Where the table is in a file. Its methods count columns as the file does.
#[derive(Debug)]
pub(super) struct Layout {
    pub(super) sheet: Sheet,
    /// `None` if there is one column.
    pub(super) separator: Option<u8>,
    /// The records of data.
    pub(super) body: Range<usize>,
    /// The columns that are neither row labels nor empty.
    pub(super) columns: Vec<usize>,
    /// Once the layout is found, it names only those columns.
    pub(super) header: Option<Header>,
    /// A word above row labels and one column, which may be a title or that column's name.
    pub(super) lone_name: Option<String>,
}

impl Layout {
    /// Finds the separator of `text`, and the table in it.
    pub(super) fn of(text: &str) -> Result<Self, Fault> {
        let usual = split::split(text).and_then(|(sheet, separator)| Self::find(sheet, separator));
        let fault = match usual {
            Err(fault) => fault,
            // Splitting `"1" 30,5` at its decimal comma would give the number 5.
            Ok(layout) if layout.separator == Some(b',') && spaces::follow_quotes(text) => {
                let Ok(Some(sheet)) = spaces::split(text) else { return Ok(layout) };
                return Self::find(sheet, Some(b' '));
            }
            // So would splitting `30,5 1` below the names `x y`.
            Ok(layout) if layout.separator == Some(b',') && layout.header.is_none() => {
                return Ok(Self::named_and_spaced(text).unwrap_or(layout));
            }
            Ok(layout) => return Ok(layout),
        };
        let Ok(Some(sheet)) = spaces::split(text) else { return Err(fault) };
        // A unit or a sign that stands apart from its number does not make a column.
        let is_dressed = |line: &str| line.contains(' ') && Dress::of(line.trim()).is_some();
        let mut last_lines = text.lines().rev().filter(|line| !line.trim().is_empty());
        if sheet.widest() == 2
            && sheet.record(0).len() == 1
            && last_lines.next().is_some_and(is_dressed)
        {
            return Err(fault);
        }
        match Self::find(sheet, Some(b' ')) {
            Ok(layout) => layout.check_thousands().map(|()| layout),
            // Its own complaint is the better one unless the usual separators split the file too.
            Err(own) if !text.contains([',', ';', '\t', '|']) => Err(own),
            Err(_) => Err(fault),
        }
    }

    /// The reading with spaces, if it gives a header above numbers alone.
    fn named_and_spaced(text: &str) -> Option<Self> {
        let sheet = text.contains(' ').then(|| spaces::split(text).ok()).flatten()??;
        let layout = Self::find(sheet, Some(b' ')).ok()?;
        let are_numbers = layout.columns.iter().all(|&column| layout.cells(column).all(is_number));
        (layout.header.is_some() && are_numbers).then_some(layout)
    }

    fn find(sheet: Sheet, separator: Option<u8>) -> Result<Self, Fault> {
        if sheet.len() == 0 {
            return Err(Fault::new(None, "the file is empty", "save the table again"));
        }
        let numeric = numeric_columns(&sheet);
        let start = start_of_data(&sheet, &numeric, separator);
        let body = start.ok_or_else(|| no_numbers(&sheet))?..sheet.len();
        let (columns, header, lone_name) = Default::default();
        let mut layout = Self { sheet, separator, body, columns, header, lone_name };
        layout.choose_header(&numeric)?;
        layout.check_lengths(&numeric)?;
        summary::refuse_total(&layout)?;
        layout.drop_idle_columns(&numeric)?;
        if let Some(Header { names, line }) = &layout.header {
            check_distinct(names, *line)?;
        }
        Ok(layout)
    }

    pub(super) fn records(
        &self,
    ) -> impl DoubleEndedIterator<Item = Record<'_>> + ExactSizeIterator + Clone {
        self.sheet.records(self.body.clone())
    }

    pub(super) fn first(&self) -> Record<'_> {
        self.sheet.record(self.body.start)
    }

    pub(super) fn last(&self) -> Record<'_> {
        self.sheet.record(self.body.end - 1)
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.records().map(move |record| record.cell(column))
    }

    /// Whether `column` holds only text, or numbers the rows as R and pandas do.
    pub(super) fn labels_rows(&self, column: usize) -> bool {
        self.cells(column).all(is_text) || (0..=1).any(|first| counts(self.cells(column), first))
    }

    /// The line that sets the width of the table, and that width.
    fn model(&self) -> (usize, usize) {
        let first = (self.first().line, self.first().len());
        self.header.as_ref().map_or(first, |header| (header.line, header.names.len()))
    }

    /// A cell too many or too few would move its neighbours into the wrong columns.
    fn check_lengths(&self, numeric: &[usize]) -> Result<(), Fault> {
        let ((model_line, width), is_spaced) = (self.model(), self.separator == Some(b' '));
        let is_uneven = |record: &Record<'_>| {
            (width..record.len()).any(|column| !record.cell(column).is_empty())
                || numeric.last().is_some_and(|&last| (record.len()..width).contains(&last))
                // Between spaces an empty cell leaves no trace, so it may have been any of them.
                || is_spaced && record.len() != width
        };
        let Some(record) = self.records().find(is_uneven) else { return Ok(()) };
        let (line, cells) = (record.line, record.len());
        Err(Fault::new(
            Some(line),
            format!("row {line} ends at column {cells}, but row {model_line} at column {width}"),
            if is_spaced {
                "give every row a cell for each column, with NA for a missing one, and put quotes \
                 around text that has spaces"
            } else {
                "give every row a cell for each column, and delete notes; with decimal commas, \
                 part the columns by semicolons"
            },
        ))
    }

    /// Taking the thousands of `1 250` for its row's label would leave 250.
    fn check_thousands(&self) -> Result<(), Fault> {
        let drops_first = self.columns[0] == 1 && self.columns.len() == 1;
        let is_numbered = self.body.len() > 3 && counts(self.cells(0), 1);
        if !drops_first || is_numbered || !self.records().all(spaces::may_be_one_number) {
            return Ok(());
        }
        let spelling = self.first().cells().collect::<Vec<_>>().join(" ");
        Err(Fault::new(
            Some(self.first().line),
            format!(
                "{} may be one number with a space after its thousands, or two",
                quoted(&spelling)
            ),
            "save the file without thousands separators, or without row names",
        ))
    }

    fn drop_idle_columns(&mut self, numeric: &[usize]) -> Result<(), Fault> {
        for column in 0..self.model().1 {
            if !self.is_idle(column, numeric)? {
                self.columns.push(column);
            }
        }
        if self.columns.is_empty() {
            let message = "the table has row labels but no columns";
            return Err(Fault::new(None, message, "give each column a name"));
        }
        if let Some(Header { names, .. }) = &mut self.header {
            *names =
                self.columns.iter().map(|&column| std::mem::take(&mut names[column])).collect();
        }
        Ok(())
    }

    /// Whether `column` is empty, or has no name and holds notes or row labels.
    fn is_idle(&self, column: usize, numeric: &[usize]) -> Result<bool, Fault> {
        let Some(header) = &self.header else {
            return Ok(self.cells(column).all(str::is_empty));
        };
        // The second is what pandas calls an index that it read back as a column.
        if !(header.names[column].is_empty() || header.names[column].starts_with("Unnamed: ")) {
            return Ok(false);
        }
        let is_label = |record: Record<'_>| record.starts_quoted || is_digits(record.cell(column));
        let is_leftmost = self.columns.is_empty();
        if numeric.binary_search(&column).is_err() || (is_leftmost && self.records().all(is_label))
        {
            return Ok(true);
        }
        summary::refuse_label(self.last(), column)?;
        let message = format!("column {} has numbers but no name", column + 1);
        Err(Fault::new(Some(header.line), message, "name it or delete it"))
    }
}

/// Whether `cells` are the whole numbers from `first` up.
pub(super) fn counts<'a>(cells: impl Iterator<Item = &'a str>, first: usize) -> bool {
    cells.zip(first..).all(|(cell, number)| cell == number.to_string())
}

/// The columns that mostly hold numbers, judged by the rows that hold any.
fn numeric_columns(sheet: &Sheet) -> Vec<usize> {
    let mut numbers_less_texts = vec![0i32; sheet.widest()];
    for record in sheet.all().filter(|record| record.cells().any(is_number)) {
        for (balance, cell) in numbers_less_texts.iter_mut().zip(record.cells()) {
            *balance += if is_number(cell) { 1 } else { -i32::from(is_text(cell)) };
        }
    }
    (0..sheet.widest()).filter(|&column| numbers_less_texts[column] > 0).collect()
}

/// The data start below the last text in the numeric columns, which may be before the first
/// number: the rows between hold missing or damaged values.
fn start_of_data(sheet: &Sheet, numeric: &[usize], separator: Option<u8>) -> Option<usize> {
    let has = |kind: fn(&str) -> bool| {
        move |record: Record<'_>| numeric.iter().any(|&column| kind(record.cell(column)))
    };
    let above = sheet.records(0..sheet.all().position(has(is_number))?);
    let is_title = |record: &Record<'_>| {
        numeric.len() > 1 && record.filled() == 1 && !is_missing(record.cell(0))
    };
    // R's header, which lacks the cell above the row names, may end before the only numbers.
    let is_short_header = |record: Record<'_>| {
        (record.starts_quoted || separator == Some(b' '))
            && record.len() + 1 == sheet.record(1).len()
            && record.cells().all(is_text)
    };
    Some(match above.clone().rposition(has(is_text)) {
        Some(last_text) => last_text + 1,
        None if above.len() == 1 && is_short_header(sheet.record(0)) => 1,
        None => above.take_while(is_title).count(),
    })
}

fn no_numbers(sheet: &Sheet) -> Fault {
    let mut cells = sheet.all().flat_map(|record| record.cells().map(move |c| (record.line, c)));
    let Some((line, cell, dress)) = cells.find_map(|(line, c)| Some((line, c, Dress::of(c)?)))
    else {
        let remedy =
            "put rows of numbers below the header, parted by commas, semicolons, tabs or spaces";
        return Fault::new(None, "the file has no rows of numbers", remedy);
    };
    let (what, remedy) = dress.complaint();
    Fault::new(Some(line), format!("row {line} holds {}, {what}", quoted(cell)), remedy)
}
