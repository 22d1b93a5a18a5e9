//! `t.test`: Student's tests, and Welch's (Biometrika 34, 1947).

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

use super::moments::{self, Moments, ROUNDING};
use super::samples::Samples;
use super::{Htest, alpha};
use crate::check::{Call, Function};
use crate::error::Checked;
use crate::fit::failure::{Failure, Verdict};
use crate::fit::inference::{Alternative, Intervals, Null};
use crate::tape::{Frame, Operation};
use crate::value::Value;

pub(crate) const FUNCTION: Function = Function {
    name: "t.test",
    parameters: "x y alternative mu paired var.equal conf.level ... formula subset",
    check,
};

fn check(call: &mut Call<'_>) -> Checked<Value> {
    let samples = Samples::of(call)?;
    let mut inputs = samples.with_null_value(call)?;
    let (alternative, alpha) = (Alternative::of(call)?, alpha(call)?);
    let pooled = call.flag("var.equal", false)?;
    let names: &[&str] = match samples {
        Samples::One(_) => &["mean of x"],
        Samples::Paired(_) => &["mean difference"],
        Samples::Two(..) => &["mean of x", "mean of y"],
    };
    let (checker, span) = (&mut *call.checker, call.span);
    for sample in &mut inputs[1..] {
        *sample = moments::record(checker, *sample, span)?;
    }
    let [estimate, error, df, statistic, means] =
        checker.emit(Student { pooled }, &inputs, [1, 1, 1, 1, names.len()], span)?;
    let p = Null::Student(alternative).p_values(checker, statistic, df, span)?;
    let bounds = Intervals { alpha, alternative }.bounds(checker, [estimate, error, df], span)?;
    let test = Htest::new("t", statistic, p).estimate(estimate).standard_error(error);
    Ok(test.interval(bounds).field("parameter", df, &["df"]).field("estimate", means, names).into())
}

#[derive(PartialEq)]
struct Student {
    pooled: bool,
}

impl Operation for Student {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let (mut verdict, one) = (Verdict::new(frame.failures), V::splat(1.0));
            let second = frame.inputs.optional(2);
            let fewest = if self.pooled && second.is_some() { 1.0 } else { 2.0 };
            let x = Moments::read(frame.inputs.get(1)).require(fewest, &mut verdict);
            let (mut estimate, mut means) = (x.mean, [x.mean; 2]);
            let (mut variance, mut df) = (x.squared_error(), x.count - one);
            if let Some(second) = second {
                let y = Moments::read(second).require(fewest, &mut verdict);
                (estimate, means[1]) = (x.mean - y.mean, y.mean);
                if self.pooled {
                    df += y.count - one;
                    verdict.flag(df.lt(one), Failure::TooFewRows);
                    variance = (x.squares + y.squares) / df * (one / x.count + one / y.count);
                } else {
                    let (of_x, of_y) = (variance, y.squared_error());
                    variance = of_x + of_y;
                    let (a, b) = (of_x / variance, of_y / variance);
                    df = one / (a * a / df + b * b / (y.count - one));
                }
            }
            let (error, size) = (variance.sqrt(), means[0].abs().max(means[1].abs()));
            verdict.flag(error.le(V::splat(ROUNDING) * size), Failure::Constant);
            let statistic = (estimate - frame.inputs.get(0)[0]) / error;
            for (out, value) in frame.outputs.iter_mut().zip([estimate, error, df, statistic]) {
                out[0] = verdict.censor(value);
            }
            for (out, mean) in frame.outputs[4].iter_mut().zip(means) {
                *out = verdict.censor(mean);
            }
        })
    }
}
