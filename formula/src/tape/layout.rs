//! Picks the steps that some results need, and gives their values buffers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::recorder::{Register, Step};
use super::{Recorder, Slot};

/// The vectors that the machine keeps for one stream.
const STREAM_LEN: usize = 2048;

/// The steps that some results need, with a buffer for each of their values.
pub(crate) struct Tape {
    /// Their slots name buffers, not the recorder's registers. With each, which outputs are read.
    pub(super) steps: Vec<(Step, Vec<bool>)>,
    pub(super) buffers: Vec<Buffer>,
    /// The buffer of each register that is needed.
    placed: Vec<Option<usize>>,
    /// For each register, the place in `steps` of the one that computes it.
    pub(super) producers: Vec<Option<usize>>,
    /// For each step, those whose outputs it reads.
    pub(super) sources: Vec<Vec<usize>>,
}

pub(super) enum Buffer {
    Fixed(Arc<[f64]>),
    Reused { len: usize },
}

impl Tape {
    /// The tape that computes `results`, and also the values in `computed` without keeping
    /// them. A buffer is used again once its value is no longer needed, which keeps a replicate
    /// in the CPU's nearest caches.
    pub(crate) fn new(recorder: &Recorder, results: &[Slot], computed: &[Slot]) -> Self {
        let registers = &recorder.registers;
        let mut last_read = vec![None; registers.len()];
        results.iter().for_each(|slot| last_read[slot.register] = Some(usize::MAX));
        let mut needed = Vec::new();
        let computed: HashSet<_> = computed.iter().map(|slot| slot.register).collect();
        for (place, step) in recorder.steps.iter().enumerate().rev() {
            for slot in step.outputs.iter().filter(|slot| computed.contains(&slot.register)) {
                last_read[slot.register].get_or_insert(place);
            }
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

    pub(super) fn locate(&self, slot: Slot) -> Slot {
        Slot {
            register: self.placed[slot.register].expect("the slot is among the results"),
            ..slot
        }
    }

    /// How many numbers a replicate holds at once.
    pub(crate) fn memory(&self) -> usize {
        let streams = self.steps.iter().filter(|(step, _)| step.stream.is_some());
        self.numbers() + STREAM_LEN * streams.count()
    }

    /// The same without the streams, which are seldom read.
    pub(super) fn numbers(&self) -> usize {
        let buffers = self.buffers.iter().map(|buffer| match buffer {
            Buffer::Fixed(values) => values.len(),
            Buffer::Reused { len } => *len,
        });
        buffers.chain(self.steps.iter().map(|(step, _)| step.scratch_len)).sum()
    }

    /// Roughly the most arithmetic that a replicate takes.
    pub(crate) fn work(&self) -> u64 {
        self.steps.iter().map(|(step, _)| step.work).fold(0, u64::saturating_add)
    }
}
