//! Records operations as the checker meets them, sharing equal ones and folding fixed ones.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::text::grouped;
use replicarlo_common::{Hash, Hasher, limits};
use replicarlo_numerics::lanes::{Job, Lanes};

use super::Vectors;
use super::operation::{Erased, kernel};
use super::{Block, Blockwise, Failures, Frame, Inputs, Operation, Slot};
use crate::error::{Checked, Error};
use crate::syntax::Span;

/// Everything computed in one cell, whether or not it is needed.
#[derive(Default)]
pub(crate) struct Recorder {
    pub(super) registers: Vec<Register>,
    pub(super) steps: Vec<Step>,
    /// The entry being checked, which the steps that it adds remember.
    pub(crate) entry: usize,
    constants: HashMap<Hash, usize>,
    by_inputs: HashMap<Vec<Slot>, Vec<Step>>,
    /// The numbers in all constants.
    held: usize,
    /// The arithmetic done in folding.
    worked: u64,
}

pub(super) enum Register {
    Fixed(Arc<[f64]>),
    Computed { len: usize },
}

#[derive(Clone)]
pub(super) struct Step {
    pub(super) operation: Arc<dyn Erased>,
    pub(super) inputs: Vec<Slot>,
    pub(super) outputs: Vec<Slot>,
    pub(super) blockwise: Option<Blockwise>,
    pub(super) skips_unread: bool,
    pub(super) stream: Option<usize>,
    pub(super) scratch_len: usize,
    pub(super) work: u64,
    pub(super) entry: usize,
}

impl Recorder {
    /// A slot that holds `values` in every replicate.
    pub(crate) fn constant(&mut self, values: Vec<f64>) -> Slot {
        let mut hasher = Hasher::new("constant");
        // `floats` takes -0 for 0, but 1 / -0 is not 1 / 0.
        let zeros = values.iter().filter(|&&value| value == 0.0);
        let signs: Vec<_> = zeros.map(|zero| u8::from(zero.is_sign_negative())).collect();
        hasher.floats(&values).bytes(&signs);
        let len = values.len();
        self.worked = self.worked.saturating_add(4 * len as u64);
        let register = *self.constants.entry(hasher.finish()).or_insert_with(|| {
            self.held += len;
            self.registers.push(Register::Fixed(values.into()));
            self.registers.len() - 1
        });
        Slot { register, start: 0, len }
    }

    /// The numbers in `slot`, if the cell fixes them.
    pub(crate) fn fixed(&self, slot: Slot) -> Option<&[f64]> {
        match &self.registers[slot.register] {
            Register::Fixed(values) => Some(&values[slot.range()]),
            Register::Computed { .. } => (slot.len == 0).then_some(&[]),
        }
    }

    /// Records `operation`, and gives a slot for each of its outputs, of the lengths in `lens`.
    pub(crate) fn record<O: Operation>(
        &mut self,
        operation: O,
        inputs: &[Slot],
        lens: &[usize],
        span: Span,
    ) -> Checked<Vec<Slot>> {
        let step = Step {
            inputs: inputs.to_vec(),
            outputs: Vec::new(),
            blockwise: operation.blockwise(),
            skips_unread: O::SKIPS_UNREAD,
            stream: operation.stream(),
            scratch_len: operation.scratch_len(),
            work: operation.work(),
            entry: self.entry,
            operation: Arc::new(operation),
        };
        self.add(step, lens, span)
    }

    fn add(&mut self, mut step: Step, lens: &[usize], span: Span) -> Checked<Vec<Slot>> {
        let same = |other: &&Step| {
            other.operation.equals(&*step.operation)
                && other.outputs.iter().map(|slot| slot.len).eq(lens.iter().copied())
        };
        let candidates = self.by_inputs.get(&step.inputs).map_or(&[][..], Vec::as_slice);
        self.worked = self.worked.saturating_add(10 * candidates.len() as u64);
        if let Some(earlier) = candidates.iter().find(same) {
            return Ok(earlier.outputs.clone());
        }
        let sizes = step.inputs.iter().map(|slot| slot.len).chain(lens.iter().copied());
        let touched = sizes.fold(step.scratch_len, usize::saturating_add);
        step.work = step.work.saturating_add(touched as u64);
        if touched > limits::FORMULA_NUMBERS {
            return Err(too_large(span));
        }
        if step.stream.is_none() && step.inputs.iter().all(|&slot| self.fixed(slot).is_some()) {
            step.outputs = self.fold(&step, lens, span)?;
        } else {
            for &len in lens {
                step.outputs.push(Slot { register: self.registers.len(), start: 0, len });
                self.registers.push(Register::Computed { len });
            }
            self.steps.push(step.clone());
        }
        let outputs = step.outputs.clone();
        self.by_inputs.entry(step.inputs.clone()).or_default().push(step);
        self.within_limits(span).map(|()| outputs)
    }

