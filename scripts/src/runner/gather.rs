//! Collects a program's answers to the calls that a range of replicates needs.
//!
//! A call of the function computes one replicate, or with `batch` that many. A batch is always
//! computed whole, and only its replicates within the range are kept.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::limits;
use replicarlo_common::rows::{Outcome, Rows};

use super::block::{Block, Column};
use super::filing::Filing;
use super::layout::{FIELDS, Layout};
use super::protocol::Violation;
use super::value::Value;
use crate::model::Truths;

pub(super) struct Gatherer {
    filing: Filing,
    /// One past the last replicate wanted.
    end: u64,
    /// The replicates of a call.
    size: u64,
    /// The call whose answer is due, and its warnings so far.
    next: u64,
    warnings: Vec<String>,
    /// The fields of outcomes that a batch has given as one value for all its replicates.
    constants: HashMap<(Arc<str>, &'static str), Value>,
    message_bytes: usize,
    /// The traceback of the first failure.
    pub(super) detail: Option<String>,
}

impl Gatherer {
    pub(super) fn new(range: Range<u64>, size: u64, alpha: f64, truths: Truths) -> Self {
        let (warnings, constants, message_bytes, detail) = Default::default();
        let (filing, next) = (Filing::new(range.start, alpha, truths), range.start / size);
        Self { filing, end: range.end, size, next, warnings, constants, message_bytes, detail }
    }

    /// The call whose answer is due.
    pub(super) fn next(&self) -> u64 {
        self.next
    }

    /// The calls that are still to be answered.
    pub(super) fn calls(&self) -> Range<u64> {
        self.next..self.end.div_ceil(self.size)
    }

    /// The size that the finished rows would have.
    pub(super) fn bytes(&self) -> usize {
        let rows = &self.filing.rows;
        let columns = rows.outcomes.iter().flat_map(Outcome::all_columns);
        8 * rows.len * columns.filter(|column| !column.is_empty()).count() + self.message_bytes
    }

    /// Counts a warning of the call that is due.
    pub(super) fn warn(&mut self, text: String) {
        if self.warnings.len() < limits::REPLICATE_WARNINGS && !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    /// Forgets the warnings of an attempt that did not finish.
    pub(super) fn abandon(&mut self) {
        self.warnings.clear();
    }

    pub(super) fn fail(&mut self, text: &str, detail: String) {
        self.detail.get_or_insert(detail);
        for _ in self.answer(text.len()) {
            self.filing.fail(text);
        }
    }

    pub(super) fn add_row(
        &mut self,
        layout: &Arc<Layout>,
        values: &[Value],
    ) -> Result<(), Violation> {
        check_width(layout, values.len())?;
        let text_bytes = layout.remarks.len() * limits::MESSAGE_BYTES / 10;
        self.answer(text_bytes).try_for_each(|_| self.filing.add(layout, |at| values[at].entry()))
    }

    pub(super) fn add_block(
        &mut self,
        layout: &Arc<Layout>,
        block: &Block,
    ) -> Result<(), Violation> {
        check_width(layout, block.columns.len())?;
        if !block.has_size(self.size) {
            return Err(format!("a batch does not have {} replicates", self.size));
        }
        self.check_constants(layout, block)?;
        let rows = self.answer(layout.remarks.len() * limits::MESSAGE_BYTES / 10);
        self.filing.add_block(layout, block, rows)
    }

    pub(super) fn finish(self) -> Rows {
        self.filing.finish()
    }

    /// Moves past the call that is due, giving its warnings to each of its replicates that is
    /// wanted. Returns those replicates' positions in the call.
    fn answer(&mut self, text_bytes: usize) -> Range<usize> {
        let (first, rows) = (self.next * self.size, &mut self.filing.rows);
        let wanted = rows.range().end..self.end.min(first + self.size);
        let text_bytes = self.warnings.iter().map(String::len).chain([text_bytes]);
        let text_bytes: usize = text_bytes.map(|bytes| bytes.min(limits::MESSAGE_BYTES)).sum();
        self.message_bytes += text_bytes * (wanted.end - wanted.start) as usize;
        for replicate in wanted.clone().filter(|_| !self.warnings.is_empty()) {
            self.warnings.iter().for_each(|text| rows.warn(None, replicate, text));
        }
        self.warnings.clear();
        self.next += 1;
        (wanted.start - first) as usize..(wanted.end - first) as usize
    }

    /// One value that differs from batch to batch is a summary of the batch. Counting it for each
    /// replicate would make the Monte Carlo errors far too small.
    fn check_constants(&mut self, layout: &Layout, block: &Block) -> Result<(), Violation> {
        for outcome in layout.outcomes.iter().filter(|_| self.size > 1) {
            for (field, at) in FIELDS.into_iter().zip(outcome.positions) {
                let Some(Column::Constant(value)) = at.map(|at| &block.columns[at]) else {
                    continue;
                };
                let is_missing = matches!(value, Value::Number(number) if number.is_nan());
                let earlier = self.constants.entry((outcome.name.clone(), field));
                if !is_missing && earlier.or_insert(value.clone()) != value {
                    let what = if field == "estimate" { "value" } else { field };
                    return Err(format!(
                        "the outcome `{}` has one {what} for a whole batch, and it varies; give it \
                         one for each replicate, `size` in all",
                        outcome.name
                    ));
                }
            }
        }
        Ok(())
    }
}

fn check_width(layout: &Layout, given: usize) -> Result<(), Violation> {
    match layout.width {
        wanted if wanted == given => Ok(()),
        wanted => Err(format!("a row has {given} values, where @columns named {wanted}")),
    }
}
