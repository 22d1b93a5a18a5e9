//! A run's rows as a file with a line for each replicate, or for each of its methods and terms.

mod csv;
mod lines;
mod long;
mod parquet;
#[cfg(test)]
mod tests;
mod wide;

use std::fs::File;
use std::io;

use replicarlo_common::label::Labels;
use replicarlo_common::results::Results;
use replicarlo_common::rows::Rows;

use self::csv::CsvWriter;
use self::lines::{Header, Lines, REPLICATE};
use self::long::Long;
use self::parquet::{ParquetWriter, io_error, metadata};
pub use self::wide::Columns;

/// The most lines of the long layout that are made at a time, unless one replicate has more.
const LONG_LINES: usize = 1 << 15;

/// A kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// Text, with numbers that read back to the same bits.
    Csv,
    /// Typed columns, with the experiment, seed and digest as metadata.
    Parquet,
}

/// Writes rows as they come, in bounded memory.
pub struct Exporter {
    layout: Layout,
    header: Header,
    labels: Labels,
    cells: usize,
    writer: Writer,
}

enum Layout {
    Wide { columns: Columns, warned: bool },
    Long(Long),
}

enum Writer {
    Csv(CsvWriter),
    Parquet(Box<ParquetWriter>),
}

impl Exporter {
    /// Begins `file`, for the run that has this `experiment` text and these `results`. `columns`
    /// must have observed every outcome that will be written.
    pub fn create(
        format: ExportFormat,
        file: File,
        experiment: &str,
        results: &Results,
        columns: Columns,
    ) -> io::Result<Self> {
        let warned = results.cells.iter().any(|cell| cell.all_warnings().next().is_some());
        Self::begin(format, file, experiment, results, Layout::Wide { columns, warned })
    }

    /// Begins `file` in the long layout, which has a line for each method and term of each
    /// replicate. `results` must have the figures of every outcome that will be written.
    pub fn create_long(
        format: ExportFormat,
        file: File,
        experiment: &str,
        results: &Results,
    ) -> io::Result<Self> {
        Self::begin(format, file, experiment, results, Layout::Long(Long::new(results)))
    }

    /// The names of the file's columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let columns = self.header.columns.iter().map(|(name, _)| name.as_str());
        self.header.grid_keys.iter().map(String::as_str).chain([REPLICATE]).chain(columns)
    }

    /// How many lines each replicate takes, of the cell at this place in the results.
    pub fn lines_per_replicate(&self, cell: usize) -> usize {
        match &self.layout {
            Layout::Wide { .. } => 1,
            Layout::Long(long) => long.per_replicate(cell),
        }
    }

    fn begin(
        format: ExportFormat,
        file: File,
        experiment: &str,
        results: &Results,
        layout: Layout,
    ) -> io::Result<Self> {
        let levels: Vec<_> = results.cells.iter().map(|cell| cell.levels.clone()).collect();
        if levels.iter().any(|levels| levels.len() != results.grid_keys.len()) {
            return Err(unfit("a cell without its levels"));
        }
        let header = match &layout {
            Layout::Wide { columns, warned } => columns.header(&results.grid_keys, *warned),
            Layout::Long(_) => Long::header(&results.grid_keys),
        };
        let (labels, cells) = (results.labels.clone(), levels.len());
        let writer = match format {
            ExportFormat::Csv => Writer::Csv(CsvWriter::new(file, &header, levels)),
            ExportFormat::Parquet => {
                let writer =
                    ParquetWriter::new(file, &header, levels, metadata(experiment, results));
                Writer::Parquet(writer.map_err(io_error)?.into())
            }
        };
        Ok(Self { layout, header, labels, cells, writer })
    }

    /// Adds some rows of the cell at this place in the results.
    pub fn write(&mut self, cell: usize, rows: &Rows) -> io::Result<()> {
        if cell >= self.cells {
            return Err(unfit("rows of an unknown cell"));
        }
        let (rows, gained) = (rows.with_levels(&self.labels), || unfit("gained columns meanwhile"));
        match &self.layout {
            Layout::Wide { columns, warned } => {
                self.writer.write(cell, &columns.lines(&rows, *warned).ok_or_else(gained)?)
            }
            Layout::Long(long) => {
                let (step, end) = (LONG_LINES.div_ceil(long.per_replicate(cell)), rows.range().end);
                rows.range().step_by(step).try_for_each(|start| {
                    let part = rows.slice(start..end.min(start + step as u64));
                    self.writer.write(cell, &long.lines(cell, &part).ok_or_else(gained)?)
                })
            }
        }
    }

    /// Completes the file.
    pub fn finish(self) -> io::Result<()> {
        match self.writer {
            Writer::Csv(writer) => writer.finish(),
            Writer::Parquet(writer) => writer.finish().map_err(io_error),
        }
    }
}

impl Writer {
    fn write(&mut self, cell: usize, lines: &Lines) -> io::Result<()> {
        match self {
            Self::Csv(writer) => writer.write(cell, lines),
            Self::Parquet(writer) => writer.write(cell, lines).map_err(io_error),
        }
    }
}

fn unfit(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the run has {what}"))
}
