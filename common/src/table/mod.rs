//! Tables of numbers, from text files as spreadsheets, R, pandas and NumPy save them.
//!
//! Every saved form of a table gives the same numbers. A file that can be read in two ways is
//! refused with the reason, never guessed at. Messages count rows as a spreadsheet does: by line.
//! Here a row and a cell are a spreadsheet's, not a replicate's outcomes and a grid point.

mod columns;
mod decode;
mod header;
mod layout;
mod listing;
mod number;
mod sheet;
mod spaces;
mod split;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::columns::Variable;
use self::layout::Layout;
pub(crate) use self::listing::{Entry, Listing};
use self::number::Mark;
use crate::Problem;
use crate::experiment::File;
use crate::memo::Memo;
use crate::text::abridged;

/// The rows of a CSV file, without its titles, blank rows, row labels and empty columns.
#[derive(Clone, Debug)]
pub struct Table {
    file: String,
    parsed: Arc<Parsed>,
}

/// What depends on a file's bytes alone.
#[derive(Debug)]
struct Parsed {
    layout: Layout,
    /// The decimal mark, if the table's numbers settle it.
    mark: Option<Mark>,
    derived: Memo,
}

impl Table {
    /// Finds the table in a file's `bytes`. `file_name` is for messages.
    pub fn read(file_name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        let parsed = Parsed::new(bytes).map_err(|fault| fault.in_file(file_name))?;
        Ok(Self { file: file_name.into(), parsed: Arc::new(parsed) })
    }

    /// [`Self::read`], done once for all the cells and threads that use `file`.
    pub fn of(file_name: &str, file: &File) -> Result<Self, Problem> {
        let parsed = file.memo().get(0, || Parsed::new(file.bytes()));
        Ok(Self { file: file_name.into(), parsed: parsed.map_err(|f| f.in_file(file_name))? })
    }

    /// What `derive` makes of this table, made once for each type and `index` and kept as long as
    /// the file is. It must depend on nothing but the table and the index.
    pub fn derived<T: Send + Sync + 'static>(
        &self,
        index: usize,
        derive: impl FnOnce() -> Result<T, Problem>,
    ) -> Result<Arc<T>, Problem> {
        self.parsed.derived.get(index, derive)
    }

    /// The number of rows of data: at least one.
    pub fn rows(&self) -> usize {
        self.parsed.layout.body.len()
    }

    /// The number of columns: at least one.
    pub fn width(&self) -> usize {
        self.parsed.layout.columns.len()
    }

    /// The columns' distinct names, if the file has a header.
    pub fn names(&self) -> Option<&[String]> {
        self.parsed.layout.header.as_ref().map(|header| header.names.as_slice())
    }

    /// A single word above two columns of which the first labels the rows, as `write.table` writes
    /// one column without quotes. It may be a title, so it is not among [`Self::names`], but a user
    /// who asks for that name means the last column.
    pub fn lone_name(&self) -> Option<&str> {
        self.parsed.layout.lone_name.as_deref()
    }
}

impl Parsed {
    fn new(bytes: &[u8]) -> Result<Self, Fault> {
        let layout = Layout::of(&decode::decode(bytes)?)?;
        let columns = &layout.columns;
        let cells =
            layout.records().flat_map(|record| columns.iter().map(move |&c| record.cell(c)));
        Ok(Self { mark: Mark::shown_by(cells), layout, derived: Memo::default() })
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

    fn in_file(self, file_name: &str) -> Problem {
        Problem::new(file_name, self.line, self.message, self.remedy)
    }
}

/// A cell for a message: short, and with its control characters escaped.
fn quoted(cell: &str) -> String {
    format!("{:?}", abridged(cell, 60))
}
