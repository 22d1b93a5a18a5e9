//! Draws whose elements belong together: `sample` and `mvrnorm`.

use replicarlo_numerics::lanes::{Lanes, Mask, Single};
use replicarlo_numerics::sampling::{MultivariateNormal, Urn};
use replicarlo_numerics::vectorised;

use super::pick::look_up;
use crate::check::{Call, Checker, Function, within_length};
use crate::error::{Checked, Error};
use crate::failure::Failure;
use crate::tape::{Frame, Operation};
use crate::value::{Mode, Numbers, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    Function { name: "sample", parameters: "x size replace prob", check: sample },
    Function { name: "mvrnorm", parameters: "n mu Sigma tol empirical EISPACK", check: mvrnorm },
];

const PROB: &str = "prob must be finite and 0 or more, with enough above 0 to draw from";
const SIGMA: &str = "Sigma must be symmetric and positive semidefinite";

fn sample(call: &mut Call<'_>) -> Checked<Value> {
    let x = population(call)?;
    let (population, replace) = (x.len(), call.flag("replace", false)?);
    let size = call.optional("size", Checker::count)?.unwrap_or(population);
    if size > population && (!replace || population == 0) {
        let message = format!("sample() cannot take {size} from {population}");
        return Err(call.error("size", message, "take fewer, or give `replace = TRUE`"));
    }
    let prob = call.optional("prob", Checker::numbers)?.map(|prob| prob.slot);
    if let Some(prob) = prob.filter(|prob| prob.len() != population) {
        let message = format!("`prob` has length {}, for {population} elements", prob.len());
        return Err(call.error("prob", message, "give a weight for each element"));
    }
    if let Some(weights) = prob.and_then(|prob| call.checker.fixed(prob)) {
        let positive = weights.iter().filter(|&&weight| weight > 0.0).count();
        let valid = weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight));
        if !valid || positive < if replace { 1 } else { size } {
            return Err(call.error("prob", "sample() cannot draw with these weights", PROB));
        }
    }
    if size == 0 {
        return Ok(call.checker.fixed_vector(Vec::new(), x.mode).into());
    }
    let inputs: Vec<_> = [x.slot].into_iter().chain(prob).collect();
    let resample = Resample { population, size, replace, stream: call.stream() };
    let [slot] = call.checker.emit(resample, &inputs, [size], call.span)?;
    Ok(Numbers::of(slot, x.mode).into())
}

/// As in R, a single number of 1 or more stands for all the whole numbers up to it.
fn population(call: &mut Call<'_>) -> Checked<Numbers> {
    let expr = call.required("x")?;
    let x = match call.vector("x")?.0 {
        Value::Numbers(x) => x,
        _ => {
            return Err(Error::lacking(expr.span, "random texts or factors; code them as numbers"));
        }
    };
    if x.len() != 1 || x.mode == Mode::Logical {
        return Ok(x);
    }
    let top = call.checker.number(expr)?;
    if top < 1.0 {
        return Ok(x);
    }
    if top.fract() != 0.0 {
        return Err(call.error(
            "x",
            "sample() takes one number for a count",
            "give a whole number",
        ));
    }
    let all = (1..=within_length(top, expr.span)?).map(|i| i as f64).collect();
    Ok(call.checker.fixed_vector(all, Mode::Integer))
}

fn mvrnorm(call: &mut Call<'_>) -> Checked<Value> {
    let n = call.optional("n", Checker::count)?.unwrap_or(1);
    let (mu, sigma) = (call.numbers("mu")?, call.numbers("Sigma")?);
    let p = mu.len();
    if sigma.shape() != [p, p] || p == 0 {
        let message = format!("`Sigma` is {}, and `mu` has length {p}", sigma.describe());
        return Err(call.error("Sigma", message, "give a row and a column for each mean"));
    }
    if n == 0 {
        return Err(call.error("n", "mvrnorm() cannot draw no rows", "give 1 or more"));
    }
    let len = within_length(n as f64 * p as f64, call.span)?;
    let sigma_is_fixed = call.checker.fixed(sigma.slot).is_some();
    if sigma_is_fixed {
        call.checker.recorder.spend((p as u64).pow(3) / 3, call.span)?;
        let entries = call.checker.fixed(sigma.slot).into_iter().flatten();
        let entries: Vec<_> = entries.copied().map(Single).collect();
        if MultivariateNormal::new(p).factor(&entries).any() {
            return Err(call.error("Sigma", "`Sigma` is no covariance matrix", SIGMA));
        }
    }
    let draw = Multivariate { n, p, sigma_is_fixed, stream: call.stream() };
    let [slot] = call.checker.emit(draw, &[mu.slot, sigma.slot], [len], call.span)?;
    let names = mu.names.filter(|_| mu.dim.is_none()).or(sigma.dim.and(sigma.names));
    Ok(Value::Numbers(match n {
        1 => Numbers { names, ..Numbers::vector(slot) },
        _ => Numbers { dim: Some([n, p]), column_names: names, ..Numbers::vector(slot) },
    }))
}

#[derive(PartialEq)]
struct Resample {
    population: usize,
    size: usize,
    replace: bool,
    stream: usize,
}

impl Operation for Resample {
    type Scratch<V: Lanes> = Urn<V>;

    fn scratch<V: Lanes>(&self) -> Urn<V> {
        Urn::new(self.population)
    }

    fn scratch_len(&self) -> usize {
        2 * self.population
    }

    fn work(&self) -> u64 {
        50 * self.size as u64
    }

    fn stream(&self) -> Option<usize> {
        Some(self.stream)
    }

    fn run<V: Lanes>(&self, urn: &mut Urn<V>, frame: Frame<'_, V>) {
        let (stream, out) = (*frame.stream.expect("it asked for a stream"), &mut frame.outputs[0]);
        let invalid = urn.sample(stream, self.replace, frame.inputs.optional(1), out);
        let (values, failure) =
            (frame.inputs.get(0), Failure::Parameter { function: "sample", requirement: PROB });
        vectorised!(V, {
            frame.failures.fail::<V>(invalid, failure);
            for position in out {
                *position = look_up(values, *position);
            }
        })
    }
}

#[derive(PartialEq)]
struct Multivariate {
    n: usize,
    p: usize,
    sigma_is_fixed: bool,
    stream: usize,
}

impl Operation for Multivariate {
    /// With whether it holds the factor of a fixed `Sigma` already.
    type Scratch<V: Lanes> = (MultivariateNormal<V>, bool);

    fn scratch<V: Lanes>(&self) -> Self::Scratch<V> {
        (MultivariateNormal::new(self.p), false)
    }

    fn scratch_len(&self) -> usize {
        self.p * (self.p + self.n)
    }

    fn work(&self) -> u64 {
        (self.n + self.p) as u64 * (self.p * self.p) as u64 / 2
    }

    fn stream(&self) -> Option<usize> {
        Some(self.stream)
    }

    fn run<V: Lanes>(&self, (normal, factored): &mut Self::Scratch<V>, frame: Frame<'_, V>) {
        let failure = |requirement| Failure::Parameter { function: "mvrnorm", requirement };
        if !std::mem::replace(factored, self.sigma_is_fixed) {
            frame.failures.fail::<V>(normal.factor(frame.inputs.get(1)), failure(SIGMA));
        }
        let stream = *frame.stream.expect("it asked for a stream");
        let invalid = normal.fill(stream, frame.inputs.get(0), &mut frame.outputs[0]);
        frame.failures.fail::<V>(invalid, failure("mu must not be NA"));
    }
}
