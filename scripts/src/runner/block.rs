//! A whole batch of a vectorised function, which an adapter sends as binary columns.

use std::ops::Range;

use replicarlo_common::rows::Record;

use super::layout::{Columns, Layout, record_of};
use super::protocol::Violation;
use super::value::{Entry, Value};

#[derive(Debug, PartialEq)]
pub(super) struct Block {
    pub(super) columns: Vec<Column>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Column {
    /// The same in every replicate.
    Constant(Value),
    Numbers(Vec<f64>),
    Flags(Vec<f64>),
    /// The levels, and each replicate's position among them.
    Texts(Vec<Value>, Vec<f64>),
}

/// One outcome of a block, with no text in it.
pub(super) enum Plain<'a> {
    Flags(&'a [f64]),
    Records(Fields<'a>),
}

/// The numbers of each field that is given: one for each replicate, or one for all.
pub(super) struct Fields<'a>([&'a [f64]; 8]);

impl Fields<'_> {
    #[inline(always)]
    pub(super) fn record(&self, row: usize) -> Record {
        let mut numbers = [None; 8];
        for (number, field) in numbers.iter_mut().zip(self.0) {
            *number = field.get(row).or(field.first()).copied();
        }
        record_of(numbers)
    }
}

impl Block {
    /// `words` describe the columns, and `bytes` hold those that vary, one after another.
    pub(super) fn parse<'a>(
        mut words: impl Iterator<Item = &'a str>,
        bytes: &[u8],
    ) -> Result<Self, Violation> {
        let mut columns = Vec::new();
        while let Some(word) = words.next() {
            columns.push(match (word, word.strip_prefix("texts ").map(str::parse)) {
                ("numbers", _) => Column::Numbers(Vec::new()),
                ("flags", _) => Column::Flags(Vec::new()),
                (_, Some(Ok(count))) => {
                    let levels = words.by_ref().take(count).map(Value::parse);
                    Column::Texts(levels.collect::<Result<_, _>>()?, Vec::new())
                }
                _ => Column::Constant(Value::parse(word)?),
            });
        }
        let varying: Vec<_> = columns.iter_mut().filter_map(Column::numbers_mut).collect();
        let column_bytes = (bytes.len() / varying.len().max(1)).max(1);
        for (numbers, bytes) in varying.into_iter().zip(bytes.chunks(column_bytes)) {
            let read = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
            // R's NA is a NaN with a payload.
            numbers.extend(read.map(|number| if number.is_nan() { f64::NAN } else { number }));
        }
        Ok(Self { columns })
    }

    /// Whether every column has a value for each of `size` replicates.
    pub(super) fn has_size(&self, size: u64) -> bool {
        self.columns.iter().all(|column| match column {
            Column::Constant(_) => true,
            Column::Numbers(all) | Column::Flags(all) | Column::Texts(_, all) => {
                all.len() as u64 == size
            }
        })
    }

    /// The values of each outcome, unless `rows` are none, or may hold a text, a remark or a flaw.
    pub(super) fn plain(&self, layout: &Layout, rows: Range<usize>) -> Option<Vec<Plain<'_>>> {
        let is_silent = |at: usize| matches!(self.columns[at], Column::Constant(Value::Number(_)));
        let has_no_remark = layout.remarks.iter().all(|remark| is_silent(remark.position));
        if rows.is_empty() || layout.flaw.is_some() || !has_no_remark {
            return None;
        }
        layout.outcomes.iter().map(|outcome| self.plain_outcome(outcome, rows.clone())).collect()
    }

    fn plain_outcome(&self, outcome: &Columns, mut rows: Range<usize>) -> Option<Plain<'_>> {
        let columns = outcome.positions.map(|at| at.map(|at| &self.columns[at]));
        if let [Some(Column::Flags(flags)), None, None, None, None, None, None, None] = columns {
            return Some(Plain::Flags(flags));
        }
        let mut fields = Fields([&[]; 8]);
        for (field, column) in fields.0.iter_mut().zip(columns) {
            *field = match column {
                None => &[],
                Some(Column::Numbers(numbers)) => numbers,
                Some(Column::Constant(Value::Number(number))) => std::slice::from_ref(number),
                Some(_) => return None,
            };
        }
        rows.all(|row| fields.record(row).flaw().is_none()).then_some(Plain::Records(fields))
    }
}

impl Column {
    pub(super) fn entry(&self, row: usize) -> Entry<'_> {
        match self {
            Self::Constant(value) => value.entry(),
            Self::Flags(flags) if !flags[row].is_nan() => Entry::Flag(flags[row] != 0.0),
            Self::Texts(levels, codes) if codes[row] >= 0.0 => {
                levels.get(codes[row] as usize).map_or(Entry::Number(f64::NAN), Value::entry)
            }
            Self::Numbers(numbers) => Entry::Number(numbers[row]),
            Self::Flags(_) | Self::Texts(..) => Entry::Number(f64::NAN),
        }
    }

    fn numbers_mut(&mut self) -> Option<&mut Vec<f64>> {
        match self {
            Self::Constant(_) => None,
            Self::Numbers(all) | Self::Flags(all) | Self::Texts(_, all) => Some(all),
        }
    }
}
