//! Lines as CSV.

use std::fs::File;
use std::io::{self, Write};

use serde_json::Value;

use super::lines::{Column, Header, Holds, Lines, REPLICATE};
use crate::spreadsheet::{self, push_flag, push_number, push_text};

const BUFFER_BYTES: usize = 1 << 18;

pub(super) struct CsvWriter {
    file: File,
    buffer: Vec<u8>,
    levels: Vec<Vec<Value>>,
    holds: Vec<Holds>,
}

impl CsvWriter {
    pub(super) fn new(file: File, header: &Header, levels: Vec<Vec<Value>>) -> Self {
        let keys = header.grid_keys.iter().map(String::as_str);
        let columns = header.columns.iter().map(|(name, _)| name.as_str());
        let buffer = spreadsheet::header(keys.chain([REPLICATE]).chain(columns));
        let holds = header.columns.iter().map(|&(_, holds)| holds).collect();
        Self { file, buffer, levels, holds }
    }

    pub(super) fn write(&mut self, cell: usize, lines: &Lines) -> io::Result<()> {
        let levels = spreadsheet::levels(&self.levels[cell]);
        let mut texts_written = vec![0; lines.columns.len()];
        for i in 0..lines.len() {
            let line = &mut self.buffer;
            line.extend_from_slice(&levels);
            write!(line, "{}", lines.replicate(i))?;
            let columns = lines.columns.iter().zip(&self.holds).zip(&mut texts_written);
            for ((column, &holds), written) in columns {
                line.push(b',');
                match column {
                    Column::Numbers(numbers) => match numbers.get(i).filter(|x| !x.is_nan()) {
                        Some(&flag) if holds == Holds::Booleans => push_flag(line, flag == 1.0),
                        Some(&number) => push_number(line, number),
                        None => {}
                    },
                    Column::Texts(texts) => {
                        if let Some((_, text)) = texts.get(*written).filter(|&&(at, _)| at == i) {
                            push_text(line, text);
                            *written += 1;
                        }
                    }
                }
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
