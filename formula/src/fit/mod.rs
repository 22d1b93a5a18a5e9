//! Fits and tests.
//!
//! A model formula becomes `terms`, and those become the columns of a `design` in the rows of a
//! `frame`. `models` records the fit, whose arithmetic is in `kernel`, and `errors` its standard
//! errors. `htest` holds the tests, and `inference` the p-values and intervals of both.

mod design;
mod errors;
mod failure;
mod frame;
mod htest;
mod inference;
pub(crate) mod kernel;
mod models;
mod readers;
mod terms;

pub(crate) use self::failure::Failure;
use self::inference::{Alternative, Intervals, Null, halves};
use self::kernel::{Estimator, Fitted, Variables};
use crate::check::{Call, Checker, Function};
use crate::error::{Checked, Error};
use crate::syntax::{Binary, Span};
use crate::tape::Slot;
use crate::value::{Numbers, Report, Value};

/// The functions that fit models, run tests, or read a fit.
pub(crate) const FUNCTIONS: &[Function] = &[
    Function {
        name: "lm",
        parameters: "formula data subset weights na.action method model x y qr singular.ok \
                     contrasts offset ... vcov cluster lag",
        check: models::lm,
    },
    Function {
        name: "glm",
        parameters: "formula family data weights subset na.action start etastart mustart offset \
                     control model method x y singular.ok contrasts ... vcov cluster",
        check: models::glm,
    },
    Function {
        name: "ivreg",
        parameters: "formula instruments data subset na.action weights offset contrasts model y x \
                     ... vcov cluster",
        check: models::ivreg,
    },
    Function {
        name: "coxph",
        parameters: "formula data weights subset na.action init control ties singular.ok robust \
                     model x y tt method id cluster istate statedata nocenter ...",
        check: models::coxph,
    },
    Function { name: "coef", parameters: "object ...", check: readers::coef },
    Function { name: "coefficients", parameters: "object ...", check: readers::coef },
    Function { name: "se", parameters: "object", check: readers::se },
    Function { name: "sigma", parameters: "object ...", check: readers::sigma },
    Function { name: "fitted", parameters: "object ...", check: readers::fitted },
    Function { name: "predict", parameters: "object newdata type ...", check: readers::predict },
    Function { name: "residuals", parameters: "object type ...", check: readers::residuals },
    Function { name: "resid", parameters: "object type ...", check: readers::residuals },
    htest::student::FUNCTION,
    htest::correlation::FUNCTION,
    htest::wilcoxon::FUNCTION,
    htest::oneway::FUNCTION,
    htest::anova::FUNCTION,
    Function { name: "Surv", parameters: "...", check: misplaced },
    Function { name: "offset", parameters: "...", check: misplaced },
    Function { name: "binomial", parameters: "...", check: misplaced },
    Function { name: "poisson", parameters: "...", check: misplaced },
];

/// A fit reads these calls itself, so one that is checked stands somewhere else.
fn misplaced(call: &mut Call<'_>) -> Checked<Value> {
    let example = match call.name {
        "Surv" => "coxph(Surv(time, status) ~ x)",
        "offset" => "lm(y ~ x + offset(o))",
        name => &format!("glm(y ~ x, family = {name})"),
    };
    let message = format!("{}() can only stand in the call of a fit", call.name);
    Err(Error::new(call.span, message, format!("write it there, as in `{example}`")))
}

/// A fitted model, as expressions pass it around.
#[derive(Debug)]
pub(crate) struct Fit {
    estimator: Estimator,
    /// The name of each coefficient.
    terms: Vec<String>,
    variables: Variables,
    fitted: Fitted,
    /// The standard errors that the call asked for.
    errors: Slot,
    /// Their degrees of freedom, which are infinite for a Wald interval.
    df: Slot,
    /// Whether they are those that the model implies.
    is_classical: bool,
}

impl Fit {
    /// Two cheap results that depend on all that the fit reads.
    pub(crate) fn degrees_of_freedom(&self) -> [Slot; 2] {
        [self.fitted.df, self.df]
    }

    /// What the fit gives as an entry of `[methods]`.
    pub(crate) fn report(&self, checker: &mut Checker, span: Span) -> Checked<Report> {
        let Self { terms, errors, df, .. } = self;
        if terms.is_empty() {
            return Err(Error::new(span, "the fit has no coefficient to report", "add a term"));
        }
        if let Some(place) = (0..terms.len()).find(|&j| terms[..j].contains(&terms[j])) {
            let message = format!("two coefficients are called `{}`", terms[place]);
            return Err(Error::new(span, message, "rename a variable, or name a matrix's columns"));
        }
        let estimates = self.fitted.coefficients;
        let (above, below) = (Numbers::vector(estimates), Numbers::vector(*errors));
        let statistics = checker.binary(Binary::Divide, above, below, span)?.slot;
        let alternative = Alternative::TwoSided;
        let null = if self.estimator.is_least_squares() { Null::Student } else { Null::Normal };
        let intervals = Intervals { alpha: checker.alpha, alternative };
        Ok(Report {
            terms: Some(terms.clone()),
            estimate: Some(estimates),
            se: Some(*errors),
            interval: Some(halves(intervals.bounds(checker, [estimates, *errors, *df], span)?)),
            p: Some(null(alternative).p_values(checker, statistics, *df, span)?),
            statistic: Some(statistics),
            ..Report::default()
        })
    }
}
