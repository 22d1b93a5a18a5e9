//! Picks the steps that some results need, and orders them.

use std::any::Any;
use std::collections::HashSet;
use std::sync::Mutex;

use super::buffers::{Buffer, Placed, Placing, windows};
use super::recorder::Step;
use super::sweep::{Stage, stages};
use super::{Recorder, Slot};

/// The vectors that the machine keeps for one stream.
const STREAM_LEN: usize = 2048;

/// The steps that some results need, with a buffer for each of their values.
pub(crate) struct Tape {
    /// In the order in which they were recorded.
    pub(super) steps: Vec<Step>,
    /// Where each of them reads and writes.
    pub(super) placed: Vec<Placed>,
    /// The order in which they run.
    pub(super) stages: Vec<Stage>,
    /// For each stage, the whole vectors that it reads or writes block by block.
    pub(super) windows: Vec<Vec<Slot>>,
    pub(super) buffers: Vec<Buffer>,
    /// The buffer of each register that is held whole.
    whole: Vec<Option<usize>>,
    /// For each register, the place in `steps` of the one that computes it.
    pub(super) producers: Vec<Option<usize>>,
    /// The memory of the last machine to finish. The next portion need not ask the system for it.
    pub(super) idle: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Tape {
    /// The tape that computes `results`, and also the values in `computed` without keeping them.
    pub(crate) fn new(recorder: &Recorder, results: &[Slot], computed: &[Slot]) -> Self {
        let mut read: HashSet<_> = results.iter().chain(computed).map(|s| s.register).collect();
        let mut steps = Vec::new();
        for step in recorder.steps.iter().rev() {
            if step.outputs.iter().any(|slot| read.contains(&slot.register)) {
                read.extend(step.inputs.iter().map(|slot| slot.register));
                steps.push(step.clone());
            }
        }
        steps.reverse();

        let mut producers = vec![None; recorder.registers.len()];
        for (place, step) in steps.iter().enumerate() {
            step.outputs.iter().for_each(|slot| producers[slot.register] = Some(place));
        }
        let stages = stages(&steps);
        let Placing { placed, buffers, whole, .. } =
            Placing::of(&recorder.registers, &steps, &stages, results);
        let windows = stages.iter().map(|stage| windows(stage, &placed)).collect();
        Self { steps, placed, stages, windows, buffers, whole, producers, idle: Mutex::default() }
    }

    /// The buffer that holds the register of `slot`.
    pub(super) fn locate(&self, slot: Slot) -> usize {
        self.whole[slot.register].expect("the slot is among the results")
    }

    /// How many numbers a replicate holds at once.
    pub(crate) fn memory(&self) -> usize {
        self.numbers() + STREAM_LEN * self.steps.iter().filter_map(|step| step.stream).count()
    }

    /// The same without the streams, which are seldom read.
    pub(super) fn numbers(&self) -> usize {
        let buffers = self.buffers.iter().map(|buffer| match buffer {
            Buffer::Fixed(values) => values.len(),
            Buffer::Reused { len } => *len,
        });
        buffers.chain(self.steps.iter().map(|step| step.scratch_len)).sum()
    }

    /// Roughly the most arithmetic that a replicate takes.
    pub(crate) fn work(&self) -> u64 {
        self.steps.iter().map(|step| step.work).fold(0, u64::saturating_add)
    }
}
