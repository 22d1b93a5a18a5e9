//! Works out what each expression is in one cell, and records how to compute it.

mod call;
mod expect;
mod expression;

use std::collections::HashMap;

pub(crate) use self::call::{Call, Function};
pub(crate) use self::expect::{mismatch, quoted, within_length};
use crate::error::Checked;
use crate::syntax::Span;
use crate::tape::{Operation, Recorder, Slot};
use crate::value::{Numbers, Value};

/// The state of checking one cell.
#[derive(Default)]
pub(crate) struct Checker {
    pub(crate) recorder: Recorder,
    /// The experiment's `alpha`. Intervals have the level 1 - alpha.
    pub(crate) alpha: f64,
    /// The parameters, the file's columns and the entries so far.
    pub(crate) variables: HashMap<String, Value>,
    /// For each call of this entry that draws, where it begins and the number of its stream.
    pub(crate) streams: Vec<(usize, usize)>,
}

impl Checker {
    /// A slot that holds `values` in every replicate.
    pub(crate) fn constant(&mut self, values: Vec<f64>) -> Slot {
        self.recorder.constant(values)
    }

    /// The number `value`.
    pub(crate) fn scalar(&mut self, value: f64) -> Numbers {
        Numbers::vector(self.constant(vec![value]))
    }

    /// The numbers in `slot`, if the cell fixes them.
    pub(crate) fn fixed(&self, slot: Slot) -> Option<&[f64]> {
        self.recorder.fixed(slot)
    }

    /// Records `operation`, and gives a slot for each of its outputs, of the lengths in `lens`.
    pub(crate) fn emit<const N: usize>(
        &mut self,
        operation: impl Operation,
        inputs: &[Slot],
        lens: [usize; N],
        span: Span,
    ) -> Checked<[Slot; N]> {
        let outputs = self.recorder.record(operation, inputs, &lens, span)?;
        Ok(std::array::from_fn(|index| outputs[index]))
    }
}
