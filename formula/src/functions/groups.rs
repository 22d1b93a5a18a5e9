//! `ave`: a function of each group, given back to the group's members.

use std::collections::BTreeMap;

use replicarlo_numerics::algebra::zeros;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use super::reductions::Sum;
use crate::check::{Call, Function};
use crate::error::{Checked, Error};
use crate::fit::kernel::columns::everywhere;
use crate::fit::kernel::order::{self, Order};
use crate::syntax::{Argument, Expr, Kind};
use crate::tape::{Frame, Operation, Slot};
use crate::value::{Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] =
    &[Function { name: "ave", parameters: "x ... FUN", check: ave }];

/// What `FUN` may be, beside a [`Statistic`].
const OTHERS: [&str; 9] = ["median", "var", "sd", "min", "max", "any", "all", "cumsum", "rank"];

#[derive(Clone, Copy, PartialEq)]
enum Statistic {
    Mean,
    Sum,
    Length,
}

fn ave(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.numbers("x")?;
    let function = match call.expr("FUN").map(|function| &function.kind) {
        None => "mean",
        Some(Kind::Name(name)) => name,
        Some(_) => "",
    };
    let statistic = match function {
        "mean" => Some(Statistic::Mean),
        "sum" => Some(Statistic::Sum),
        "length" => Some(Statistic::Length),
        _ if OTHERS.contains(&function) => None,
        _ => {
            let remedy = format!("give one of mean, sum, length, {}", OTHERS.join(", "));
            return Err(call.error("FUN", "ave() cannot apply this function", remedy));
        }
    };
    let (len, groupings) = (x.len(), groupings(call, x.len())?);
    let slot = match (fixed_groups(call, &groupings, len), statistic, &groupings[..]) {
        (Some(groups), Some(statistic), _) => {
            call.checker.recorder.hold(len, call.span)?;
            call.checker.emit(FixedGroups { groups, statistic }, &[x.slot], [len], call.span)?[0]
        }
        (Some(groups), None, _) => group_by_group(call, &x, &groups, function)?,
        (None, Some(statistic), &[groups]) => call.checker.emit(
            RandomGroups { len, statistic },
            &[x.slot, groups],
            [len],
            call.span,
        )?[0],
        (None, ..) => {
            let what = "ave() over random groups, but for the mean, sum or length by one variable";
            return Err(Error::lacking(call.span, what));
        }
    };
    let mode = if matches!(function, "any" | "all") { x.mode } else { Mode::Double };
    Ok(Numbers { slot, mode, ..x }.into())
}

fn groupings(call: &mut Call<'_>, len: usize) -> Checked<Vec<Slot>> {
    let mut groupings = Vec::new();
    for argument in call.dots() {
        let expr = argument.required()?;
        if let Some(name) = &argument.name {
            let remedy = "the call is ave(x, groups, FUN = mean)";
            return Err(Error::new(
                argument.span,
                format!("ave() has no argument `{name}`"),
                remedy,
            ));
        }
        let groups = match call.checker.vector(expr)? {
            Value::Numbers(groups) => groups,
            _ => call.checker.factor(expr).map(|factor| call.checker.codes(&factor))?,
        };
        if groups.len() != len {
            let message = format!("the lengths {len} and {} do not fit", groups.len());
            return Err(Error::new(expr.span, message, "give a group for each element"));
        }
        groupings.push(groups.slot);
    }
    Ok(groupings)
}

/// The members of each group, if the cell fixes them. An element whose group is NA is in none.
fn fixed_groups(call: &Call<'_>, groupings: &[Slot], len: usize) -> Option<Vec<Vec<usize>>> {
    let groupings: Vec<_> =
        groupings.iter().map(|&g| call.checker.fixed(g)).collect::<Option<_>>()?;
    let mut groups = BTreeMap::<Vec<u64>, Vec<usize>>::new();
    for i in (0..len).filter(|&i| groupings.iter().all(|groups| !groups[i].is_nan())) {
        let key = groupings.iter().map(|groups| (groups[i] + 0.0).to_bits());
        groups.entry(key.collect()).or_default().push(i);
    }
    Some(groups.into_values().collect())
}

/// Calls `function` on each group's elements in turn.
fn group_by_group(
    call: &mut Call<'_>,
    x: &Numbers,
    groups: &[Vec<usize>],
    function: &str,
) -> Checked<Slot> {
    // No entry or parameter can have an empty name.
    let (span, variable) = (call.span, String::new());
    let value = Some(Expr { kind: Kind::Name(variable.clone()), span });
    let arguments = vec![Argument { name: None, value, span }];
    let applied = Expr { kind: Kind::Call { function: function.into(), arguments }, span };
    let (mut parts, mut next) = (vec![x.slot], x.len());
    let mut positions: Vec<_> = (0..x.len()).map(Some).collect();
    for members in groups {
        let places: Vec<_> = members.iter().copied().map(Some).collect();
        let group = Numbers::of(call.checker.gather(x.slot, &places, span)?, x.mode);
        call.checker.variables.insert(variable.clone(), group.into());
        let result = call.checker.first_look(&applied)?;
        let result = call.checker.numbers_of(result, &applied)?;
        for (k, &member) in members.iter().enumerate() {
            positions[member] = Some(next + k % result.len());
        }
        parts.push(result.slot);
        next += result.len();
    }
    call.checker.variables.remove(&variable);
    let all = call.checker.concatenate(&parts, span)?;
    call.checker.gather(all, &positions, span)
}

impl Statistic {
    #[inline(always)]
    fn of<V: Lanes>(self, sum: Sum<V>) -> V {
        match self {
            Self::Mean => sum.mean(),
            Self::Sum => sum.total(),
            Self::Length => sum.count,
        }
    }
}

#[derive(PartialEq)]
struct FixedGroups {
    groups: Vec<Vec<usize>>,
    statistic: Statistic,
}

impl Operation for FixedGroups {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (x, out) = (frame.inputs.get(0), &mut frame.outputs[0][..]);
        out.copy_from_slice(x);
        vectorised!(V, {
            for members in &self.groups {
                let mut sum = Sum::new();
                for &member in members {
                    sum.add(x[member], everywhere::<V>());
                }
                let value = self.statistic.of(sum);
                for &member in members {
                    out[member] = value;
                }
            }
        })
    }
}

#[derive(PartialEq)]
struct RandomGroups {
    len: usize,
    statistic: Statistic,
}

impl Operation for RandomGroups {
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

    fn run<V: Lanes>(&self, (order, sums): &mut Self::Scratch<V>, frame: Frame<'_, V>) {
        let (values, groups) = (frame.inputs.get(0), frame.inputs.get(1));
        vectorised!(V, {
            let out = &mut frame.outputs[0][..];
            order.sort_by(groups);
            order.arrange(values, sums);
            let mut sum = Sum::new();
            for (value, &end) in sums.iter_mut().zip(&order.ends) {
                sum.add(*value, everywhere::<V>());
                *value = self.statistic.of(sum);
                sum.clear(end);
            }
            order.runs().spread_last(sums);
            order.restore(sums, out);
            for ((out, &x), &group) in out.iter_mut().zip(values).zip(groups) {
                *out = V::select(is_nan(group), x, *out);
            }
        })
    }
}
