//! Groups the steps on long vectors into sweeps, which go through the rows a block at a time.
//!
//! A block stays in the CPU's nearest cache from one step to the next, and a vector that only its
//! own sweep reads is never held whole.

use std::collections::HashSet;
use std::ops::Range;

use super::Slot;
use super::recorder::Step;

/// Vectors of up to so many rows are taken whole. The last bits of sums depend on this.
pub(crate) const SHORT: usize = 512;
/// The rows of a block. It is even, since normals come in pairs. Sums depend on it too.
pub(crate) const BLOCK: usize = 128;

/// `rows`, in pieces of `len` and a last one that may be shorter.
#[inline(always)]
pub(crate) fn blocks(rows: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    let end = rows.end;
    rows.step_by(len).map(move |start| start..end.min(start + len))
}

/// How an operation can be given its rows block by block, in order.
#[derive(Clone, Copy)]
pub(crate) struct Blockwise {
    /// So many inputs at the start are given whole, as any single number is.
    pub(crate) whole_inputs: usize,
    /// Whether its outputs keep their numbers from block to block, and are due after the last.
    /// Otherwise each has a number for each row of the block.
    pub(crate) reduces: bool,
}

impl Blockwise {
    pub(crate) const MAP: Self = Self { whole_inputs: 0, reduces: false };
    pub(crate) const REDUCTION: Self = Self { whole_inputs: 0, reduces: true };
}

/// Which of its rows an operation is given.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) start: usize,
    pub(crate) is_last: bool,
}

impl Block {
    pub(super) const WHOLE: Self = Self { start: 0, is_last: true };

    #[inline(always)]
    pub(crate) fn is_first(self) -> bool {
        self.start == 0
    }
}

/// Steps that run together: a sweep, or else steps that each take their vectors whole.
pub(super) struct Stage {
    /// The rows of a sweep.
    pub(super) rows: Option<usize>,
    pub(super) places: Vec<usize>,
}

impl Step {
    /// Its rows, if it is given them in blocks. That depends on no other step.
    fn swept_rows(&self) -> Option<usize> {
        let Blockwise { whole_inputs, reduces } = self.blockwise?;
        let mut lens = self.inputs[whole_inputs..].iter().map(|slot| slot.len);
        let rows = if reduces { lens.clone().max()? } else { self.outputs[0].len };
        (rows > SHORT && lens.all(|len| len == rows || len == 1)).then_some(rows)
    }

    /// Whether a sweep gives it only a block of the input at `index`.
    pub(super) fn takes_by_block(&self, index: usize) -> bool {
        self.blockwise.is_some_and(|way| index >= way.whole_inputs) && self.inputs[index].len > 1
    }

    /// Whether a sweep gets its outputs block by block.
    pub(super) fn gives_by_block(&self) -> bool {
        self.blockwise.is_some_and(|way| !way.reduces)
    }
}

/// A sweep that more steps may join.
#[derive(Default)]
struct Open {
    rows: usize,
    places: Vec<usize>,
    /// The registers that it computes, and those of its outputs that come block by block.
    registers: HashSet<usize>,
    by_block: HashSet<Slot>,
}

/// The order in which to run `steps`. A sweep is put off until a step needs all of some output.
pub(super) fn stages(steps: &[Step]) -> Vec<Stage> {
    let (mut stages, mut open) = (Vec::new(), Vec::<Open>::new());
    let close = |Open { rows, places, .. }| Stage { rows: Some(rows), places };
    for (place, step) in steps.iter().enumerate() {
        let rows = step.swept_rows();
        let must_end = |sweep: &mut Open| {
            step.inputs.iter().enumerate().any(|(index, slot)| {
                let follows = rows.is_some() && step.takes_by_block(index);
                sweep.registers.contains(&slot.register)
                    && !(follows && sweep.by_block.contains(slot))
            })
        };
        stages.extend(open.extract_if(.., must_end).map(close));
        match (rows, stages.last_mut()) {
            (None, Some(Stage { rows: None, places })) => places.push(place),
            (None, _) => stages.push(Stage { rows, places: vec![place] }),
            (Some(rows), _) => {
                let at = open.iter().position(|sweep| sweep.rows == rows).unwrap_or_else(|| {
                    open.push(Open { rows, ..Open::default() });
                    open.len() - 1
                });
                open[at].places.push(place);
                open[at].registers.extend(step.outputs.iter().map(|slot| slot.register));
                open[at].by_block.extend(step.outputs.iter().filter(|_| step.gives_by_block()));
            }
        }
    }
    stages.extend(open.into_iter().map(close));
    stages
}
