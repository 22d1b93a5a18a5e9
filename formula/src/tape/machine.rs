//! Runs a tape, batch by batch.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::sampling::CallStreams;
use replicarlo_numerics::stream::Xoshiro;

use super::layout::Buffer;
use super::operation::{Kernel, kernel};
use super::{Failures, Frame, Inputs, Slot, Tape, Vectors};
use crate::failure::Failure;

/// One thread's buffers and streams.
pub(crate) struct Machine<'a, V: Lanes> {
    tape: &'a Tape,
    kernels: Vec<Running<V>>,
    buffers: Vec<Box<[V]>>,
    failures: Failures,
}

struct Running<V: Lanes> {
    kernel: Box<dyn Kernel<V>>,
    streams: Option<CallStreams<V>>,
    /// Empty, but for the time that the step runs, when they change places with its buffers.
    outputs: Vec<Box<[V]>>,
}

impl<'a, V: Lanes> Machine<'a, V> {
    /// `V` is the type of `vectors`, and `first` is call 0's stream in the first replicate.
    pub(crate) fn new(tape: &'a Tape, vectors: Vectors, first: Xoshiro) -> Self {
        let kernels = tape.steps.iter().map(|(step, _)| Running {
            kernel: kernel(&step.operation, vectors),
            streams: step.stream.map(|call| CallStreams::new(first, call as u64)),
            outputs: vec![Box::default(); step.outputs.len()],
        });
        let buffers = tape.buffers.iter().map(|buffer| match buffer {
            Buffer::Fixed(values) => values.iter().map(|&value| V::splat(value)).collect(),
            Buffer::Reused { len } => vec![V::splat(0.0); *len].into(),
        });
        let failures = Failures::default();
        Self { tape, kernels: kernels.collect(), buffers: buffers.collect(), failures }
    }

    /// Computes the next replicates, one in each lane.
    pub(crate) fn run_batch(&mut self) {
        self.failures.list.clear();
        let steps = self.tape.steps.iter().zip(&mut self.kernels);
        for (place, ((step, wanted), running)) in steps.enumerate() {
            exchange(&mut running.outputs, &mut self.buffers, &step.outputs);
            self.failures.step = place;
            let stream = running.streams.as_mut().map(CallStreams::next_batch);
            running.kernel.run(Frame {
                inputs: Inputs { buffers: &self.buffers, slots: &step.inputs },
                outputs: &mut running.outputs,
                wanted,
                failures: &mut self.failures,
                stream: stream.as_ref(),
            });
            exchange(&mut running.outputs, &mut self.buffers, &step.outputs);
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

    /// What failed in `lane` of the last batch, and what depends on that.
    pub(crate) fn damage(&self, lane: usize) -> Damage<'a> {
        let mut damage = Damage { tape: self.tape, causes: Vec::new(), by_step: Vec::new() };
        let in_lane = self.failures.list.iter().filter(|failed| failed.lanes >> lane & 1 == 1);
        let mut in_lane = in_lane.peekable();
        if in_lane.peek().is_none() {
            return damage;
        }
        for (place, sources) in self.tape.sources.iter().enumerate() {
            // A step that reads a failed one's outputs may fail too, which means nothing.
            let mut cause = sources.iter().filter_map(|&source| damage.by_step[source]).min();
            while let Some(failed) = in_lane.next_if(|failed| failed.step == place) {
                cause.get_or_insert_with(|| {
                    let entry = self.tape.steps[place].0.entry;
                    damage.causes.push(Cause { entry, reason: failed.reason });
                    damage.causes.len() - 1
                });
            }
            damage.by_step.push(cause);
        }
        damage
    }
}

#[inline(always)]
fn exchange<V>(outputs: &mut [Box<[V]>], buffers: &mut [Box<[V]>], slots: &[Slot]) {
    for (output, slot) in outputs.iter_mut().zip(slots) {
        std::mem::swap(output, &mut buffers[slot.register]);
    }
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
