//! `lm`, `glm`, `ivreg` and `coxph`: from a call to the variables of a fit.

use std::rc::Rc;

use super::Fit;
use super::design::Design;
use super::errors::Covariance;
use super::frame::{ModelFrame, column_vector};
use super::kernel::{self, Estimator, Family, Status, TieRule, Variables};
use super::terms::{Terms, sides};
use crate::check::{Call, Checker, mismatch, quoted};
use crate::error::{Checked, Error};
use crate::syntax::{Argument, Binary, Expr, Kind};
use crate::tape::Slot;
use crate::value::{Mode, Numbers, Value};

pub(super) fn lm(call: &mut Call<'_>) -> Checked<Value> {
    let (response, right) = sides(call.required("formula")?)?;
    let model = Model::with_response(call, Estimator::LeastSquares, response)?;
    let terms = Terms::of(call.checker, right)?;
    model.fit(call, &terms, None)
}

pub(super) fn glm(call: &mut Call<'_>) -> Checked<Value> {
    let (response, right) = sides(call.required("formula")?)?;
    let Some(family_expr) = call.expr("family") else {
        let remedy = "add `family = binomial` or `family = poisson`; for normal errors, use lm()";
        return Err(Error::new(call.span, "glm() needs a family", remedy));
    };
    let estimator = Estimator::Glm(family(call.checker, family_expr)?);
    let terms = Terms::of(call.checker, right)?;
    Model::with_response(call, estimator, response)?.fit(call, &terms, None)
}

pub(super) fn ivreg(call: &mut Call<'_>) -> Checked<Value> {
    let (response, right) = sides(call.required("formula")?)?;
    let Kind::Binary(Binary::Or, regressors, instruments) = &right.kind else {
        let remedy = "list them after a bar, with the exogenous terms: `y ~ x + w | z + w`";
        return Err(Error::new(right.span, "ivreg() needs instruments", remedy));
    };
    let regressors = Terms::of(call.checker, regressors)?;
    let instruments = Terms::of(call.checker, instruments)?;
    // AER leaves an offset in the residuals, so its standard errors are not the model's.
    if let Some(offset) = regressors.offsets.iter().chain(&instruments.offsets).next() {
        let remedy = "subtract it from the response, as in `I(y - o) ~ x | z`";
        return Err(Error::new(offset.span, "ivreg() takes no offset", remedy));
    }
    let model = Model::with_response(call, Estimator::TwoStage, response)?;
    model.fit(call, &regressors, Some(&instruments))
}

pub(super) fn coxph(call: &mut Call<'_>) -> Checked<Value> {
    let (response, right) = sides(call.required("formula")?)?;
    let (time, status) = survival_times(response)?;
    let rule = call.choice("ties", &[("efron", TieRule::Efron), ("breslow", TieRule::Breslow)])?;
    let mut model = Model::with_response(call, Estimator::Cox(rule), time)?;
    if let Some(status) = status {
        let mut coded = column_vector(call.checker, status)?;
        if coded.mode != Mode::Logical {
            [coded.slot] = call.checker.emit(Status, &[coded.slot], [coded.len()], call.span)?;
        }
        model.partner = Some(model.frame.restrict(call.checker, coded, status)?.slot);
    }
    // The baseline hazard is an intercept, whatever the formula says.
    let terms = Terms { intercept: true, ..Terms::of(call.checker, right)? };
    model.fit(call, &terms, None)
}

/// A model whose response is known.
struct Model<'a> {
    estimator: Estimator,
    frame: ModelFrame,
    written: &'a Expr,
    response: Slot,
    partner: Option<Slot>,
}

impl<'a> Model<'a> {
    fn with_response(
        call: &mut Call<'_>,
        estimator: Estimator,
        written: &'a Expr,
    ) -> Checked<Self> {
        let numbers = call.checker.numbers(written)?;
        let [rows, columns] = numbers.shape();
        let is_binomial = matches!(estimator, Estimator::Glm(Family::Logit | Family::Probit));
        if columns != 1 && !(is_binomial && columns == 2) {
            let wanted =
                if is_binomial { "a vector, or cbind(successes, failures)" } else { "a vector" };
            return Err(mismatch(written, &numbers.into(), wanted));
        }
        let frame = ModelFrame::new(call, written, rows)?;
        let numbers = frame.restrict(call.checker, numbers, written)?;
        let partner = (columns == 2).then(|| numbers.column(1));
        Ok(Self { estimator, frame, written, response: numbers.column(0), partner })
    }

