//! A flat list of whole-vector operations, and the machine that runs it in lanes.

mod buffers;
mod layout;
mod lookahead;
mod machine;
mod operation;
mod recorder;
mod sweep;
mod vectors;

pub(crate) use self::layout::Tape;
pub(crate) use self::lookahead::Lookahead;
pub(crate) use self::machine::{Cause, Machine};
pub(crate) use self::operation::{Failures, Frame, Inputs, Operation};
pub(crate) use self::recorder::Recorder;
pub(crate) use self::sweep::{BLOCK, Block, Blockwise, SHORT, blocks};
pub(crate) use self::vectors::Vectors;

/// Where some consecutive numbers are kept: the whole or a part of a constant or of an
/// operation's output. Equal slots hold equal numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    register: usize,
    start: usize,
    len: usize,
}

impl Slot {
    pub(crate) fn len(self) -> usize {
        self.len
    }

    /// `len` of these numbers, from `start` on. Nothing is copied.
    pub(crate) fn part(self, start: usize, len: usize) -> Self {
        assert!(start + len <= self.len, "a part lies within its slot");
        Self { register: self.register, start: self.start + start, len }
    }

    fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.len
    }
}
