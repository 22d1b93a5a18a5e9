//! Draws from distributions of one variable.

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::sampling::Sampler;

use super::recycle::require_recycling;
use crate::check::{Call, Checker, Function};
use crate::error::{Checked, Error};
use crate::failure::Failure;
use crate::syntax::{Binary, number_text};
use crate::tape::{Blockwise, Frame, Operation, SHORT};
use crate::value::{Mode, Numbers, Value};

/// A function whose parameters, with their defaults, are those of its sampler.
macro_rules! function {
    ($name:literal, $parameters:literal, $sampler:ident, $defaults:expr) => {
        Function {
            name: $name,
            parameters: $parameters,
            check: |call| plain(call, Sampler::$sampler, $parameters, &$defaults),
        }
    };
}

const STANDARD: [Option<f64>; 2] = [Some(0.0), Some(1.0)];

pub(super) const FUNCTIONS: &[Function] = &[
    function!("runif", "n min max", Uniform, STANDARD),
    function!("rnorm", "n mean sd", Normal, STANDARD),
    function!("rlnorm", "n meanlog sdlog", LogNormal, STANDARD),
    function!("rexp", "n rate", Exponential, [Some(1.0)]),
    function!("rchisq", "n df ncp", ChiSquared, [None]),
    function!("rt", "n df ncp", Student, [None]),
    function!("rbeta", "n shape1 shape2 ncp", Beta, [None, None]),
    function!("rweibull", "n shape scale", Weibull, [None, Some(1.0)]),
    function!("rlogis", "n location scale", Logistic, STANDARD),
    function!("rcauchy", "n location scale", Cauchy, STANDARD),
    function!("rbinom", "n size prob", Binomial, [None, None]),
    function!("rpois", "n lambda", Poisson, [None]),
    Function { name: "rgamma", parameters: "n shape rate scale", check: rgamma },
    Function { name: "rnbinom", parameters: "n size prob mu", check: rnbinom },
];

fn plain(
    call: &mut Call<'_>,
    sampler: Sampler,
    names: &str,
    defaults: &[Option<f64>],
) -> Checked<Value> {
    let mut parameters = Vec::new();
    for (name, default) in names.split(' ').skip(1).zip(defaults) {
        parameters.push(match (call.expr(name), default) {
            (None, Some(default)) => (name, call.checker.scalar(*default)),
            _ => (name, call.numbers(name)?),
        });
    }
    draw(call, sampler, &parameters)
}

fn rgamma(call: &mut Call<'_>) -> Checked<Value> {
    refuse_both(call, "rate", "scale")?;
    let (shape, one) = (call.numbers("shape")?, call.checker.scalar(1.0));
    let scale = match call.optional("rate", Checker::numbers)? {
        Some(rate) => ("rate", call.checker.binary(Binary::Divide, one, rate, call.span)?),
        None => ("scale", call.optional("scale", Checker::numbers)?.unwrap_or(one)),
    };
    draw(call, Sampler::Gamma, &[("shape", shape), scale])
}

fn rnbinom(call: &mut Call<'_>) -> Checked<Value> {
    refuse_both(call, "prob", "mu")?;
    match call.expr("mu") {
        Some(_) => plain(call, Sampler::NegativeBinomialMean, "n size mu", &[None, None]),
        None => plain(call, Sampler::NegativeBinomial, "n size prob", &[None, None]),
    }
}

fn refuse_both(call: &mut Call<'_>, first: &str, second: &str) -> Checked<()> {
    if call.expr(first).is_some() && call.expr(second).is_some() {
        let message = format!("{}() is given both `{first}` and `{second}`", call.name);
        return Err(call.error(second, message, "give one of them"));
    }
    Ok(())
}

fn draw(call: &mut Call<'_>, sampler: Sampler, parameters: &[(&str, Numbers)]) -> Checked<Value> {
    // R takes a longer vector's length for the count.
    let len = match call.vector("n")? {
        (_, 1) => call.required("n").and_then(|n| call.checker.count(n))?,
        (_, len) => len,
    };
    let counts = matches!(call.name, "rbinom" | "rpois" | "rnbinom");
    let mode = if counts { Mode::Integer } else { Mode::Double };
    if len == 0 {
        return Ok(call.checker.fixed_vector(Vec::new(), mode).into());
    }
    for (name, parameter) in parameters {
        require_recycling(parameter.len(), len, call.span_of(name))?;
    }
    refuse_impossible(call, sampler, parameters, len)?;
    let inputs: Vec<_> = parameters.iter().map(|(_, parameter)| parameter.slot).collect();
    // Normals come in pairs, and a lone last one would be slow.
    let pairs = sampler == Sampler::Normal && len < SHORT && inputs.iter().all(|x| x.len() == 1);
    let drawn = if pairs { len.next_multiple_of(2) } else { len };
    let draw = Draw { function: call.name, sampler, len, stream: call.stream() };
    let [slot] = call.checker.emit(draw, &inputs, [drawn], call.span)?;
    Ok(Numbers::of(slot.part(0, len), mode).into())
}

/// Refuses fixed parameters that no value of a random one could make valid.
fn refuse_impossible(
    call: &mut Call<'_>,
    sampler: Sampler,
    parameters: &[(&str, Numbers)],
    len: usize,
) -> Checked<()> {
    const STAND_INS: [f64; 3] = [1.0, -1e300, 1e300];
    let fixed: Vec<_> = parameters.iter().map(|(_, x)| call.checker.fixed(x.slot)).collect();
    let vectors = fixed.iter().flatten().filter(|values| values.len() > 1).count();
    let is_possible = |&i: &usize| {
        STAND_INS.iter().any(|&stand_in| {
            let value =
                |k: usize| fixed.get(k).copied().flatten().map_or(stand_in, |x| x[i % x.len()]);
            sampler.accepts(&[value(0), value(1)][..fixed.len()])
        })
    };
    let checked = if vectors == 0 { 1 } else { len };
    let Some(i) = (0..checked).find(|i| !is_possible(i)) else {
        return call.checker.recorder.spend(checked as u64, call.span);
    };
    let given = parameters.iter().zip(&fixed).filter_map(|((name, _), values)| {
        let value = values.map(|values| values[i % values.len()])?;
        let value = if (call.name, *name) == ("rgamma", "rate") { 1.0 / value } else { value };
        Some(format!("{name} = {}", number_text(value)))
    });
    let message =
        format!("{}() cannot draw with {}", call.name, given.collect::<Vec<_>>().join(" and "));
    Err(Error::new(call.span, message, sampler.requirement()))
}

#[derive(PartialEq)]
struct Draw {
    function: &'static str,
    sampler: Sampler,
    len: usize,
    stream: usize,
}

impl Operation for Draw {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn work(&self) -> u64 {
        20 * self.len as u64
    }

    fn stream(&self) -> Option<usize> {
        Some(self.stream)
    }

    fn blockwise(&self) -> Option<Blockwise> {
        Some(Blockwise::MAP)
    }

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        let parameters = [frame.inputs.get(0), frame.inputs.optional(1).unwrap_or_default()];
        let (stream, out) = (frame.stream.expect("it asked for a stream"), &mut frame.outputs[0]);
        let invalid = self.sampler.fill(stream, &parameters[..frame.inputs.len()], out);
        let requirement = self.sampler.requirement();
        frame
            .failures
            .fail::<V>(invalid, Failure::Parameter { function: self.function, requirement });
    }
}
