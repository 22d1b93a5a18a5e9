//! Functions that work element by element.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::{self, is_nan};
use replicarlo_numerics::vectorised;

use super::arithmetic::Zip;
use super::recycle::require_recycling;
use super::{at, indicator, missing_where};
use crate::check::{Call, Checker, Function, mismatch};
use crate::error::{Checked, Error};
use crate::syntax::Span;
use crate::tape::{Blockwise, Frame, Operation, Slot};
use crate::value::{Mode, Numbers, Sample, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "abs", parameters: "x", check: abs },
    Function { name: "sign", parameters: "x", check: |call| map(call, Map::Sign) },
    Function { name: "sqrt", parameters: "x", check: |call| map(call, Map::Sqrt) },
    Function { name: "exp", parameters: "x", check: |call| map(call, Map::Exp) },
    Function { name: "log", parameters: "x base", check: log },
    Function { name: "log1p", parameters: "x", check: |call| map(call, Map::Log1p) },
    Function { name: "sin", parameters: "x", check: |call| map(call, Map::Sin) },
    Function { name: "cos", parameters: "x", check: |call| map(call, Map::Cos) },
    Function { name: "floor", parameters: "x", check: |call| map(call, Map::Floor) },
    Function { name: "ceiling", parameters: "x", check: |call| map(call, Map::Ceiling) },
    Function { name: "round", parameters: "x digits", check: round },
    Function { name: "pmin", parameters: "... na.rm", check: |call| parallel(call, false) },
    Function { name: "pmax", parameters: "... na.rm", check: |call| parallel(call, true) },
    Function { name: "ifelse", parameters: "test yes no", check: ifelse },
    Function { name: "is.na", parameters: "x", check: is_na },
    Function { name: "as.numeric", parameters: "x", check: as_numeric },
    Function { name: "I", parameters: "x", check: |call| call.value("x") },
];

fn map(call: &mut Call<'_>, map: Map) -> Checked<Value> {
    let x = call.sample("x")?;
    Ok(call.checker.elementwise(map, &[x], Mode::Double, call.span)?.into())
}

fn abs(call: &mut Call<'_>) -> Checked<Value> {
    let x = call.sample("x")?;
    let mode = x.numbers.mode.max(Mode::Integer);
    Ok(call.checker.elementwise(Map::Abs, &[x], mode, call.span)?.into())
}

fn log(call: &mut Call<'_>) -> Checked<Value> {
    let (x, base) = (call.sample("x")?, call.optional("base", Checker::sample)?);
    let Some(base) = base else {
        return Ok(call.checker.elementwise(Map::Log, &[x], Mode::Double, call.span)?.into());
    };
    // As in R, these two are exact at whole powers.
    let logarithm = match call.checker.fixed(base.numbers.slot) {
        Some([2.0]) => Map::Log2,
        Some([10.0]) => Map::Log10,
        _ => Map::Log,
    };
    let mut of = |x| call.checker.elementwise(logarithm, &[x], Mode::Double, call.span);
    let logarithms = [of(x)?, of(base)?];
    Ok(call.checker.elementwise(Zip::Divide, &logarithms, Mode::Double, call.span)?.into())
}

fn round(call: &mut Call<'_>) -> Checked<Value> {
    let (x, digits) = (call.sample("x")?, call.optional("digits", Checker::sample)?);
    let digits = digits.unwrap_or_else(|| call.checker.scalar(0.0).into());
    let mode = x.numbers.mode.max(Mode::Integer);
    Ok(call.checker.elementwise(Zip::Round, &[x, digits], mode, call.span)?.into())
}

fn parallel(call: &mut Call<'_>, larger: bool) -> Checked<Value> {
    let na_rm = call.flag("na.rm", false)?;
    let zip = if larger { Zip::Larger { na_rm } } else { Zip::Smaller { na_rm } };
    let mut operands = call.samples()?.into_iter();
    let first = operands.next().ok_or_else(|| {
        Error::new(call.span, format!("{}() is given nothing", call.name), "give it two vectors")
    })?;
    let mut result = first.clone();
    for next in operands {
        let mode = result.numbers.mode.max(next.numbers.mode).max(Mode::Integer);
        result = call.checker.elementwise(zip, &[result, next], mode, call.span)?;
    }
    result.numbers = result.numbers.shaped_as(&first.numbers);
    Ok(result.into())
}

fn ifelse(call: &mut Call<'_>) -> Checked<Value> {
    let mut operands = [call.sample("test")?, call.sample("yes")?, call.sample("no")?];
    let test = operands[0].numbers.clone();
    for (operand, parameter) in operands[1..].iter_mut().zip(["yes", "no"]) {
        let len = operand.numbers.len();
        if len > test.len().max(1) {
            let message = format!(
                "`{parameter}` has length {len}, and ifelse() would keep only as many elements as \
                 its test has: {}",
                test.len()
            );
            let remedy = "repeat the test with rep(), or use `if` when the cell fixes it";
            return Err(call.error(parameter, message, remedy));
        }
        require_recycling(len, test.len(), call.span_of(parameter))?;
        operand.numbers = Numbers::of(operand.numbers.slot, operand.numbers.mode);
    }
    // R's result takes the type of the branches that are used.
    let is_used = |branch: bool| {
        let takes = |value: &f64| !value.is_nan() && (*value != 0.0) == branch;
        call.checker.fixed(test.slot).is_none_or(|test| test.iter().any(takes))
    };
    let used = operands[1..].iter().zip([true, false]).filter(|(_, branch)| is_used(*branch));
    let mode = used.map(|(operand, _)| operand.numbers.mode).max().unwrap_or(Mode::Logical);
    Ok(call.checker.elementwise(Choose, &operands, mode, call.span)?.into())
}

