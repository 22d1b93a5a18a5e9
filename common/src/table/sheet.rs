//! A file's records, packed so that a cell costs four bytes beyond its text.

use std::ops::Range;

use super::Fault;
use crate::limits;
use crate::text::grouped;

/// The records of a file that are not blank.
#[derive(Debug)]
pub(super) struct Sheet {
    /// Every cell, with nothing between them.
    text: String,
    /// Where each cell begins in `text`, and then where the last one ends.
    bounds: Vec<u32>,
    stretches: Vec<Stretch>,
    records: usize,
    widest: usize,
}

/// Records of one shape, on evenly spaced lines. Most tables are one or two of these.
#[derive(Debug)]
struct Stretch {
    first_record: u32,
    first_cell: u32,
    first_line: u32,
    line_step: u32,
    width: u32,
    starts_quoted: bool,
}

/// One row of the file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record<'a> {
    pub(super) line: usize,
    pub(super) starts_quoted: bool,
    text: &'a str,
    bounds: &'a [u32],
}

impl Sheet {
    pub(super) fn new() -> Self {
        Self { text: String::new(), bounds: vec![0], stretches: Vec::new(), records: 0, widest: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.records
    }

    pub(super) fn widest(&self) -> usize {
        self.widest
    }

    pub(super) fn record(&self, index: usize) -> Record<'_> {
        let after = self.stretches.partition_point(|s| s.first_record as usize <= index);
        let stretch = &self.stretches[after - 1];
        let (within, width) = (index - stretch.first_record as usize, stretch.width as usize);
        Record {
            line: stretch.first_line as usize + within * stretch.line_step as usize,
            starts_quoted: stretch.starts_quoted,
            text: &self.text,
            bounds: &self.bounds[stretch.first_cell as usize + within * width..][..=width],
        }
    }

    pub(super) fn records(
        &self,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Record<'_>> + ExactSizeIterator + Clone {
        range.map(|index| self.record(index))
    }

    pub(super) fn all(
        &self,
    ) -> impl DoubleEndedIterator<Item = Record<'_>> + ExactSizeIterator + Clone {
        self.records(0..self.records)
    }

    /// Adds a record unless it is blank, and says whether it did.
    pub(super) fn push(
        &mut self,
        line: usize,
        starts_quoted: bool,
        cells: impl Iterator<Item = impl AsRef<str>>,
    ) -> Result<bool, Fault> {
        let (first_byte, first_cell) = (self.text.len(), self.bounds.len() - 1);
        for cell in cells.take(limits::TABLE_CELLS + 1) {
            self.text.push_str(cell.as_ref());
            self.bounds.push(u32::try_from(self.text.len()).map_err(|_| too_large())?);
        }
        let record =
            Record { line, starts_quoted, text: &self.text, bounds: &self.bounds[first_cell..] };
        if record.is_blank() {
            self.text.truncate(first_byte);
            self.bounds.truncate(first_cell + 1);
            return Ok(false);
        }
        let width = record.len();
        self.widest = self.widest.max(width);
        if (self.records + 1).saturating_mul(self.widest) > limits::TABLE_CELLS {
            return Err(too_large());
        }
        let first_line = u32::try_from(line).map_err(|_| too_large())?;
        let (first_record, first_cell) = (self.records as u32, first_cell as u32);
        let (width, line_step) = (width as u32, 0);
        let own = Stretch { first_record, first_cell, first_line, line_step, width, starts_quoted };
        if !self.stretches.last_mut().is_some_and(|last| last.absorb(&own)) {
            self.stretches.push(own);
        }
        self.records += 1;
        Ok(true)
    }
}

impl Stretch {
    /// Takes in the `next` record, if it continues this stretch.
    fn absorb(&mut self, next: &Self) -> bool {
        let (records, lines) =
            (next.first_record - self.first_record, next.first_line - self.first_line);
        if records == 1 {
            self.line_step = lines;
        }
        (self.width, self.starts_quoted) == (next.width, next.starts_quoted)
            && records.checked_mul(self.line_step) == Some(lines)
    }
}

impl<'a> Record<'a> {
    pub(super) fn len(self) -> usize {
        self.bounds.len() - 1
    }

    /// The cell in `column`, which is empty if the record ends before it.
    pub(super) fn cell(self, column: usize) -> &'a str {
        match self.bounds.get(column..) {
            Some(&[start, end, ..]) => &self.text[start as usize..end as usize],
            _ => "",
        }
    }

    pub(super) fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.len()).map(move |column| self.cell(column))
    }

    pub(super) fn filled(self) -> usize {
        self.bounds.windows(2).filter(|cell| cell[0] < cell[1]).count()
    }

    /// A lone `""` is not blank: it is how pandas writes a missing value in a table of one column.
    fn is_blank(self) -> bool {
        let lone_quotes = self.starts_quoted && self.len() == 1;
        (self.filled() == 0 && !lone_quotes) || self.cell(0).starts_with("```")
    }
}

fn too_large() -> Fault {
    let message = format!("the table has more than {} cells", grouped(limits::TABLE_CELLS as u64));
    Fault::new(None, message, "save only the columns that the model uses")
}
