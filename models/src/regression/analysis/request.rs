//! The methods and tests that a cell asks for, and the conditions of each.

use std::collections::HashSet;

use replicarlo_common::experiment::{Field, Keys};
use replicarlo_common::label::{Label, Role};
use replicarlo_common::measure::Critical;
use replicarlo_common::rows::{Declared, Form};
use replicarlo_common::text::{abridged, grouped};
use replicarlo_common::{Problem, limits};
use replicarlo_numerics::distribution::{f_critical, normal_critical, t_critical};

use super::Population;
use crate::choices::choose;
use crate::regression::Terms;
use replicarlo_common::model::{Context, Unsupported};
use replicarlo_numerics::algebra::Matrix;
use replicarlo_numerics::algebra::constant::inner;

/// A point is indispensable when its leverage is within this of 1.
const INDISPENSABLE: f64 = 1e-14;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Ols,
    Gls,
    Egls,
    EglsRao,
    EglsJackknife,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Rao,
    CvOls,
    CvEgls,
}

const METHODS: [(&str, Method); 5] = [
    ("ols", Method::Ols),
    ("gls", Method::Gls),
    ("egls", Method::Egls),
    ("egls_rao", Method::EglsRao),
    ("egls_jackknife", Method::EglsJackknife),
];
const TESTS: [(&str, Test); 3] =
    [("rao", Test::Rao), ("cv_ols", Test::CvOls), ("cv_egls", Test::CvEgls)];

/// n points, Q terms and m replications.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sizes {
    pub(super) n: usize,
    pub(super) q: usize,
    pub(super) m: usize,
}

/// What a cell computes: all that it asks for and can support, each with its critical value.
pub(super) struct Request {
    pub(super) sizes: Sizes,
    pub(super) intervals: bool,
    pub(super) methods: Vec<(Method, f64)>,
    pub(super) tests: Vec<(Test, f64)>,
    pub(super) outcomes: Vec<Declared>,
    /// One for each outcome.
    pub(super) labels: Vec<Label>,
}

impl Request {
    /// Reads `replications`, `methods`, `tests` and `intervals`. `contrasts` are orthonormal
    /// rows that span the residuals of OLS.
    pub(super) fn read(
        context: &mut Context<'_>,
        terms: &Terms,
        population: &Population,
        contrasts: &Matrix<f64>,
    ) -> Result<Self, Problem> {
        let (keys, alpha) = (context.keys.clone(), context.experiment.settings().alpha);
        let (n, q) = (terms.x.rows(), terms.x.columns());
        let sizes = Sizes { n, q, m: read_replications(&keys, n)? };
        let intervals = keys.or("intervals", true, Field::boolean)?;
        let methods = keys.or("methods", vec![METHODS[0], METHODS[2]], |f| choose(f, &METHODS))?;
        let tests = keys.or("tests", Vec::new(), |field| choose(field, &TESTS))?;
        if methods.is_empty() && tests.is_empty() {
            let message = "there is nothing to compute: no method and no test";
            return Err(keys.problem("methods", message, "list a method, such as \"ols\""));
        }
        let truth = |j: usize| population.beta.as_ref().map(|beta| beta[j]);
        let check = Conditions { sizes };

        let mut request = Self {
            sizes,
            intervals,
            methods: vec![],
            tests: vec![],
            outcomes: vec![],
            labels: vec![],
        };
        for (name, method) in methods {
            if context.supports(name, check.method(name, method, intervals, truth(0).is_some())) {
                let critical = if intervals { sizes.for_intervals(method, alpha) } else { 0.0 };
                request.methods.push((method, critical));
                let form = if intervals { Form::Estimate } else { Form::Number };
                for (j, term) in terms.names.iter().enumerate() {
                    request.declare(Label::new(Some(name), Some(term)), form, truth(j));
                }
            }
        }
        for (name, test) in tests {
            if context.supports(name, check.test(name, test, contrasts)) {
                request.tests.push((test, sizes.for_test(test, alpha)));
                request.declare(
                    Label::new(Some(name), None).with_role(Role::Test),
                    Form::Flag,
                    None,
                );
                request.declare(statistic_of(name), Form::Number, None);
            }
        }
        request.check_names(&keys)?;
        Ok(request)
    }

    pub(super) fn has_method(&self, wanted: &[Method]) -> bool {
        self.methods.iter().any(|(method, _)| wanted.contains(method))
    }

    pub(super) fn has_test(&self, wanted: &[Test]) -> bool {
        self.tests.iter().any(|(test, _)| wanted.contains(test))
    }

    /// Whether anything needs S to be invertible.
    pub(super) fn inverts(&self) -> bool {
        self.has_method(&[Method::Egls, Method::EglsRao, Method::EglsJackknife])
            || self.has_test(&[Test::Rao, Test::CvEgls])
    }

    /// Whether anything needs more of EGLS than b and T2.
    pub(super) fn needs_gain(&self) -> bool {
        (self.intervals && self.has_method(&[Method::Egls, Method::EglsRao]))
            || self.has_method(&[Method::EglsJackknife])
            || self.has_test(&[Test::CvEgls])
    }

