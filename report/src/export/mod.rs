//! A run's rows as a file with a line for each replicate.

mod columns;
mod csv;
mod parquet;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;

use replicarlo_common::rows::Rows;
use serde_json::Value;

pub use self::columns::Columns;
use self::columns::Header;
use self::csv::CsvWriter;
use self::parquet::ParquetWriter;

/// A kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExportFormat {
    /// Text, with numbers that read back to the same bits.
    Csv,
    /// Typed columns, with the experiment, seed and digest as metadata.
    Parquet,
}

/// What an export says about its run.
#[derive(Debug, Clone, Default)]
pub struct ExportInfo {
    /// The text of the experiment.
    pub experiment: String,
    /// The seed.
    pub seed: u64,
    /// The digest of the results, in hexadecimal.
    pub digest: String,
    /// Whether every cell has all its replicates.
    pub complete: bool,
    /// The keys of the grid.
    pub grid_keys: Vec<String>,
    /// For each cell, the level of each key.
    pub levels: Vec<Vec<Value>>,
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
    /// Begins `file`. `columns` must have observed every outcome that will be written.
    pub fn create(
        format: ExportFormat,
        file: File,
        info: ExportInfo,
        columns: Columns,
    ) -> io::Result<Self> {
        if info.levels.iter().any(|levels| levels.len() != info.grid_keys.len()) {
            return Err(unfit("a cell lacks the level of a grid key"));
        }
        let (header, cells) = (Header::new(&info.grid_keys, &columns), info.levels.len());
        let writer = match format {
            ExportFormat::Csv => Writer::Csv(CsvWriter::new(file, &header, info.levels)),
            ExportFormat::Parquet => {
                Writer::Parquet(ParquetWriter::new(file, &header, info)?.into())
            }
        };
        Ok(Self { columns, cells, writer })
    }

    /// Adds some rows of `cell`.
    pub fn write(&mut self, cell: usize, rows: &Rows) -> io::Result<()> {
        if cell >= self.cells {
            return Err(unfit("rows of a cell that the run does not have"));
        }
        let values = self.columns.values(rows).ok_or_else(|| unfit("rows with other columns"))?;
        match &mut self.writer {
            Writer::Csv(writer) => writer.write(cell, rows, &values),
            Writer::Parquet(writer) => Ok(writer.write(cell, rows, &values)?),
        }
    }

    /// Completes the file.
    pub fn finish(self) -> io::Result<()> {
        match self.writer {
            Writer::Csv(writer) => writer.finish(),
            Writer::Parquet(writer) => Ok(writer.finish()?),
        }
    }
}

fn unfit(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("cannot export: {what}"))
}
