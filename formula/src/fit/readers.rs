//! The functions that read a fit, so that one estimator can be built on another.

use std::rc::Rc;

use super::Fit;
use super::kernel::{Estimator, Family, Prediction, Quantity};
use crate::check::{Call, mismatch};
use crate::error::{Checked, Error};
use crate::tape::Slot;
use crate::value::{Numbers, Sample, Value};

/// The argument `object`.
pub(super) fn object(call: &mut Call<'_>) -> Checked<Rc<Fit>> {
    let expr = call.required("object")?;
    match call.checker.value(expr)? {
        Value::Fit(fit) => Ok(fit),
        other => Err(mismatch(expr, &other, "a fit of lm(), glm(), ivreg() or coxph()")),
    }
}

pub(super) fn coef(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    Ok(Numbers::vector(fit.fitted.coefficients).named(&fit.terms).into())
}

pub(super) fn se(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    Ok(Numbers::vector(fit.errors).named(&fit.terms).into())
}

pub(super) fn sigma(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    if let Estimator::Cox(_) = fit.estimator {
        let remedy = "sigma() reads a fit of lm(), glm() or ivreg()";
        return Err(Error::new(
            call.span,
            "Cox's model has no residual standard deviation",
            remedy,
        ));
    }
    Ok(Numbers::vector(fit.fitted.sigma).into())
}

pub(super) fn fitted(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    match fit.estimator {
        Estimator::Glm(family) => derived(call, &fit, Some(family), Quantity::Mean),
        _ => by_row(call, &fit, fit.fitted.predictor),
    }
}

pub(super) fn predict(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    let family = match fit.estimator {
        Estimator::TwoStage => None,
        Estimator::LeastSquares => call.choice("type", &[("response", None)])?,
        Estimator::Glm(family) => {
            call.choice("type", &[("link", None), ("response", Some(family))])?
        }
        // A relative risk is the exponential of the predictor, as a Poisson mean is.
        Estimator::Cox(_) => {
            call.choice("type", &[("lp", None), ("risk", Some(Family::Poisson))])?
        }
    };
    match family {
        Some(_) => derived(call, &fit, family, Quantity::Mean),
        None => by_row(call, &fit, fit.fitted.predictor),
    }
}

pub(super) fn residuals(call: &mut Call<'_>) -> Checked<Value> {
    let fit = object(call)?;
    let mut types = [
        ("working", Quantity::Working),
        ("response", Quantity::Response),
        ("pearson", Quantity::Pearson),
        ("deviance", Quantity::Deviance),
    ];
    let (family, quantity) = match fit.estimator {
        Estimator::TwoStage => (None, Quantity::Response),
        Estimator::LeastSquares => (None, call.choice("type", &types)?),
        Estimator::Glm(family) => {
            // The first is the default.
            types.reverse();
            (Some(family), call.choice("type", &types)?)
        }
        Estimator::Cox(_) => {
            call.choice("type", &[("martingale", ())])?;
            return by_row(call, &fit, fit.fitted.scores);
        }
    };
    derived(call, &fit, family, quantity)
}

fn derived(
    call: &mut Call<'_>,
    fit: &Fit,
    family: Option<Family>,
    quantity: Quantity,
) -> Checked<Value> {
    let (predictor, sample) = (fit.fitted.predictor, fit.fitted.sample);
    let n = predictor.len();
    let mut inputs = vec![predictor];
    match fit.estimator {
        Estimator::Glm(_) => inputs.extend(sample),
        _ => inputs.extend([fit.variables.response].into_iter().chain(fit.variables.weights)),
    }
    let [values] = call.checker.emit(Prediction { family, quantity }, &inputs, [n], call.span)?;
    by_row(call, fit, values)
}

/// `values` in the rows that the fit kept, which are all that R gives.
fn by_row(call: &mut Call<'_>, fit: &Fit, values: Slot) -> Checked<Value> {
    let Some(present) = call.checker.fixed(fit.fitted.present) else {
        let (numbers, kept) = (Numbers::vector(values), Some(fit.fitted.present));
        return Ok(Sample { numbers, kept, usually_whole: true }.into());
    };
    let rows: Vec<_> = (0..present.len()).filter(|&row| present[row] == 1.0).map(Some).collect();
    Ok(Numbers::vector(call.checker.gather(values, &rows, call.span)?).into())
}
