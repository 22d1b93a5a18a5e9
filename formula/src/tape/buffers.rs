//! Gives each value a buffer. A buffer is used again once its value is no longer needed, which
//! keeps a replicate in the CPU's nearest caches.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Slot;
use super::recorder::{Register, Step};
use super::sweep::{BLOCK, Stage};

pub(super) enum Buffer {
    Fixed(Arc<[f64]>),
    Reused { len: usize },
}

/// Where a step reads and writes.
#[derive(Clone, Default)]
pub(super) struct Placed {
    /// These name buffers, not the recorder's registers.
    pub(super) inputs: Vec<Slot>,
    /// In a sweep, the part of each that a block is given.
    pub(super) reaches: Vec<Reach>,
    /// The index and the buffer of each output that has one.
    pub(super) outputs: Vec<(usize, usize)>,
    /// The buffers of blocks that are copied out, each with that of its whole vector.
    pub(super) stores: Vec<(usize, usize)>,
}

#[derive(Clone)]
pub(super) enum Reach {
    Whole,
    /// The block's rows of a whole vector.
    Window,
    /// A buffer that holds only the block.
    Block,
    /// The same, filled from a constant, which is thus never held in every lane.
    Constant(Arc<[f64]>),
}

/// The whole vectors that `stage` reads or writes block by block.
pub(super) fn windows(stage: &Stage, placed: &[Placed]) -> Vec<Slot> {
    let (mut slots, mut seen, len) = (Vec::new(), HashSet::new(), stage.rows.unwrap_or(0));
    for Placed { inputs, reaches, stores, .. } in stage.places.iter().map(|&place| &placed[place]) {
        let read = inputs.iter().zip(reaches).filter(|(_, reach)| matches!(reach, Reach::Window));
        let written = stores.iter().map(|&(_, register)| Slot { register, start: 0, len });
        slots.extend(read.map(|(&slot, _)| slot).chain(written).filter(|&slot| seen.insert(slot)));
    }
    slots
}

/// The buffers so far, as the stages are gone through.
pub(super) struct Placing<'a> {
    pub(super) placed: Vec<Placed>,
    pub(super) buffers: Vec<Buffer>,
    /// The buffer of each register that is held whole.
    pub(super) whole: Vec<Option<usize>>,
    registers: &'a [Register],
    /// The reads still to come of each register's whole buffer.
    reads: Vec<usize>,
    /// The same for its block in its own sweep, with the buffer of that.
    block_reads: Vec<usize>,
    blocks: HashMap<usize, usize>,
    /// Whole buffers by their length. A block's length changes as it is used, so it is `None`.
    free: HashMap<Option<usize>, Vec<usize>>,
}

impl<'a> Placing<'a> {
    pub(super) fn of(
        registers: &'a [Register],
        steps: &[Step],
        stages: &[Stage],
        results: &[Slot],
    ) -> Self {
        let (buffers, blocks, free) = Default::default();
        let (placed, count) = (vec![Placed::default(); steps.len()], registers.len());
        let (whole, reads, block_reads) = (vec![None; count], vec![0; count], vec![0; count]);
        let mut all = Self { placed, buffers, whole, registers, reads, block_reads, blocks, free };
        results.iter().for_each(|slot| all.reads[slot.register] += 1);
        stages.iter().for_each(|stage| all.count_reads(steps, stage));
        for stage in stages {
            let mut touched = Vec::new();
            for &place in &stage.places {
                all.placed[place] = all.place(&steps[place], stage.rows.is_some());
                touched.extend(steps[place].inputs.iter().chain(&steps[place].outputs));
                // A sweep comes back to each of its steps, until its last block.
                if stage.rows.is_none() {
                    touched.drain(..).for_each(|slot| all.release(slot));
                }
            }
            touched.into_iter().for_each(|slot| all.release(slot));
        }
        results.iter().for_each(|&slot| _ = all.held_whole(slot));
        all
    }

    fn count_reads(&mut self, steps: &[Step], stage: &Stage) {
        let mut own = HashSet::new();
        for step in stage.places.iter().map(|&place| &steps[place]) {
            for Slot { register, .. } in &step.inputs {
                let reads =
                    if own.contains(register) { &mut self.block_reads } else { &mut self.reads };
                reads[*register] += 1;
            }
            own.extend(step.outputs.iter().filter(|_| stage.rows.is_some()).map(|s| s.register));
        }
    }

    fn place(&mut self, step: &Step, is_swept: bool) -> Placed {
        let (mut placed, mut spent) = (Placed::default(), Vec::new());
        for (index, &slot) in step.inputs.iter().enumerate() {
            let by_block = is_swept && step.takes_by_block(index);
            let (buffer, reach) = self.input(slot, by_block, &mut spent);
            placed.inputs.push(Slot { register: buffer, ..slot });
            placed.reaches.push(reach);
        }
        for (index, &Slot { register, len, .. }) in step.outputs.iter().enumerate() {
            let (is_read, is_followed) = (self.reads[register] > 0, self.block_reads[register] > 0);
            if step.skips_unread && !is_read && !is_followed {
                continue;
            }
            let by_block = is_swept && step.gives_by_block();
            let buffer = self.take((!by_block).then_some(len));
            placed.outputs.push((index, buffer));
            if !by_block {
                self.whole[register] = Some(buffer);
                continue;
            }
            if is_read {
                let whole = self.take(Some(len));
                self.whole[register] = Some(whole);
                placed.stores.push((buffer, whole));
            }
            match is_followed {
                true => _ = self.blocks.insert(register, buffer),
                false => spent.push(buffer),
            }
        }
        self.free.entry(None).or_default().extend(spent);
        placed
    }

    /// Where `slot` is read. The buffer of a block that nothing more reads is added to `spent`.
    fn input(&mut self, slot: Slot, by_block: bool, spent: &mut Vec<usize>) -> (usize, Reach) {
        if let Some(&buffer) = self.blocks.get(&slot.register) {
            self.block_reads[slot.register] -= 1;
            if self.block_reads[slot.register] == 0 {
                spent.extend(self.blocks.remove(&slot.register));
            }
            return (buffer, Reach::Block);
        }
        self.reads[slot.register] -= 1;
        match (&self.registers[slot.register], by_block) {
            (Register::Fixed(values), true) => {
                let buffer = self.take(None);
                spent.push(buffer);
                (buffer, Reach::Constant(values.clone()))
            }
            (_, true) => (self.held_whole(slot), Reach::Window),
            (_, false) => (self.held_whole(slot), Reach::Whole),
        }
    }

    fn held_whole(&mut self, Slot { register, .. }: Slot) -> usize {
        if let (Register::Fixed(values), None) = (&self.registers[register], self.whole[register]) {
            self.whole[register] = Some(self.buffers.len());
            self.buffers.push(Buffer::Fixed(values.clone()));
        }
        self.whole[register].expect("a value is computed before it is read")
    }

    fn take(&mut self, len: Option<usize>) -> usize {
        self.free.get_mut(&len).and_then(Vec::pop).unwrap_or_else(|| {
            self.buffers.push(Buffer::Reused { len: len.unwrap_or(BLOCK) });
            self.buffers.len() - 1
        })
    }

    fn release(&mut self, Slot { register, .. }: Slot) {
        if let (0, &Register::Computed { len }) = (self.reads[register], &self.registers[register])
        {
            self.free.entry(Some(len)).or_default().extend(self.whole[register].take());
        }
    }
}
