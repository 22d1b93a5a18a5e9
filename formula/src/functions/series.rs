//! Sums, differences and filters along a series.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::rearrange::names_at;
use crate::check::{Call, Checker, Function, mismatch};
use crate::error::Checked;
use crate::syntax::Binary;
use crate::tape::{Blockwise, Frame, Operation};
use crate::value::{Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "cumsum", parameters: "x", check: cumsum },
    Function { name: "diff", parameters: "x lag differences ...", check: diff },
    Function { name: "filter", parameters: "x filter method sides circular init", check: filter },
];

fn cumsum(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.numbers("x")?;
    let [slot] = call.checker.emit(CumulativeSum, &[x.slot], [x.len()], call.span)?;
    let names = x.names.filter(|_| x.dim.is_none());
    Ok(Numbers { names, ..Numbers::of(slot, x.mode.max(Mode::Integer)) }.into())
}

fn diff(call: &mut Call<'_>) -> Checked<Value> {
    let mut x = call.numbers("x")?;
    let mut positive = |name| match call.optional(name, Checker::number)?.unwrap_or(1.0) {
        count if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        _ => {
            Err(call.error(name, format!("`{name}` is not a count"), "give a whole number from 1"))
        }
    };
    let (lag, differences) = (positive("lag")?, positive("differences")?);
    if lag.saturating_mul(differences) >= x.shape()[0] {
        return Ok(Numbers::of(x.slot.part(0, 0), x.mode).into());
    }
    for _ in 0..differences {
        let [height, width] = x.shape();
        call.checker.recorder.spend(x.len() as u64, call.span)?;
        let mut rows_from = |first: usize| -> Checked<Numbers> {
            let column = |j: usize| (j * height + first..).take(height - lag).map(Some);
            let positions: Vec<_> = (0..width).flat_map(column).collect();
            let slot = call.checker.gather(x.slot, &positions, call.span)?;
            let names = names_at(&x.names, &(lag..height).map(Some).collect::<Vec<_>>());
            Ok(Numbers { slot, names, dim: x.dim.map(|_| [height - lag, width]), ..x.clone() })
        };
        let (later, earlier) = (rows_from(lag)?, rows_from(0)?);
        x = call.checker.binary(Binary::Subtract, later, earlier, call.span)?;
    }
    Ok(x.into())
}

fn filter(call: &mut Call<'_>) -> Checked<Value> {
    let (x, weights) = (call.numbers("x")?, call.numbers("filter")?);
    let (len, order) = (x.len(), weights.len());
    if x.shape()[1] != 1 || len == 0 {
        return Err(mismatch(call.required("x")?, &x.into(), "one series"));
    }
    if call.checker.fixed(weights.slot).is_some_and(|weights| weights.iter().any(|w| w.is_nan())) {
        return Err(call.error("filter", "the filter holds NA", "give a number for each lag"));
    }
    let [slot] = if call.choice("method", &[("convolution", false), ("recursive", true)])? {
        let before = call.optional("init", Checker::numbers)?.map(|init| init.slot);
        let before = before.unwrap_or_else(|| call.checker.constant(vec![0.0; order]));
        if before.len() != order {
            let message = format!("`init` has length {}, and the filter {order}", before.len());
            return Err(call.error("init", message, "give a value for each lag, latest first"));
        }
        let inputs = [x.slot, weights.slot, before];
        call.checker.emit(Recursion { len, order }, &inputs, [len], call.span)?
    } else {
        let ahead = match call.optional("sides", Checker::number)? {
            Some(1.0) => 0,
            Some(2.0) | None => order / 2,
            _ => return Err(call.error("sides", "`sides` is neither 1 nor 2", "give 1 or 2")),
        };
        if order > len {
            let message = "the filter is longer than the series";
            return Err(call.error("filter", message, "give the series first"));
        }
        let convolution =
            Convolution { len, order, ahead, circular: call.flag("circular", false)? };
        call.checker.emit(convolution, &[x.slot, weights.slot], [len], call.span)?
    };
    Ok(Numbers::vector(slot).into())
}

#[derive(PartialEq)]
struct CumulativeSum;

impl Operation for CumulativeSum {
    /// The sum of the blocks so far.
    type Scratch<V: Lanes> = V;

    fn scratch<V: Lanes>(&self) -> V {
        V::splat(0.0)
    }

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, earlier: &mut V, frame: Frame<'_, V>) {
        vectorised!(V, {
            let mut sum = if frame.block.is_first() { V::splat(0.0) } else { *earlier };
            for (out, &x) in frame.outputs[0].iter_mut().zip(frame.inputs.get(0)) {
                sum += x;
                *out = sum;
            }
            *earlier = sum;
        })
    }
}

/// y[t] = x[t] + w[1] y[t - 1] + ... + w[order] y[t - order].
#[derive(PartialEq)]
struct Recursion {
    len: usize,
    order: usize,
}

impl Operation for Recursion {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        self.len as u64 * self.order as u64
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let [x, weights, before] = [0, 1, 2].map(|index| frame.inputs.get(index));
        vectorised!(V, {
            let y = &mut frame.outputs[0][..];
            for (t, &x) in x.iter().enumerate() {
                let mut sum = x;
                for (lag, &weight) in weights.iter().enumerate() {
                    sum += weight * if lag < t { y[t - 1 - lag] } else { before[lag - t] };
                }
                y[t] = sum;
            }
        })
    }
}

/// y[t] = w[1] x[t + ahead] + ... + w[order] x[t + ahead - order + 1], or NA beyond the ends.
#[derive(PartialEq)]
struct Convolution {
    len: usize,
    order: usize,
    ahead: usize,
    circular: bool,
}

impl Operation for Convolution {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        self.len as u64 * self.order as u64
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (x, weights) = (frame.inputs.get(0), frame.inputs.get(1));
        vectorised!(V, {
            for (t, y) in frame.outputs[0].iter_mut().enumerate() {
                let (mut sum, latest) = (V::splat(0.0), t + self.ahead);
                for (lag, &weight) in weights.iter().enumerate() {
                    sum += weight
                        * match x.get(latest.wrapping_sub(lag)) {
                            Some(&x) => x,
                            None if self.circular => x[(latest + self.len - lag) % self.len],
                            None => V::splat(f64::NAN),
                        };
                }
                *y = sum;
            }
        })
    }
}