fn is_na(call: &mut Call<'_>) -> Checked<Value> {
    let x = numeric(call)?;
    Ok(call.checker.elementwise(Map::IsNa, &[x], Mode::Logical, call.span)?.into())
}

fn as_numeric(call: &mut Call<'_>) -> Checked<Value> {
    let x = numeric(call)?;
    Ok(Sample { numbers: Numbers::vector(x.numbers.slot), ..x }.into())
}

/// The argument `x`, or its codes if it is a factor.
fn numeric(call: &mut Call<'_>) -> Checked<Sample> {
    let expr = call.required("x")?;
    match call.checker.value(expr)? {
        Value::Factor(factor) => Ok(call.checker.codes(&factor).into()),
        other => other.sample().ok_or_else(|| mismatch(expr, &other, "numbers")),
    }
}

impl Checker {
    /// `map` of each number in `x`.
    pub(super) fn map(&mut self, map: Map, x: Slot, span: Span) -> Checked<Slot> {
        Ok(self.emit(map, &[x], [x.len()], span)?[0])
    }

    /// `yes` where `test` holds, `no` where it does not, and NA where it is NA.
    pub(super) fn choose(&mut self, [test, yes, no]: [Slot; 3], span: Span) -> Checked<Slot> {
        Ok(self.emit(Choose, &[test, yes, no], [test.len()], span)?[0])
    }

    /// The numbers of `sample`, with NA outside the selection.
    pub(crate) fn dense(&mut self, sample: &Sample, span: Span) -> Checked<Slot> {
        let Some(kept) = sample.kept else { return Ok(sample.numbers.slot) };
        let missing = self.scalar(f64::NAN).slot;
        self.choose([kept, sample.numbers.slot, missing], span)
    }

    /// The mask that keeps what `kept` does, where `x` is not NA.
    pub(super) fn present(&mut self, x: Slot, kept: Option<Slot>, span: Span) -> Checked<Slot> {
        let present = self.map(Map::IsPresent, x, span)?;
        kept.map_or(Ok(present), |kept| self.both(kept, present, span))
    }

    /// The mask that keeps what two others both do.
    pub(super) fn both(&mut self, first: Slot, second: Slot, span: Span) -> Checked<Slot> {
        Ok(self.emit(Zip::Multiply, &[first, second], [first.len()], span)?[0])
    }
}

/// A function of one number, taken element by element.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Map {
    Negate,
    Not,
    Abs,
    Sign,
    Sqrt,
    Exp,
    Log,
    Log2,
    Log10,
    Log1p,
    /// `plogis` with its defaults.
    Logistic,
    Sin,
    Cos,
    Floor,
    Ceiling,
    IsNa,
    IsPresent,
    /// Whether a logical index selects the element, as both TRUE and NA do.
    Selects,
}

impl Operation for Map {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (values, out) = (frame.inputs.get(0), &mut frame.outputs[0][..]);
        vectorised!(V, {
            let zero = V::splat(0.0);
            macro_rules! each {
                (|$x:ident| $value:expr) => {
                    for (out, &$x) in out.iter_mut().zip(values) {
                        *out = $value;
                    }
                };
            }
            match self {
                Self::Negate => each!(|x| -x),
                Self::Not => each!(|x| missing_where(is_nan(x), indicator(x.eq(zero)))),
                Self::Abs => each!(|x| x.abs()),
                Self::Sign => each!(|x| math::sign(x)),
                Self::Sqrt => each!(|x| x.sqrt()),
                Self::Exp => {
                    out.copy_from_slice(values);
                    math::exp_all(out);
                }
                Self::Log => each!(|x| math::log(x)),
                Self::Log2 => each!(|x| lane_by_lane(x, libm::log2)),
                Self::Log10 => each!(|x| lane_by_lane(x, libm::log10)),
                Self::Log1p => each!(|x| math::log1p(x)),
                Self::Logistic => {
                    each!(|x| -x);
                    math::exp_all(out);
                    for odds in out {
                        *odds = V::splat(1.0) / (V::splat(1.0) + *odds);
                    }
                }
                Self::Sin => each!(|x| math::sin(x)),
                Self::Cos => each!(|x| math::cos(x)),
                Self::Floor => each!(|x| math::floor(x)),
                Self::Ceiling => each!(|x| math::ceiling(x)),
                Self::IsNa => each!(|x| indicator(is_nan(x))),
                Self::IsPresent => each!(|x| indicator(!is_nan(x))),
                Self::Selects => each!(|x| indicator(!x.eq(zero))),
            }
        })
    }
}

#[inline(always)]
fn lane_by_lane<V: Lanes>(mut x: V, function: fn(f64) -> f64) -> V {
    x.lanes_mut().iter_mut().for_each(|x| *x = function(*x));
    x
}

/// The kernel of `ifelse`.
#[derive(PartialEq)]
struct Choose;

impl Operation for Choose {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let [test, yes, no] = [0, 1, 2].map(|index| frame.inputs.get(index));
        vectorised!(V, {
            for (i, (out, &test)) in frame.outputs[0].iter_mut().zip(test).enumerate() {
                let chosen = V::select(test.eq(V::splat(0.0)), at(no, i), at(yes, i));
                *out = missing_where(is_nan(test), chosen);
            }
        })
    }
}