    pub(super) fn critical(&self, name: &str, alpha: f64) -> Option<Critical> {
        let &(_, test) =
            TESTS.iter().find(|&&(own, test)| own == name && self.has_test(&[test]))?;
        let statistic = statistic_of(name).name().into();
        Some(Critical { statistic, value: self.sizes.for_test(test, alpha) })
    }

    fn declare(&mut self, label: Label, form: Form, truth: Option<f64>) {
        self.outcomes.push(Declared { name: label.name().into(), form, truth });
        self.labels.push(label);
    }

    fn check_names(&self, keys: &Keys<'_>) -> Result<(), Problem> {
        let mut seen = HashSet::new();
        for Declared { name, .. } in &self.outcomes {
            let shown = abridged(name, 80);
            let message = if name.len() > limits::NAME_BYTES {
                format!("the outcome `{shown}` has a name of over {} bytes", limits::NAME_BYTES)
            } else if !seen.insert(name) {
                format!("two outcomes would be called `{shown}`")
            } else {
                continue;
            };
            return Err(keys.problem("design", message, "rename that column of the design"));
        }
        Ok(())
    }
}

fn statistic_of(test: &str) -> Label {
    Label::new(Some(test), Some("statistic"))
}

impl Sizes {
    /// v, the degrees of freedom of Rao's interval.
    pub(super) fn rao_df(self) -> f64 {
        (self.m + self.q - self.n - 1) as f64
    }

    /// Divides a sum of squared deviations to give the variance of a mean.
    pub(super) fn mean_divisor(self) -> f64 {
        (self.m * (self.m - 1)) as f64
    }

    fn for_intervals(self, method: Method, alpha: f64) -> f64 {
        match method {
            Method::Gls => normal_critical(alpha / 2.0),
            Method::EglsRao => t_critical(self.rao_df(), alpha / 2.0),
            _ => t_critical((self.m - 1) as f64, alpha / 2.0),
        }
    }

    fn for_test(self, test: Test, alpha: f64) -> f64 {
        match test {
            Test::Rao => f_critical((self.n - self.q) as f64, self.rao_df() + 1.0, alpha),
            _ => t_critical((self.m - 1) as f64, alpha / (2 * self.n) as f64),
        }
    }
}

/// What the methods and tests need of a cell.
struct Conditions {
    sizes: Sizes,
}

impl Conditions {
    fn method(
        &self,
        name: &str,
        method: Method,
        intervals: bool,
        known: bool,
    ) -> Result<(), Unsupported> {
        match method {
            Method::Ols if intervals => self.replications(name, 2, "m >= 2 for its intervals"),
            Method::Gls if !known => Err(Unsupported {
                key: "methods",
                need: "the true covariance, which this model does not know".into(),
                remedy: "use `egls`, which estimates it".into(),
            }),
            Method::Ols | Method::Gls => Ok(()),
            Method::Egls | Method::EglsRao => self.invertible(name),
            Method::EglsJackknife => {
                let rule = "m >= n + 2, for S to stay invertible without one replication";
                self.replications(name, self.sizes.n + 2, rule)
            }
        }
    }

    fn test(&self, name: &str, test: Test, contrasts: &Matrix<f64>) -> Result<(), Unsupported> {
        let Sizes { n, q, .. } = self.sizes;
        let remedy = "fit fewer terms, or add design points";
        let refuse = |need| Err(Unsupported { key: "tests", need, remedy: remedy.into() });
        if n == q {
            return refuse(format!("n > Q, but n = {n} points fit Q = {q} terms exactly"));
        }
        let by_point = contrasts.transposed();
        let indispensable =
            (0..n).find(|&i| inner(by_point.row(i), by_point.row(i)) < INDISPENSABLE);
        match (test, indispensable) {
            (Test::CvOls | Test::CvEgls, Some(i)) => refuse(format!(
                "rank Q = {q} without any one of the n = {n} points, \
                 but the design loses it without row {}",
                i + 1
            )),
            (Test::CvOls, None) => self.replications(name, 2, "m >= 2"),
            _ => self.invertible(name),
        }
    }

    fn invertible(&self, name: &str) -> Result<(), Unsupported> {
        self.replications(name, self.sizes.n + 1, "m > n, or the estimated covariance is singular")
    }

    fn replications(&self, name: &str, least: usize, rule: &str) -> Result<(), Unsupported> {
        let Sizes { n, m, .. } = self.sizes;
        if m >= least {
            return Ok(());
        }
        Err(Unsupported {
            key: "replications",
            need: format!("{rule}, but there are m = {m} replications of n = {n} points"),
            remedy: format!("set `replications = {least}` or more, or do without `{name}`"),
        })
    }
}

fn read_replications(keys: &Keys<'_>, n: usize) -> Result<usize, Problem> {
    let field = keys.require("replications", &(2 * n + 2).to_string())?;
    let (m, most) = (field.size(1..=limits::RESPONSES)?, limits::RESPONSES / n);
    if m > most {
        let limit = grouped(limits::RESPONSES as u64);
        let message = format!("m = {m} replications of n = {n} points are over {limit} responses");
        return Err(field.problem(message, format!("set `replications = {most}` or fewer")));
    }
    Ok(m)
}
