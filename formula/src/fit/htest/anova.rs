//! `anova` of two nested fits: the F test for `lm`, and the likelihood ratio for `glm` and `coxph`.

use std::rc::Rc;

use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::math::is_nan;
use replicarlo_numerics::vectorised;

use crate::check::{Call, Function, mismatch};
use crate::error::{Checked, Error};
use crate::fit::Fit;
use crate::fit::failure::{Failure, Verdict};
use crate::fit::inference::Null;
use crate::fit::kernel::Estimator;
use crate::fit::readers::object;
use crate::syntax::Argument;
use crate::tape::{Frame, Operation};
use crate::value::{Numbers, Report, Test, Value};

pub(crate) const FUNCTION: Function =
    Function { name: "anova", parameters: "object ... test", check };

/// The larger fit may seem worse than the smaller by this share of the deviance, through rounding.
const ROUNDING: f64 = 1e-9;

fn check(call: &mut Call<'_>) -> Checked<Value> {
    let (first, second) = (object(call)?, second_fit(call)?);
    require_comparable(call, &first, &second)?;
    let null = match first.estimator {
        Estimator::LeastSquares => call.choice("test", &[("F", Null::Fisher)])?,
        _ => call.choice("test", &[("Chisq", Null::ChiSquared), ("LRT", Null::ChiSquared)])?,
    };
    let (small, large) =
        if first.terms.len() < second.terms.len() { (&first, &second) } else { (&second, &first) };
    let inputs = [small.fitted.deviance, large.fitted.deviance, small.fitted.df, large.fitted.df];
    let comparison = Comparison { null, added: large.terms.len() - small.terms.len() };
    let (checker, span) = (&mut *call.checker, call.span);
    let [statistic, df] = checker.emit(comparison, &inputs, [1, 2], span)?;
    let p = null.p_values(checker, statistic, df, span)?;

    // The columns of R's table have NA in the first fit's row.
    let columns: &[_] = match first.estimator {
        Estimator::LeastSquares => &[("F", statistic), ("Pr(>F)", p)],
        Estimator::Cox(_) => &[("Chisq", statistic), ("Pr(>|Chi|)", p)],
        _ => &[("Pr(>Chi)", p)],
    };
    let column =
        |&(name, slot)| Ok((name, Numbers::vector(checker.gather(slot, &[None, Some(0)], span)?)));
    let fields = columns.iter().map(column).collect::<Checked<_>>()?;
    let report = Report { p: Some(p), statistic: Some(statistic), ..Report::default() };
    Ok(Value::Test(Rc::new(Test { fields, report })))
}

fn second_fit(call: &mut Call<'_>) -> Checked<Rc<Fit>> {
    let [Argument { name: None, value: Some(expr), .. }] = call.dots()[..] else {
        let remedy = "give the smaller and the larger, as in `anova(lm(y ~ x), lm(y ~ x + w))`";
        return Err(Error::new(call.span, "anova() compares exactly two fits", remedy));
    };
    match call.checker.value(expr)? {
        Value::Fit(fit) => Ok(fit),
        other => Err(mismatch(expr, &other, "a fit")),
    }
}

fn require_comparable(call: &Call<'_>, first: &Fit, second: &Fit) -> Checked<()> {
    let sample = |Fit { variables: v, .. }: &Fit| (v.response, v.partner, v.weights, v.subset);
    let (message, remedy) = if first.estimator != second.estimator {
        ("the two fits are of different kinds", "fit both with one function and one family")
    } else if first.estimator == Estimator::TwoStage {
        return Err(Error::lacking(call.span, "anova() for fits of ivreg()"));
    } else if sample(first) != sample(second) {
        ("the two fits differ in their response, weights or subset", "give both the same")
    } else if !(first.is_classical && second.is_classical) {
        ("anova() does not use robust errors", "leave `vcov` and `cluster` out of both fits")
    } else if first.terms.len() == second.terms.len() {
        ("the two fits have equally many coefficients", "compare a fit with one that adds terms")
    } else {
        return Ok(());
    };
    Err(Error::new(call.span, message, remedy))
}

/// Reads the deviances and then the residual degrees of freedom, with the smaller fit's first.
#[derive(PartialEq)]
struct Comparison {
    null: Null,
    /// How many more coefficients the larger fit has.
    added: usize,
}

impl Operation for Comparison {
    type Scratch<V: Lanes> = ();

    fn scratch<V: Lanes>(&self) {}

    fn run<V: Lanes>(&self, (): &mut (), frame: Frame<'_, V>) {
        vectorised!(V, {
            let (small, large) = (frame.inputs.get(0)[0], frame.inputs.get(1)[0]);
            let (df, added) = (frame.inputs.get(3)[0], V::splat(self.added as f64));
            let mut verdict = Verdict::<V>::new(frame.failures);
            verdict.flag(is_nan(small - large), Failure::Overflow);
            verdict.flag(!frame.inputs.get(2)[0].eq(df + added), Failure::DifferentRows);
            verdict.flag((small - large).lt(V::splat(-ROUNDING) * large), Failure::NotNested);
            let mut statistic = V::splat(0.0).max(small - large);
            if self.null == Null::Fisher {
                verdict.flag(df.lt(V::splat(1.0)), Failure::TooFewRows);
                statistic = statistic / added / (large / df);
            }
            frame.outputs[0][0] = verdict.censor(statistic);
            frame.outputs[1].copy_from_slice(&[added, df]);
        })
    }
}
