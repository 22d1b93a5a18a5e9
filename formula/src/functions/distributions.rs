//! Densities, distribution functions and quantile functions.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::probability::{self, Tail};
use replicarlo_numerics::vectorised;

use super::at;
use super::elementwise::Map;
use crate::check::{Call, Checker, Function};
use crate::error::Checked;
use crate::tape::{Blockwise, Frame, Operation};
use crate::value::{Mode, Value};

/// The function `$name`, whose first `$count` parameters are numbers.
macro_rules! function {
    ($name:literal, $formula:ident, $count:literal, $parameters:literal) => {
        Function {
            name: $name,
            parameters: $parameters,
            check: |call| evaluate(call, Formula::$formula, $parameters, $count),
        }
    };
}

pub(super) const FUNCTIONS: &[Function] = &[
    function!("plogis", Plogis, 3, "q location scale lower.tail log.p"),
    function!("qlogis", Qlogis, 3, "p location scale lower.tail log.p"),
    function!("dnorm", Dnorm, 3, "x mean sd log"),
    function!("pnorm", Pnorm, 3, "q mean sd lower.tail log.p"),
    function!("qnorm", Qnorm, 3, "p mean sd lower.tail log.p"),
    function!("pt", Pt, 2, "q df ncp lower.tail log.p"),
    function!("qt", Qt, 2, "p df ncp lower.tail log.p"),
    function!("pchisq", Pchisq, 2, "q df ncp lower.tail log.p"),
    function!("qchisq", Qchisq, 2, "p df ncp lower.tail log.p"),
    function!("pf", Pf, 3, "q df1 df2 ncp lower.tail log.p"),
    function!("qf", Qf, 3, "p df1 df2 ncp lower.tail log.p"),
];

fn evaluate(
    call: &mut Call<'_>,
    formula: Formula,
    parameters: &str,
    count: usize,
) -> Checked<Value> {
    let mut operands = Vec::new();
    for parameter in parameters.split(' ').take(count) {
        let default = match parameter {
            "mean" | "location" => Some(0.0),
            "sd" | "scale" => Some(1.0),
            _ => None,
        };
        operands.push(match default {
            None => call.sample(parameter)?,
            Some(default) => (call.optional(parameter, Checker::sample)?)
                .unwrap_or_else(|| call.checker.scalar(default).into()),
        });
    }
    let (lower, log) = match formula {
        Formula::Dnorm => (true, call.flag("log", false)?),
        _ => (call.flag("lower.tail", true)?, call.flag("log.p", false)?),
    };
    let is = |k: usize, value: f64| call.checker.fixed(operands[k].numbers.slot) == Some(&[value]);
    if formula == Formula::Plogis && lower && !log && is(1, 0.0) && is(2, 1.0) {
        // The link of most binary data, which is twice as fast without the general case's steps.
        let standard =
            call.checker.elementwise(Map::Logistic, &operands[..1], Mode::Double, call.span);
        return Ok(standard?.into());
    }
    let len = operands.iter().map(|operand| operand.numbers.len()).max().unwrap_or(0);
    let operation = Distribution { formula, lower, log, len };
    let mut result = call.checker.elementwise(operation, &operands, Mode::Double, call.span)?;
    if let Some(first) = operands.iter().find(|operand| operand.numbers.len() == len) {
        result.numbers = result.numbers.shaped_as(&first.numbers);
    }
    Ok(result.into())
}

#[derive(Clone, Copy, PartialEq)]
enum Formula {
    Plogis,
    Qlogis,
    Dnorm,
    Pnorm,
    Qnorm,
    Pt,
    Qt,
    Pchisq,
    Qchisq,
    Pf,
    Qf,
}

#[derive(PartialEq)]
struct Distribution {
    formula: Formula,
    lower: bool,
    log: bool,
    len: usize,
}

impl Operation for Distribution {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        let each = match self.formula {
            Formula::Pt | Formula::Pchisq | Formula::Pf => 500,
            Formula::Qt | Formula::Qchisq | Formula::Qf => 2_000,
            _ => 20,
        };
        each * self.len as u64
    }

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let (points, first) = (frame.inputs.get(0), frame.inputs.get(1));
        let second = frame.inputs.optional(2).unwrap_or(first);
        let tail = Tail { lower: self.lower, log: self.log };
        vectorised!(V, {
            for (i, out) in frame.outputs[0].iter_mut().enumerate() {
                let (x, a, b) = (at(points, i), at(first, i), at(second, i));
                *out = match self.formula {
                    Formula::Plogis => probability::plogis(x, a, b, tail),
                    Formula::Qlogis => probability::qlogis(x, a, b, tail),
                    Formula::Dnorm => probability::dnorm(x, a, b, self.log),
                    Formula::Pnorm => probability::pnorm(x, a, b, tail),
                    Formula::Qnorm => probability::qnorm(x, a, b, tail),
                    Formula::Pt => probability::pt(x, a, tail),
                    Formula::Qt => probability::qt(x, a, tail),
                    Formula::Pchisq => probability::pchisq(x, a, tail),
                    Formula::Qchisq => probability::qchisq(x, a, tail),
                    Formula::Pf => probability::pf(x, a, b, tail),
                    Formula::Qf => probability::qf(x, a, b, tail),
                };
            }
        })
    }
}
