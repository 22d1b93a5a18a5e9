//! Regular sequences, which the cell fixes.

use crate::check::{Call, Checker, Function, within_length};
use crate::error::{Checked, Error};
use crate::syntax::{Expr, Span};
use crate::value::{Mode, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "seq", parameters: "from to by length.out along.with ...", check: seq },
    Function { name: "seq_len", parameters: "length.out", check: seq_len },
];

impl Checker {
    /// `from:to`.
    pub(super) fn colon(&mut self, [from, to]: [&Expr; 2], span: Span) -> Checked<Value> {
        let (from, to) = (self.finite(from)?, self.finite(to)?);
        self.unit_steps(from, to, span)
    }

    fn unit_steps(&mut self, from: f64, to: f64, span: Span) -> Checked<Value> {
        // R lets the end be missed by this much.
        let len = within_length(((to - from).abs() + 1.0 + f64::from(f32::EPSILON)).floor(), span)?;
        let by = if from <= to { 1.0 } else { -1.0 };
        let mode = if from.fract() == 0.0 { Mode::Integer } else { Mode::Double };
        Ok(self.fixed_vector(steps(from, by, len), mode).into())
    }

    fn one_to(&mut self, len: usize) -> Value {
        self.fixed_vector(steps(1.0, 1.0, len), Mode::Integer).into()
    }

    fn finite(&mut self, expr: &Expr) -> Checked<f64> {
        let infinite =
            || Error::new(expr.span, "a sequence cannot use Inf", "give a finite number");
        Some(self.number(expr)?).filter(|value| value.is_finite()).ok_or_else(infinite)
    }
}

fn steps(from: f64, by: f64, len: usize) -> Vec<f64> {
    (0..len).map(|i| from + i as f64 * by).collect()
}

fn seq_len(call: &mut Call<'_>) -> Checked<Value> {
    let len = call.required("length.out").and_then(|len| call.checker.count(len))?;
    Ok(call.checker.one_to(len))
}

fn seq(call: &mut Call<'_>) -> Checked<Value> {
    let others = ["to", "by", "length.out", "along.with"].map(|name| call.expr(name).is_some());
    if others == [false; 4] && call.expr("from").is_some() {
        return match call.vector("from")? {
            (_, 1) => {
                let to = call.required("from").and_then(|to| call.checker.finite(to))?;
                call.checker.unit_steps(1.0, to, call.span)
            }
            (_, len) => Ok(call.checker.one_to(len)),
        };
    }
    let mut finite = |name| call.optional(name, Checker::finite);
    let (from, to, by, len) =
        (finite("from")?, finite("to")?, finite("by")?, finite("length.out")?);
    let len = match len {
        _ if call.expr("along.with").is_some() => Some(call.vector("along.with")?.1),
        Some(..0.0) => {
            return Err(call.error("length.out", "a length is negative", "give 0 or more"));
        }
        _ => len.map(|len| within_length(len.ceil(), call.span)).transpose()?,
    };
    let values = match (from, to, by, len) {
        (_, _, None, None) => {
            return call.checker.unit_steps(from.unwrap_or(1.0), to.unwrap_or(1.0), call.span);
        }
        (_, _, Some(by), None) => up_to(call, from.unwrap_or(1.0), to.unwrap_or(1.0), by)?,
        (None, None, None, Some(len)) => return Ok(call.checker.one_to(len)),
        (_, None, _, Some(len)) => steps(from.unwrap_or(1.0), by.unwrap_or(1.0), len),
        (None, Some(to), _, Some(len)) => {
            steps(to, -by.unwrap_or(1.0), len).into_iter().rev().collect()
        }
        (Some(from), Some(to), None, Some(len)) => {
            let mut values = steps(from, (to - from) / (len.max(2) - 1) as f64, len);
            values.iter_mut().skip(1).last().into_iter().for_each(|last| *last = to);
            values
        }
        (Some(_), Some(_), Some(_), Some(_)) => {
            let remedy = "give three of `from`, `to`, `by` and `length.out`";
            return Err(Error::new(call.span, "seq() is given too many arguments", remedy));
        }
    };
    Ok(call.checker.fixed_vector(values, Mode::Double).into())
}

fn up_to(call: &Call<'_>, from: f64, to: f64, by: f64) -> Checked<Vec<f64>> {
    if from == to {
        return Ok(vec![from]);
    }
    let count = (to - from) / by;
    if !(0.0..f64::INFINITY).contains(&count) {
        let message = "steps of `by` never lead from `from` to `to`";
        return Err(call.error("by", message, "give `by` the sign of `to - from`"));
    }
    // R lets the end be missed by this much, and never passes it.
    let len = within_length((count + 1e-10).floor() + 1.0, call.span)?;
    let within = |value: f64| if (value - to) * by > 0.0 { to } else { value };
    Ok(steps(from, by, len).into_iter().map(within).collect())
}
