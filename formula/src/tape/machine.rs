//! Lays out the steps that some results need, and runs them batch by batch.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_numerics::lanes::{Job, Lanes, Level, Words};
use replicarlo_numerics::stream::{Starts, Xoshiro};

use super::operation::{Kernel, kernel};
use super::recorder::{Register, Step};
use super::{Failures, Frame, Inputs, Recorder, Slot};
use crate::failure::Failure;

/// The vectors that [`Starts`] keeps for one stream.
const STREAM_LEN: usize = 2048;
/// With more memory than this, a tape gains nothing from the widest lanes.
const WIDE_BYTES: usize = 16 << 20;

/// The steps that some results need, with a buffer for each of their values.
pub(crate) struct Tape {
    /// Their slots name buffers, not the recorder's registers.
    steps: Vec<(Step, Vec<bool>)>,
    buffers: Vec<Buffer>,
    /// The buffer of each register that is needed.
    placed: Vec<Option<usize>>,
    /// For each register, the place in `steps` of the one that computes it.
    producers: Vec<Option<usize>>,
    /// For each step, those whose outputs it reads.
    sources: Vec<Vec<usize>>,
}

enum Buffer {
    Fixed(Arc<[f64]>),
    Reused { len: usize },
}

impl Tape {
    /// The tape that computes `results`. A buffer is used again once its value is no longer
    /// needed, which keeps a replicate in the CPU's nearest caches.
    pub(crate) fn new(recorder: &Recorder, results: &[Slot]) -> Self {
        let registers = &recorder.registers;
        let mut last_read = vec![None; registers.len()];
        results.iter().for_each(|slot| last_read[slot.register] = Some(usize::MAX));
        let mut needed = Vec::new();
        for (place, step) in recorder.steps.iter().enumerate().rev() {
            if step.outputs.iter().any(|slot| last_read[slot.register].is_some()) {
                needed.push((place, step));
                for slot in &step.inputs {
                    last_read[slot.register].get_or_insert(place);
                }
            }
        }

        let (steps, buffers, sources) = Default::default();
        let (placed, producers) = (vec![None; registers.len()], vec![None; registers.len()]);
        let mut tape = Self { steps, buffers, placed, producers, sources };
        for (index, register) in registers.iter().enumerate() {
            if let (Register::Fixed(values), Some(_)) = (register, last_read[index]) {
                tape.placed[index] = Some(tape.buffers.len());
                tape.buffers.push(Buffer::Fixed(values.clone()));
            }
        }
        let mut free: HashMap<usize, Vec<usize>> = HashMap::new();
        for (place, step) in needed.into_iter().rev() {
            for &Slot { register, len, .. } in &step.outputs {
                let buffer = free.get_mut(&len).and_then(Vec::pop).unwrap_or_else(|| {
                    tape.buffers.push(Buffer::Reused { len });
                    tape.buffers.len() - 1
                });
                tape.placed[register] = Some(buffer);
                tape.producers[register] = Some(tape.steps.len());
            }
            let locate = |slots: &[Slot]| slots.iter().map(|&slot| tape.locate(slot)).collect();
            let (inputs, outputs) = (locate(&step.inputs), locate(&step.outputs));
            let wanted = step.outputs.iter().map(|slot| last_read[slot.register].is_some());
            tape.steps.push((Step { inputs, outputs, ..step.clone() }, wanted.collect()));
            tape.sources
                .push(step.inputs.iter().filter_map(|s| tape.producers[s.register]).collect());
            for &Slot { register, .. } in step.inputs.iter().chain(&step.outputs) {
                let done = last_read[register].is_none_or(|last| last == place);
                if let (true, Register::Computed { len }) = (done, &registers[register]) {
                    free.entry(*len).or_default().extend(tape.placed[register]);
                    // An input that is given twice is freed once.
                    last_read[register] = Some(usize::MAX);
                }
            }
        }
        tape
    }

    fn locate(&self, slot: Slot) -> Slot {
        Slot {
            register: self.placed[slot.register].expect("the slot is among the results"),
            ..slot
        }
    }

    /// For each step, whether any of `results` depends on it.
    pub(crate) fn steps_behind(&self, results: &[Slot]) -> Vec<bool> {
        let mut behind = vec![false; self.steps.len()];
        results
            .iter()
            .filter_map(|slot| self.producers[slot.register])
            .for_each(|s| behind[s] = true);
        for step in (0..behind.len()).rev() {
            if behind[step] {
                self.sources[step].iter().for_each(|&source| behind[source] = true);
            }
        }
        behind
    }

    /// The entry in which `step` first appeared.
    pub(crate) fn entry_of(&self, step: usize) -> usize {
        self.steps[step].0.entry
    }

