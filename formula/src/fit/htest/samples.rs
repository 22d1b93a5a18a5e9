//! The samples that a test is given: as vectors, as selections, or as `y ~ group`.
//!
//! Every test leaves out NA, so a sample is a slot with NA in the places that are not part of it.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use crate::check::{Call, Checker, mismatch, quoted};
use crate::error::{Checked, Error};
use crate::fit::failure::{Failure, Verdict};
use crate::fit::frame::ModelFrame;
use crate::fit::kernel::columns::everywhere;
use crate::fit::terms::sides;
use crate::syntax::{Binary, Expr, Kind};
use crate::tape::{Frame, Operation, Slot};
use crate::value::{Numbers, Sample};

/// What `t.test` and `wilcox.test` compare.
#[derive(Clone, Copy)]
pub(super) enum Samples {
    One(Slot),
    /// The differences within pairs.
    Paired(Slot),
    Two(Slot, Slot),
}

impl Samples {
    /// From the arguments `x`, `y` and `paired`, or `formula` and `subset`.
    pub(super) fn of(call: &mut Call<'_>) -> Checked<Self> {
        let first = match call.expr("formula") {
            Some(formula) => formula,
            None => call.required("x")?,
        };
        let paired = call.flag("paired", false)?;
        if let Kind::Binary(Binary::Tilde, ..) = first.kind {
            if paired {
                let message = "a formula does not say which rows are pairs";
                return Err(call.error("paired", message, "give the two vectors instead"));
            }
            return Self::of_formula(call, first);
        }
        match (call.expr("y"), paired) {
            (None, false) => Ok(Self::One(dense(call.checker, first)?)),
            (Some(y), false) => Ok(Self::Two(dense(call.checker, first)?, dense(call.checker, y)?)),
            (None, true) => {
                Err(call.error("paired", "a paired test needs `y`", "give two vectors"))
            }
            (Some(y), true) => {
                let [x, y] = pairs(call.checker, first, y)?.map(Numbers::vector);
                Ok(Self::Paired(call.checker.binary(Binary::Subtract, x, y, call.span)?.slot))
            }
        }
    }

    fn of_formula(call: &mut Call<'_>, formula: &Expr) -> Checked<Self> {
        let (response, right) = sides(formula)?;
        let (frame, y) = response_in_subset(call, response)?;
        if let Kind::Number(1.0) = right.kind {
            return Ok(Self::One(y));
        }
        let groups = frame.groups_in(call.checker, right)?;
        let [first, second] = call.checker.emit(Split, &[y, groups], [y.len(); 2], call.span)?;
        Ok(Self::Two(first, second))
    }

    /// The inputs of a kernel: the null value `mu`, and then the one or two samples.
    pub(super) fn with_null_value(self, call: &mut Call<'_>) -> Checked<Vec<Slot>> {
        let mu = match call.expr("mu") {
            None => call.checker.scalar(0.0),
            Some(expr) => match call.checker.numbers(expr)? {
                mu if mu.len() == 1 => mu,
                other => return Err(mismatch(expr, &other.into(), "a single number")),
            },
        };
        Ok(match self {
            Self::One(x) | Self::Paired(x) => vec![mu.slot, x],
            Self::Two(x, y) => vec![mu.slot, x, y],
        })
    }
}

fn dense(checker: &mut Checker, expr: &Expr) -> Checked<Slot> {
    let sample = checker.sample(expr)?;
    checker.dense(&sample, expr.span)
}

/// The frame of a test's formula, and its response with NA outside any subset.
pub(super) fn response_in_subset(call: &mut Call<'_>, expr: &Expr) -> Checked<(ModelFrame, Slot)> {
    let numbers = call.checker.numbers(expr)?;
    if numbers.shape()[1] != 1 {
        return Err(mismatch(expr, &numbers.into(), "a vector"));
    }
    let frame = ModelFrame::new(call, expr, numbers.len())?;
    let numbers = frame.restrict(call.checker, numbers, expr)?;
    let sample = Sample { numbers, kept: frame.subset, usually_whole: false };
    Ok((frame, call.checker.dense(&sample, expr.span)?))
}

/// Two samples whose elements are in pairs.
pub(super) fn pairs(checker: &mut Checker, x: &Expr, y: &Expr) -> Checked<[Slot; 2]> {
    let (mut first, mut second) = (checker.sample(x)?, checker.sample(y)?);
    if first.kept != second.kept {
        for (sample, expr) in [(&mut first, x), (&mut second, y)] {
            if sample.kept.is_some() && !sample.usually_whole {
                let message = format!("{} and {} are not selected alike", quoted(x), quoted(y));
                let remedy = "select both by one condition, as in `x[keep]` and `y[keep]`";
                return Err(Error::new(expr.span, message, remedy));
            }
            *sample = checker.numbers(expr)?.into();
        }
    }
    let (a, b) = (first.numbers.len(), second.numbers.len());
    if a != b {
        let message = format!("{} has length {a}, and {} has length {b}", quoted(x), quoted(y));
        return Err(Error::new(y.span, message, "give pairs: two vectors of one length"));
    }
    Ok([checker.dense(&first, x.span)?, checker.dense(&second, y.span)?])
}

/// Divides a response between the lower and the higher of two groups.
#[derive(PartialEq)]
struct Split;

impl Operation for Split {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let (y, groups, missing) =
                (frame.inputs.get(0), frame.inputs.get(1), V::splat(f64::NAN));
            let (mut low, mut high) = (V::splat(f64::INFINITY), V::splat(f64::NEG_INFINITY));
            for (&y, &group) in y.iter().zip(groups) {
                let group = V::select(is_nan(y), missing, group);
                (low, high) = (group.min(low), group.max(high));
            }
            let mut third = !everywhere::<V>();
            for (i, (&y, &group)) in y.iter().zip(groups).enumerate() {
                third = third | !is_nan(y) & low.lt(group) & group.lt(high);
                frame.outputs[0][i] = V::select(group.eq(low), y, missing);
                frame.outputs[1][i] = V::select(group.eq(high), y, missing);
            }
            Verdict::<V>::new(frame.failures).flag(third | !low.lt(high), Failure::NotTwoGroups);
        })
    }
}
