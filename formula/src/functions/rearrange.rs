//! Moves numbers to places that the cell fixes.

use std::rc::Rc;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use crate::check::{Checker, within_length};
use crate::error::{Checked, Error};
use crate::failure::Failure;
use crate::syntax::Span;
use crate::tape::{Blockwise, Frame, Operation, Slot};
use crate::value::{Factor, Names, Numbers, Sample, Value};

/// The names at `positions`.
pub(super) fn names_at(names: &Names, positions: &[Option<usize>]) -> Names {
    let (names, none) = (names.as_ref()?, Rc::<str>::from(""));
    Some(positions.iter().map(|at| at.map_or(&none, |at| &names[at]).clone()).collect())
}

impl Checker {
    /// The numbers of `slot` at `positions`, counted from 0, with NA for `None`.
    pub(crate) fn gather(
        &mut self,
        slot: Slot,
        positions: &[Option<usize>],
        span: Span,
    ) -> Checked<Slot> {
        self.recorder.spend(2 * within_length(positions.len() as f64, span)? as u64, span)?;
        let first = positions.first().copied().flatten().unwrap_or(0);
        if positions.iter().zip(first..).all(|(position, next)| *position == Some(next)) {
            return Ok(slot.part(first, positions.len()));
        }
        if let Some(values) = self.fixed(slot) {
            let values = positions.iter().map(|at| at.map_or(f64::NAN, |at| values[at])).collect();
            return Ok(self.constant(values));
        }
        self.recorder.hold(positions.len() / 2, span)?;
        let positions = positions.iter().map(|at| at.map_or(u32::MAX, |at| at as u32)).collect();
        let gather = Gather { positions };
        let len = gather.positions.len();
        Ok(self.emit(gather, &[slot], [len], span)?[0])
    }

    /// The numbers of `slots`, one after another.
    pub(crate) fn concatenate(&mut self, slots: &[Slot], span: Span) -> Checked<Slot> {
        if let [only] = slots {
            return Ok(*only);
        }
        let len = within_length(slots.iter().map(|slot| slot.len() as f64).sum(), span)?;
        Ok(self.emit(Concatenate, slots, [len], span)?[0])
    }

    /// The elements of a vector of any type at `positions`, with their names.
    pub(super) fn rearranged(
        &mut self,
        vector: &Value,
        positions: &[Option<usize>],
        span: Span,
    ) -> Checked<Value> {
        Ok(match vector {
            Value::Numbers(x) => {
                let names = if x.dim.is_none() { names_at(&x.names, positions) } else { None };
                let slot = self.gather(x.slot, positions, span)?;
                Numbers { names, ..Numbers::of(slot, x.mode) }.into()
            }
            Value::Texts(texts) => {
                let texts = positions.iter().map(|at| at.map(|at| texts[at].clone()));
                Value::Texts(texts.collect::<Option<_>>().ok_or(Error::lacking(span, "NA texts"))?)
            }
            Value::Factor(factor) => {
                let codes = positions.iter().map(|at| at.and_then(|at| factor.codes[at])).collect();
                Value::Factor(Factor { levels: factor.levels.clone(), codes }.into())
            }
            _ => unreachable!("only vectors have positions"),
        })
    }

    /// The whole vector of a sample that is usually whole. Replicates where it is not fail.
    pub(crate) fn whole(&mut self, sample: &Sample, span: Span) -> Checked<Numbers> {
        let Sample { numbers, kept: Some(kept), .. } = sample else {
            return Ok(sample.numbers.clone());
        };
        let [slot] = self.emit(RequireWhole, &[numbers.slot, *kept], [numbers.len()], span)?;
        Ok(Numbers { slot, ..numbers.clone() })
    }

    /// A selection as a plain vector, if the cell fixes what it keeps.
    pub(crate) fn settled(&mut self, sample: Sample, span: Span) -> Checked<Value> {
        let Some(kept) = sample.kept.and_then(|kept| self.fixed(kept)) else {
            return Ok(sample.into());
        };
        let positions: Vec<_> = (0..kept.len()).filter(|&i| kept[i] > 0.0).map(Some).collect();
        self.rearranged(&sample.numbers.into(), &positions, span)
    }
}

#[derive(PartialEq)]
struct Gather {
    /// One beyond the input stands for NA.
    positions: Vec<u32>,
}

impl Operation for Gather {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise { whole_inputs: 1, ..Blockwise::MAP })
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (values, positions) = (frame.inputs.get(0), &self.positions[frame.block.start..]);
        vectorised!(V, {
            let missing = V::splat(f64::NAN);
            for (out, &position) in frame.outputs[0].iter_mut().zip(positions) {
                *out = *values.get(position as usize).unwrap_or(&missing);
            }
        })
    }
}

#[derive(PartialEq)]
struct Concatenate;

impl Operation for Concatenate {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let out = &mut frame.outputs[0];
        let mut done = 0;
        for part in frame.inputs.iter() {
            out[done..][..part.len()].copy_from_slice(part);
            done += part.len();
        }
    }
}

#[derive(PartialEq)]
struct RequireWhole;

impl Operation for RequireWhole {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        frame.outputs[0].copy_from_slice(frame.inputs.get(0));
        vectorised!(V, {
            let mut least = V::splat(1.0);
            for &kept in frame.inputs.get(1) {
                least = least.min(kept);
            }
            frame.failures.fail::<V>(least.lt(V::splat(1.0)), Failure::Shortened);
        })
    }
}