    /// How many numbers a replicate holds at once.
    pub(crate) fn memory(&self) -> usize {
        let buffers = self.buffers.iter().map(|buffer| match buffer {
            Buffer::Fixed(values) => values.len(),
            Buffer::Reused { len } => *len,
        });
        let scratch = self
            .steps
            .iter()
            .map(|(step, _)| step.scratch_len + if step.stream.is_some() { STREAM_LEN } else { 0 });
        buffers.chain(scratch).sum()
    }

    /// Roughly the most arithmetic that a replicate takes.
    pub(crate) fn work(&self) -> u64 {
        self.steps.iter().map(|(step, _)| step.work).fold(0, u64::saturating_add)
    }

    /// The level to run at.
    pub(crate) fn level(&self) -> Level {
        let level = Level::current();
        let bytes = self.memory() * level.dispatch(Width) * size_of::<f64>();
        if bytes > WIDE_BYTES { narrow_level() } else { level }
    }
}

struct Width;

impl Job for Width {
    type Output = usize;

    fn run<V: Lanes>(self) -> usize {
        V::WIDTH
    }
}

/// The current level, or else the fastest that has only four lanes.
pub(super) fn narrow_level() -> Level {
    let is_narrow = |level: &Level| level.dispatch(Width) <= 4;
    let current = Some(Level::current()).filter(is_narrow);
    current.or_else(|| Level::available().into_iter().find(is_narrow)).unwrap_or(Level::current())
}

/// One thread's buffers and streams.
pub(crate) struct Machine<'a, V: Lanes> {
    tape: &'a Tape,
    kernels: Vec<Running<V>>,
    buffers: Vec<Vec<V>>,
    /// The outputs of the step that is running, taken out of `buffers`.
    outputs: Vec<Vec<V>>,
    failures: Failures,
}

struct Running<V: Lanes> {
    kernel: Box<dyn Kernel<V>>,
    starts: Option<Starts<V>>,
}

impl<'a, V: Lanes> Machine<'a, V> {
    /// `V` is the vector type of `level`, and `first` is call 0's stream in the first replicate.
    pub(crate) fn new(tape: &'a Tape, level: Level, first: Xoshiro) -> Self {
        let calls = tape.steps.iter().filter_map(|(step, _)| step.stream).max().unwrap_or(0);
        // Jumps commute, and a long jump is 2^64 short ones.
        let long_jump = |state: &Xoshiro| Some(state.jumped(1 << 63).jumped(1 << 63));
        let streams: Vec<_> =
            std::iter::successors(Some(first), long_jump).take(calls + 1).collect();
        let kernels = tape.steps.iter().map(|(step, _)| Running {
            kernel: kernel(&step.operation, level),
            starts: step.stream.map(|call| Starts::new(streams[call])),
        });
        let buffers = tape.buffers.iter().map(|buffer| match buffer {
            Buffer::Fixed(values) => values.iter().map(|&value| V::splat(value)).collect(),
            Buffer::Reused { len } => vec![V::splat(0.0); *len],
        });
        let (outputs, failures) = Default::default();
        Self { tape, kernels: kernels.collect(), buffers: buffers.collect(), outputs, failures }
    }

    /// Computes the next replicates, one in each lane.
    pub(crate) fn run_batch(&mut self) {
        self.failures.list.clear();
        let steps = self.tape.steps.iter().zip(&mut self.kernels);
        for (place, ((step, wanted), running)) in steps.enumerate() {
            for slot in &step.outputs {
                self.outputs.push(std::mem::take(&mut self.buffers[slot.register]));
            }
            self.failures.step = place;
            running.kernel.run(Frame {
                inputs: Inputs { buffers: &self.buffers, slots: &step.inputs },
                outputs: &mut self.outputs,
                wanted,
                failures: &mut self.failures,
                stream: running.starts.as_mut().map_or([V::Words::splat(0); 4], Starts::take),
            });
            for (slot, output) in step.outputs.iter().zip(self.outputs.drain(..)) {
                self.buffers[slot.register] = output;
            }
        }
    }

    /// One of the tape's results, in the last batch.
    #[inline(always)]
    pub(crate) fn result(&self, slot: Slot) -> &[V] {
        &self.buffers[self.tape.locate(slot).register][slot.range()]
    }

    /// Whether anything failed in the last batch.
    pub(crate) fn has_failures(&self) -> bool {
        !self.failures.list.is_empty()
    }

    /// The steps that failed in `lane` of the last batch, earliest first.
    pub(crate) fn failures(&self, lane: usize) -> impl Iterator<Item = (usize, Failure)> {
        let in_lane = self.failures.list.iter().filter(move |failed| failed.lanes >> lane & 1 == 1);
        in_lane.map(|failed| (failed.step, failed.reason))
    }
}