    /// Runs the kernel itself, so that a function means the same on fixed and on random numbers.
    fn fold(&mut self, step: &Step, lens: &[usize], span: Span) -> Checked<Vec<Slot>> {
        self.spend(step.work, span)?;
        let inputs = step.inputs.iter().filter_map(|&slot| self.fixed(slot)).collect();
        let vectors = Vectors::narrow();
        let (outputs, failures) = vectors.dispatch(Fold { step, inputs, lens, vectors });
        if let Some(failed) = failures.list.first() {
            let remedy = "change what it is given, since every replicate would fail here";
            return Err(Error::new(span, failed.reason.to_string(), remedy));
        }
        Ok(outputs.into_iter().map(|values| self.constant(values)).collect())
    }

    /// Counts `work` that checking is about to do, so that checking always ends soon.
    pub(crate) fn spend(&mut self, work: u64, span: Span) -> Checked<()> {
        self.worked = self.worked.saturating_add(work);
        self.within_limits(span)
    }

    /// Counts memory that checking keeps beside the constants, as so many numbers.
    pub(crate) fn hold(&mut self, numbers: usize, span: Span) -> Checked<()> {
        self.held = self.held.saturating_add(numbers);
        self.within_limits(span)
    }

    fn within_limits(&self, span: Span) -> Checked<()> {
        if self.held > limits::FORMULA_NUMBERS {
            return Err(too_large(span));
        }
        let message = if self.registers.len() > limits::FORMULA_VALUES {
            format!("the model has more than {} values", grouped(limits::FORMULA_VALUES as u64))
        } else if self.worked > limits::FORMULA_FIXED_STEPS {
            let most = grouped(limits::FORMULA_FIXED_STEPS);
            format!("what the cell fixes takes more than {most} steps to compute")
        } else {
            return Ok(());
        };
        Err(Error::new(span, message, "make the model smaller, or use `kind = \"r\"`"))
    }
}

fn too_large(span: Span) -> Error {
    let most = grouped(limits::FORMULA_NUMBERS as u64);
    let message = format!("a replicate would hold more than {most} numbers at once");
    Error::new(span, message, "use shorter or fewer vectors")
}

struct Fold<'a> {
    step: &'a Step,
    inputs: Vec<&'a [f64]>,
    lens: &'a [usize],
    vectors: Vectors,
}

impl Job for Fold<'_> {
    type Output = (Vec<Vec<f64>>, Failures);

    fn run<V: Lanes>(self) -> Self::Output {
        let spread = |values: &&[f64]| values.iter().map(|&value| V::splat(value)).collect();
        let buffers: Vec<Vec<V>> = self.inputs.iter().map(spread).collect();
        let whole = |register: usize| Slot { register, start: 0, len: buffers[register].len() };
        let slots: Vec<_> = (0..buffers.len()).map(whole).collect();
        let mut outputs: Vec<Vec<V>> =
            self.lens.iter().map(|&len| vec![V::splat(0.0); len]).collect();
        let mut failures = Failures::default();
        kernel::<V>(&self.step.operation, self.vectors).run(Frame {
            inputs: Inputs { buffers: &buffers, slots: &slots },
            outputs: &mut outputs,
            block: Block::WHOLE,
            failures: &mut failures,
            stream: None,
        });
        let first_lane = |output: &[V]| output.iter().map(|value| value.lanes()[0]).collect();
        (outputs.iter().map(|output| first_lane(output)).collect(), failures)
    }
}
