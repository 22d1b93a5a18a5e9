//! What a kernel implements to stand on the tape.

use std::any::Any;
use std::sync::Arc;

use replicarlo_numerics::lanes::{Job, Lanes, Mask};
use replicarlo_numerics::sampling::Stream;

use super::{Block, Blockwise, Slot, Vectors};
use crate::failure::Failure;

/// A computation on whole vectors, with a replicate in each lane. No lane may affect another.
///
/// Equal operations on equal inputs are computed once. One whose inputs the cell fixes is run
/// while checking, and one whose outputs nobody reads is never run.
pub(crate) trait Operation: PartialEq + Send + Sync + 'static {
    /// One thread's working memory, kept from batch to batch.
    type Scratch<V: Lanes>: Send + 'static;

    /// Whether an output that nothing reads may be empty, so that it need not be computed.
    const SKIPS_UNREAD: bool = false;

    fn scratch<V: Lanes>(&self) -> Self::Scratch<V>;

    /// Computes one batch, in a body wrapped in `vectorised!`. The inputs of a lane that failed
    /// earlier may be anything, and it must end promptly all the same.
    fn run<V: Lanes>(&self, scratch: &mut Self::Scratch<V>, frame: Frame<'_, V>);

    /// How long vectors can be given to it in blocks, if they can. It may still get them whole.
    fn blockwise(&self) -> Option<Blockwise> {
        None
    }

    /// Roughly how many vectors the scratch holds, for the limit on memory.
    fn scratch_len(&self) -> usize {
        0
    }

    /// Roughly the most arithmetic that it does beyond one pass over its inputs and outputs, for
    /// the limit on a replicate's work.
    fn work(&self) -> u64 {
        0
    }

    /// The number of the call whose stream it draws from.
    fn stream(&self) -> Option<usize> {
        None
    }
}

/// What an operation reads and writes in one batch.
pub(crate) struct Frame<'a, V: Lanes> {
    pub(crate) inputs: Inputs<'a, V>,
    /// They have the lengths that were asked for, or the block's, and hold stale numbers.
    pub(crate) outputs: &'a mut [Vec<V>],
    pub(crate) block: Block,
    pub(crate) failures: &'a mut Failures,
    /// Each lane's stream, for an operation that draws.
    pub(crate) stream: Option<&'a mut Stream<V>>,
}

/// An operation's inputs, in the order given. Those that the cell fixes are alike in all lanes.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a, V> {
    pub(super) buffers: &'a [Vec<V>],
    pub(super) slots: &'a [Slot],
}

impl<'a, V> Inputs<'a, V> {
    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &'a [V] {
        let slot = self.slots[index];
        &self.buffers[slot.register][slot.range()]
    }

    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = &'a [V]> {
        (0..self.len()).map(move |index| self.get(index))
    }

    /// The input at `index`, if there are so many.
    #[inline(always)]
    pub(crate) fn optional(&self, index: usize) -> Option<&'a [V]> {
        (index < self.len()).then(|| self.get(index))
    }

    /// The first `count` inputs, and the rest.
    #[inline(always)]
    pub(crate) fn split_at(&self, count: usize) -> (Self, Self) {
        let (buffers, (first, rest)) = (self.buffers, self.slots.split_at(count));
        (Self { buffers, slots: first }, Self { buffers, slots: rest })
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }
}

/// The failures of one batch, step by step.
#[derive(Debug, Default)]
pub(crate) struct Failures {
    /// The place on the tape of the operation that is running.
    pub(super) step: usize,
    pub(super) list: Vec<Failed>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Failed {
    pub(super) step: usize,
    /// A bit for each lane.
    pub(super) lanes: u32,
    pub(super) reason: Failure,
}

impl Failures {
    /// Fails the lanes in `mask`; a lane's first reason counts. Every method that depends on the
    /// operation is then missing in those lanes, whatever its outputs hold.
    #[inline(always)]
    pub(crate) fn fail<V: Lanes>(&mut self, mask: V::Mask, reason: impl Into<Failure>) {
        if mask.any() {
            self.list.push(Failed { step: self.step, lanes: mask.bits(), reason: reason.into() });
        }
    }
}

/// An [`Operation`] of any type.
pub(super) trait Erased: Any + Send + Sync {
    fn equals(&self, other: &dyn Erased) -> bool;

    /// A `Box<dyn Kernel<V>>`, for the `V` of `vectors`.
    fn kernel_at(self: Arc<Self>, vectors: Vectors) -> Box<dyn Any>;
}

impl<O: Operation> Erased for O {
    fn equals(&self, other: &dyn Erased) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }

    fn kernel_at(self: Arc<Self>, vectors: Vectors) -> Box<dyn Any> {
        vectors.dispatch(Instantiate(self))
    }
}

/// An operation with its scratch, in one type of lanes.
pub(super) trait Kernel<V: Lanes>: Send {
    fn run(&mut self, frame: Frame<'_, V>);
}

/// The kernel of `operation`, where `V` is the type of `vectors`.
pub(super) fn kernel<V: Lanes>(
    operation: &Arc<dyn Erased>,
    vectors: Vectors,
) -> Box<dyn Kernel<V>> {
    *operation.clone().kernel_at(vectors).downcast().expect("the vectors have one type")
}

struct Instantiate<O>(Arc<O>);

impl<O: Operation> Job for Instantiate<O> {
    type Output = Box<dyn Any>;

    fn run<V: Lanes>(self) -> Box<dyn Any> {
        let scratch = self.0.scratch::<V>();
        Box::new(Box::new(Instance::<O, V> { operation: self.0, scratch }) as Box<dyn Kernel<V>>)
    }
}

struct Instance<O: Operation, V: Lanes> {
    operation: Arc<O>,
    scratch: O::Scratch<V>,
}

impl<O: Operation, V: Lanes> Kernel<V> for Instance<O, V> {
    fn run(&mut self, frame: Frame<'_, V>) {
        self.operation.run(&mut self.scratch, frame);
    }
}
