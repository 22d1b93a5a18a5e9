//! Runs a tape, batch by batch.

use std::mem::{swap, take};
use std::ops::Range;

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::sampling::{CallStreams, Stream};
use replicarlo_numerics::stream::Xoshiro;
use replicarlo_numerics::vectorised;

use super::buffers::{Buffer, Placed, Reach};
use super::operation::{Kernel, kernel};
use super::sweep::{BLOCK, Block, Stage, blocks};
use super::{Failures, Frame, Inputs, Lookahead, Slot, Tape, Vectors};
use crate::failure::Failure;

/// One thread's buffers and streams.
pub(crate) struct Machine<'a, V: Lanes> {
    tape: &'a Tape,
    kernels: Vec<Running<V>>,
    buffers: Vec<Vec<V>>,
    failures: Failures,
}

struct Running<V: Lanes> {
    kernel: Box<dyn Kernel<V>>,
    streams: Option<CallStreams<V>>,
    /// Where this batch's draws have got to.
    stream: Option<Stream<V>>,
    /// Where its inputs are. In a sweep that changes with each block.
    inputs: Vec<Slot>,
    /// Empty, but for the time that the step runs, when they change places with its buffers.
    outputs: Vec<Vec<V>>,
}

impl<'a, V: Lanes> Machine<'a, V> {
    /// `V` is the type of `vectors`, and `first` is call 0's stream in the first replicate.
    pub(crate) fn new(tape: &'a Tape, vectors: Vectors, first: Xoshiro) -> Self {
        let idle = tape.idle.lock().ok().and_then(|mut idle| idle.take()?.downcast().ok());
        let (mut kernels, buffers) = idle.map_or_else(|| memory(tape, vectors), |idle| *idle);
        for (running, step) in kernels.iter_mut().zip(&tape.steps) {
            running.streams = step.stream.map(|call| CallStreams::new(first, call as u64));
        }
        Self { tape, kernels, buffers, failures: Failures::default() }
    }

    /// Computes the next replicates, one in each lane.
    pub(crate) fn run_batch(&mut self) {
        vectorised!(V, {
            self.failures.list.clear();
            for (Stage { rows, places }, long) in self.tape.stages.iter().zip(&self.tape.windows) {
                let Some(rows) = *rows else {
                    for &place in places {
                        self.run_step(place, Block::WHOLE);
                    }
                    continue;
                };
                for block in blocks(0..rows, BLOCK) {
                    let mut ahead = Lookahead::after::<V>(&block, rows, places.len());
                    for &place in places {
                        self.run_block(place, block.clone(), rows);
                        ahead.fetch(Inputs { buffers: &self.buffers, slots: long }.iter());
                    }
                }
            }
            self.failures.list.sort_by_key(|failed| failed.step);
        })
    }

    #[inline(always)]
    fn run_block(&mut self, place: usize, block: Range<usize>, rows: usize) {
        let Placed { inputs, reaches, outputs, stores } = &self.tape.placed[place];
        let (start, len) = (block.start, block.len());
        let given = self.kernels[place].inputs.iter_mut();
        for (given, (&slot, reach)) in given.zip(inputs.iter().zip(reaches)) {
            *given = match reach {
                Reach::Whole => slot,
                Reach::Window => slot.part(start, len),
                Reach::Block => slot.part(0, len),
                Reach::Constant(values) => {
                    spread(
                        &values[slot.part(start, len).range()],
                        &mut self.buffers[slot.register],
                    );
                    Slot { start: 0, len, ..slot }
                }
            };
        }
        if self.tape.steps[place].gives_by_block() {
            for &(_, buffer) in outputs {
                self.buffers[buffer].resize(len, V::splat(0.0));
            }
        }
        self.run_step(place, Block { start, is_last: block.end == rows });
        for &(from, to) in stores {
            let [from, to] = self.buffers.get_disjoint_mut([from, to]).expect("they differ");
            to[block.clone()].copy_from_slice(from);
        }
    }

    #[inline(always)]
    fn run_step(&mut self, place: usize, block: Block) {
        let (running, outputs) = (&mut self.kernels[place], &self.tape.placed[place].outputs);
        if let (Some(streams), true) = (&mut running.streams, block.is_first()) {
            running.stream = Some(streams.next_batch());
        }
        self.failures.step = place;
        exchange(&mut running.outputs, &mut self.buffers, outputs);
        running.kernel.run(Frame {
            inputs: Inputs { buffers: &self.buffers, slots: &running.inputs },
            outputs: &mut running.outputs,
            block,
            failures: &mut self.failures,
            stream: running.stream.as_mut(),
        });
        exchange(&mut running.outputs, &mut self.buffers, outputs);
    }

