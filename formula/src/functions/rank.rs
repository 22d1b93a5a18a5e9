//! Ranks.

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::{belongs, indicator, missing_where};
use crate::check::{Call, Checker, Function};
use crate::error::Checked;
use crate::fit::kernel::order::{self, Order};
use crate::syntax::Span;
use crate::tape::{Frame, Operation, Slot};
use crate::value::{Mode, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] =
    &[Function { name: "rank", parameters: "x na.last ties.method", check: rank }];

/// Which of the ranks that they share tied numbers get.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ties {
    Average,
    First,
    Min,
    Max,
}

fn rank(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    let choices = [
        ("average", Ties::Average),
        ("first", Ties::First),
        ("min", Ties::Min),
        ("max", Ties::Max),
    ];
    let ties = call.choice("ties.method", &choices)?;
    let na_last = match call.optional("na.last", Checker::value)? {
        None => true,
        Some(Value::Texts(text)) if *text == ["keep".into()] => false,
        Some(Value::Numbers(flag)) if call.checker.fixed(flag.slot) == Some(&[1.0]) => true,
        Some(_) => {
            return Err(call.error("na.last", "`na.last` cannot be this", "give TRUE or 'keep'"));
        }
    };
    let slot = call.checker.ranks(x.numbers.slot, x.kept, ties, na_last, call.span)?;
    let mode = if ties == Ties::Average { Mode::Double } else { Mode::Integer };
    let names = x.numbers.names.clone().filter(|_| x.numbers.dim.is_none());
    Ok(Sample { numbers: Numbers { names, ..Numbers::of(slot, mode) }, ..x }.into())
}

impl Checker {
    /// The ranks among what is `kept`. NA is ranked last, in order, or else stays NA.
    pub(super) fn ranks(
        &mut self,
        x: Slot,
        kept: Option<Slot>,
        ties: Ties,
        na_last: bool,
        span: Span,
    ) -> Checked<Slot> {
        let (len, inputs) = (x.len(), [x].into_iter().chain(kept).collect::<Vec<_>>());
        Ok(self.emit(Rank { len, ties, na_last }, &inputs, [len], span)?[0])
    }
}

#[derive(PartialEq)]
struct Rank {
    len: usize,
    ties: Ties,
    na_last: bool,
}

impl Operation for Rank {
    type Scratch<V: Lanes> = (Order<V>, Vec<V>);

    fn scratch<V: Lanes>(&self) -> Self::Scratch<V> {
        (Order::new(self.len), zeros(self.len))
    }

    fn scratch_len(&self) -> usize {
        4 * self.len
    }

    fn work(&self) -> u64 {
        order::work(self.len)
    }

    fn run<V: Lanes>(&self, (order, by_place): &mut Self::Scratch<V>, frame: Frame<'_, V>) {
        let (values, kept) = (frame.inputs.get(0), frame.inputs.optional(1));
        vectorised!(V, {
            let (ranks, mut count) = (&mut frame.outputs[0][..], V::splat(0.0));
            for (i, (key, &x)) in order.keys.iter_mut().zip(values).enumerate() {
                *key = missing_where(!belongs(kept, i), x);
                count += indicator(!is_nan(*key));
                by_place[i] = V::splat(i as f64 + 1.0);
            }
            order.sort();
            match self.ties {
                Ties::Average => order.ranks(by_place),
                Ties::First => {}
                Ties::Min => order.runs().spread_first(by_place),
                Ties::Max => order.runs().spread_last(by_place),
            }
            order.restore(by_place, ranks);
            for (i, (rank, &x)) in ranks.iter_mut().zip(values).enumerate() {
                count += indicator(belongs(kept, i) & is_nan(x));
                *rank = V::select(is_nan(x), if self.na_last { count } else { x }, *rank);
            }
        })
    }
}
