//! The status of `Surv`, which is coded before any row is dropped.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::columns::indicator;
use crate::tape::{Frame, Operation};

/// Turns 1 and 2 into 0 and 1, if the largest status is 2.
#[derive(PartialEq)]
pub(crate) struct Status;

impl Operation for Status {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (status, out) = (frame.inputs.get(0), &mut frame.outputs[0][..]);
        vectorised!(V, {
            let mut largest = V::splat(0.0);
            for status in status {
                largest = status.max(largest);
            }
            let shift = indicator::<V>(largest.eq(V::splat(2.0)));
            for (out, &status) in out.iter_mut().zip(status) {
                *out = status - shift;
            }
        })
    }
}
