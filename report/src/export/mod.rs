//! A run's rows as a file with a line for each replicate.

mod columns;
mod csv;
mod parquet;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;

use replicarlo_common::results::Results;
use replicarlo_common::rows::Rows;

pub use self::columns::Columns;
use self::columns::Header;
use self::csv::CsvWriter;
use self::parquet::{ParquetWriter, io_error, metadata};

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
    columns: Columns,
    cells: usize,
    writer: Writer,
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
        let levels: Vec<_> = results.cells.iter().map(|cell| cell.levels.clone()).collect();
        if levels.iter().any(|levels| levels.len() != results.grid_keys.len()) {
            return Err(unfit("a cell without its levels"));
        }
        let (header, cells) = (Header::new(&results.grid_keys, &columns), levels.len());
        let writer = match format {
            ExportFormat::Csv => Writer::Csv(CsvWriter::new(file, &header, levels)),
            ExportFormat::Parquet => {
                let writer =
                    ParquetWriter::new(file, &header, levels, metadata(experiment, results));
                Writer::Parquet(writer.map_err(io_error)?.into())
            }
        };
        Ok(Self { columns, cells, writer })
    }

    /// Adds some rows of `cell`.
    pub fn write(&mut self, cell: usize, rows: &Rows) -> io::Result<()> {
        if cell >= self.cells {
            return Err(unfit("rows of an unknown cell"));
        }
        let values = self.columns.values(rows).ok_or_else(|| unfit("gained columns meanwhile"))?;
        match &mut self.writer {
            Writer::Csv(writer) => writer.write(cell, rows, &values),
            Writer::Parquet(writer) => writer.write(cell, rows, &values).map_err(io_error),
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

fn unfit(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("the run has {what}"))
}
