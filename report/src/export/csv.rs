//! Rows as CSV.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};

use replicarlo_common::rows::Rows;
use serde_json::Value;

use super::columns::{ERROR, Header, REPLICATE};
use crate::spreadsheet::{self, push_flag, push_number, push_text};

const BUFFER_BYTES: usize = 1 << 18;

pub(super) struct CsvWriter {
    file: File,
    buffer: Vec<u8>,
    levels: Vec<Vec<Value>>,
    booleans: Vec<bool>,
}

impl CsvWriter {
    pub(super) fn new(file: File, header: &Header, levels: Vec<Vec<Value>>) -> Self {
        let keys = header.grid_keys.iter().map(String::as_str);
        let outcomes = header.outcomes.iter().map(|(name, _)| name.as_str());
        let buffer = spreadsheet::header(keys.chain([REPLICATE]).chain(outcomes).chain([ERROR]));
        let booleans = header.outcomes.iter().map(|&(_, boolean)| boolean).collect();
        Self { file, buffer, levels, booleans }
    }

    pub(super) fn write(
        &mut self,
        cell: usize,
        rows: &Rows,
        values: &[Cow<[f64]>],
    ) -> io::Result<()> {
        let levels = spreadsheet::levels(&self.levels[cell]);
        let mut failures = rows.failures.iter().peekable();
        for (i, replicate) in rows.range().enumerate() {
            let line = &mut self.buffer;
            line.extend_from_slice(&levels);
            write!(line, "{replicate},")?;
            for (column, &boolean) in values.iter().zip(&self.booleans) {
                match column.get(i) {
                    Some(&flag) if boolean && !flag.is_nan() => push_flag(line, flag == 1.0),
                    Some(&number) => push_number(line, number),
                    None => {}
                }
                line.push(b',');
            }
            if let Some(failure) = failures.next_if(|failure| failure.replicate == replicate) {
                push_text(line, &failure.text);
            }
            line.push(b'\n');
            if line.len() >= BUFFER_BYTES {
                self.file.write_all(line)?;
                line.clear();
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.file.write_all(&self.buffer)
    }
}
