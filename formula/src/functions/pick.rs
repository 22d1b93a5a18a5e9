//! Indexing by positions that differ between replicates.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{is_nan, trunc};
use replicarlo_numerics::vectorised;

use crate::check::Checker;
use crate::error::Checked;
use crate::failure::Failure;
use crate::syntax::Span;
use crate::tape::{Frame, Operation, Slot};

impl Checker {
    /// The `values` at `positions`, counted from 1. As in R, one beyond the end gives NA.
    pub(super) fn pick(&mut self, values: Slot, positions: Slot, span: Span) -> Checked<Slot> {
        let (pick, one) =
            (Pick { shape: [values.len(), 1], bounded: false }, self.scalar(1.0).slot);
        Ok(self.emit(pick, &[values, positions, one], [positions.len()], span)?[0])
    }
}

/// Takes a matrix, some rows and some columns, and gives the entries where these cross.
#[derive(PartialEq)]
pub(super) struct Pick {
    pub(super) shape: [usize; 2],
    /// Whether a position beyond the end is a failure, as in R's matrices.
    pub(super) bounded: bool,
}

impl Operation for Pick {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let [values, rows, columns] = [0, 1, 2].map(|index| frame.inputs.get(index));
        vectorised!(V, {
            let (one, height) = (V::splat(1.0), V::splat(self.shape[0] as f64));
            for (positions, len) in [(rows, self.shape[0]), (columns, self.shape[1])] {
                let (mut least, mut most) = (one, V::splat(0.0));
                for &position in positions {
                    (least, most) = (position.min(least), position.max(most));
                }
                frame.failures.fail::<V>(least.lt(one), Failure::IndexBelowOne);
                if self.bounded {
                    let beyond = V::splat(len as f64 + 1.0).le(most);
                    frame.failures.fail::<V>(beyond, Failure::IndexBeyondMatrix);
                }
            }
            for (out, &column) in frame.outputs[0].chunks_mut(rows.len().max(1)).zip(columns) {
                let start = (trunc(column) - one) * height - one;
                for (out, &row) in out.iter_mut().zip(rows) {
                    *out = look_up(values, start + trunc(row));
                }
            }
        })
    }
}

/// In each lane, that lane's value at its own `position` from 0, or NA if there is none.
#[inline(always)]
pub(super) fn look_up<V: Lanes>(values: &[V], position: V) -> V {
    let outside = is_nan(position) | position.lt(V::splat(0.0));
    let mut found = V::select(outside, V::splat(f64::INFINITY), position);
    for (lane, found) in found.lanes_mut().iter_mut().enumerate() {
        *found = match values.get(*found as u32 as usize) {
            Some(value) => value.lanes()[lane],
            None => f64::NAN,
        };
    }
    found
}