    fn fit(
        self,
        call: &mut Call<'_>,
        terms: &Terms,
        instruments: Option<&Terms>,
    ) -> Checked<Value> {
        let Self { estimator, ref frame, response, partner, .. } = self;
        let is_cox = matches!(estimator, Estimator::Cox(_));
        let label = self.written.to_string();
        if let Some(again) = terms.variables.iter().find(|v| !is_cox && v.label == label) {
            let message = format!("{} is both the response and a term", quoted(again.expr));
            return Err(Error::new(again.expr.span, message, "leave it out of the terms"));
        }
        let weights = if is_cox { None } else { call.expr("weights") };
        let weights = weights.map(|expr| frame.vector(call.checker, expr)).transpose()?;
        let offset = self.offset(call, terms)?;

        let others: Vec<_> =
            [Some(response), partner, weights, offset].into_iter().flatten().collect();
        let mut design = Design::new(call.checker, terms, frame, &others)?;
        let mut outside = Design::default();
        if let Some(instruments) = instruments {
            outside = Design::new(call.checker, instruments, frame, &others)?;
            let (needed, given) = (design.columns.len(), outside.columns.len());
            if given < needed {
                let message = format!("there are {needed} regressors and only {given} instruments");
                let remedy = "list the exogenous terms among the instruments too";
                return Err(Error::new(instruments.span, message, remedy));
            }
        }
        let variables = Variables {
            response,
            partner,
            offset,
            weights,
            subset: frame.subset,
            design: design.columns,
            instruments: outside.columns,
            removed: [design.removed, outside.removed].concat(),
        };
        let covariance = Covariance::of(call, estimator, frame)?;
        let fitted = kernel::record(call.checker, estimator, &variables, call.span)?;
        let is_classical = covariance.is_classical();
        let (errors, df) = covariance.record(call.checker, estimator, &fitted, call.span)?;
        let terms = design.names.split_off(usize::from(is_cox));
        let fit = Fit { estimator, terms, variables, fitted, errors, df, is_classical };
        Ok(Value::Fit(Rc::new(fit)))
    }

    /// The sum of the formula's offsets and the call's.
    fn offset(&self, call: &mut Call<'_>, terms: &Terms) -> Checked<Option<Slot>> {
        let takes_argument = matches!(self.estimator, Estimator::LeastSquares | Estimator::Glm(_));
        let argument = if takes_argument { call.expr("offset") } else { None };
        let mut total: Option<Numbers> = None;
        for expr in terms.offsets.iter().copied().chain(argument) {
            let offset = Numbers::vector(self.frame.vector(call.checker, expr)?);
            total = Some(match total {
                Some(total) => call.checker.binary(Binary::Add, total, offset, expr.span)?,
                None => offset,
            });
        }
        Ok(total.map(|total| total.slot))
    }
}

/// Reads `binomial`, `'binomial'`, `binomial('probit')`, `binomial(link = probit)` and the like.
fn family(checker: &mut Checker, expr: &Expr) -> Checked<Family> {
    let mut word = |expr: &Expr, bare: &[&str]| match &expr.kind {
        Kind::Name(name) if bare.contains(&name.as_str()) => Ok(name.as_str().into()),
        _ => checker.text(expr),
    };
    let families = [
        "binomial",
        "poisson",
        "gaussian",
        "Gamma",
        "inverse.gaussian",
        "quasi",
        "quasibinomial",
        "quasipoisson",
    ];
    let links = ["logit", "probit", "log", "cloglog", "cauchit", "identity", "sqrt", "inverse"];
    let (name, link): (Rc<str>, _) = match &expr.kind {
        Kind::Call { function, arguments } if families.contains(&function.as_str()) => {
            let link = match &arguments[..] {
                [] => None,
                [Argument { name, value: Some(link), .. }]
                    if name.as_deref().is_none_or(|name| name == "link") =>
                {
                    Some(word(link, &links)?)
                }
                _ => {
                    let message = format!("{function}() takes only a link");
                    return Err(Error::new(
                        expr.span,
                        message,
                        "write such as `binomial('probit')`",
                    ));
                }
            };
            (function.as_str().into(), link)
        }
        _ => (word(expr, &families)?, None),
    };
    match (&*name, link.as_deref()) {
        ("binomial", None | Some("logit")) => Ok(Family::Logit),
        ("binomial", Some("probit")) => Ok(Family::Probit),
        ("poisson", None | Some("log")) => Ok(Family::Poisson),
        (_, link) => {
            let link = link.map(|link| format!(" with the link '{link}'")).unwrap_or_default();
            let message = format!("formulas do not have the family '{name}'{link}");
            let remedy = "give `binomial`, `binomial('probit')` or `poisson`; for normal errors use \
                          lm(), and for any other `kind = \"r\"`";
            Err(Error::new(expr.span, message, remedy))
        }
    }
}

/// The time and any status in `Surv(time, status)`.
fn survival_times(response: &Expr) -> Checked<(&Expr, Option<&Expr>)> {
    let arguments = match &response.kind {
        Kind::Call { function, arguments } if function == "Surv" => arguments,
        _ => {
            let message = "the response of coxph() must be a call of Surv()";
            return Err(Error::new(response.span, message, "write `Surv(time, status) ~ x`"));
        }
    };
    let named = |name| arguments.iter().find(|argument| argument.name.as_deref() == Some(name));
    let mut unnamed = arguments.iter().filter(|argument| argument.name.is_none());
    let time = named("time").or_else(|| unnamed.next()).and_then(|time| time.value.as_ref());
    let status = named("event").or_else(|| unnamed.next()).and_then(|s| s.value.as_ref());
    match time {
        Some(time) if arguments.len() == 1 + usize::from(status.is_some()) => Ok((time, status)),
        _ => Err(Error::lacking(
            response.span,
            "any Surv() but `Surv(time, event)` and `Surv(time)`",
        )),
    }
}