    /// One of the tape's results, in the last batch.
    #[inline(always)]
    pub(crate) fn result(&self, slot: Slot) -> &[V] {
        &self.buffers[self.tape.locate(slot)][slot.range()]
    }

    /// Whether anything failed in the last batch.
    pub(crate) fn has_failures(&self) -> bool {
        !self.failures.list.is_empty()
    }

    /// What failed in `lane` of the last batch, and what depends on that.
    pub(crate) fn damage(&self, lane: usize) -> Damage<'a> {
        let mut damage = Damage { tape: self.tape, causes: Vec::new(), by_step: Vec::new() };
        let in_lane = self.failures.list.iter().filter(|failed| failed.lanes >> lane & 1 == 1);
        let mut in_lane = in_lane.peekable();
        if in_lane.peek().is_none() {
            return damage;
        }
        for (place, step) in self.tape.steps.iter().enumerate() {
            let sources = step.inputs.iter().filter_map(|slot| self.tape.producers[slot.register]);
            // A step that reads a failed one's outputs may fail too, which means nothing.
            let mut cause = sources.filter_map(|source| damage.by_step[source]).min();
            while let Some(failed) = in_lane.next_if(|failed| failed.step == place) {
                cause.get_or_insert_with(|| {
                    damage.causes.push(Cause { entry: step.entry, reason: failed.reason });
                    damage.causes.len() - 1
                });
            }
            damage.by_step.push(cause);
        }
        damage
    }
}

impl<V: Lanes> Drop for Machine<'_, V> {
    fn drop(&mut self) {
        if let (Ok(mut idle), false) = (self.tape.idle.lock(), std::thread::panicking()) {
            *idle = Some(Box::new((take(&mut self.kernels), take(&mut self.buffers))));
        }
    }
}

/// A machine's kernels and buffers.
fn memory<V: Lanes>(tape: &Tape, vectors: Vectors) -> (Vec<Running<V>>, Vec<Vec<V>>) {
    let kernels = tape.steps.iter().zip(&tape.placed).map(|(step, placed)| Running {
        kernel: kernel(&step.operation, vectors),
        streams: None,
        stream: None,
        inputs: placed.inputs.clone(),
        outputs: vec![Vec::new(); step.outputs.len()],
    });
    let buffers = tape.buffers.iter().map(|buffer| match buffer {
        Buffer::Fixed(values) => values.iter().map(|&value| V::splat(value)).collect(),
        Buffer::Reused { len } => zeros(*len),
    });
    (kernels.collect(), buffers.collect())
}

#[inline(always)]
fn exchange<V>(outputs: &mut [Vec<V>], buffers: &mut [Vec<V>], pairs: &[(usize, usize)]) {
    for &(output, buffer) in pairs {
        swap(&mut outputs[output], &mut buffers[buffer]);
    }
}

/// Puts each of `values` in all the lanes of a vector.
fn spread<V: Lanes>(values: &[f64], out: &mut Vec<V>) {
    vectorised!(V, {
        out.resize(values.len(), V::splat(0.0));
        for (out, &value) in out.iter_mut().zip(values) {
            *out = V::splat(value);
        }
    })
}

/// The failures of one replicate.
pub(crate) struct Damage<'a> {
    tape: &'a Tape,
    /// Those that no other brought about, earliest first.
    pub(crate) causes: Vec<Cause>,
    /// For each step, the earliest of them that it depends on.
    by_step: Vec<Option<usize>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Cause {
    /// The first entry to need the step that failed.
    pub(crate) entry: usize,
    pub(crate) reason: Failure,
}

impl Damage<'_> {
    /// The earliest failure that any of `results` depends on.
    pub(crate) fn behind(&self, results: impl IntoIterator<Item = Slot>) -> Option<Cause> {
        let steps = results.into_iter().filter_map(|slot| self.tape.producers[slot.register]);
        steps.filter_map(|step| *self.by_step.get(step)?).min().map(|cause| self.causes[cause])
    }
}
