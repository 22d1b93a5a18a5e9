//! Works out what each expression is in one cell, and records how to compute it.

mod call;
mod expect;
mod expression;

use std::collections::{BTreeMap, HashMap, HashSet};

pub(crate) use self::call::{Call, Function};
pub(crate) use self::expect::{mismatch, quoted, within_length};
pub(crate) use self::expression::Unusable;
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
    pub(crate) variables: BTreeMap<String, Value>,
    /// Names that are refused for now, whether or not they are among the variables.
    pub(crate) unusable: HashMap<String, Unusable>,
    /// The number of each drawing call's stream, by its entry and its place there.
    pub(crate) streams: HashMap<(usize, Span), usize>,
    /// The masks of selections whose elements all come first, as those of `sort` do.
    pub(crate) leading: HashSet<Slot>,
    /// The values of calls and indices, by their entry and their place there.
    known: HashMap<(usize, Span), Value>,
}

impl Checker {
    pub(crate) fn new(alpha: f64, streams: HashMap<(usize, Span), usize>) -> Self {
        Self { alpha, streams, ..Self::default() }
    }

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
