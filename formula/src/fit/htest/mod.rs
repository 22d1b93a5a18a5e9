//! Tests of hypotheses. Each file has one test's arguments and its kernel.

pub(super) mod anova;
pub(super) mod correlation;
mod moments;
pub(super) mod oneway;
mod samples;
pub(super) mod student;
pub(super) mod wilcoxon;

use std::rc::Rc;

use crate::check::{Call, Checker};
use crate::error::Checked;
use crate::tape::Slot;
use crate::value::{Numbers, Report, Test, Value};

/// A test's result, built up field by field under R's names.
struct Htest(Test);

impl Htest {
    /// A test whose statistic R calls `name`.
    fn new(name: &str, statistic: Slot, p: Slot) -> Self {
        let report = Report { p: Some(p), statistic: Some(statistic), ..Report::default() };
        let fields = vec![("p.value", Numbers::vector(p))];
        Self(Test { fields, report }).field("statistic", statistic, &[name])
    }

    /// Adds a field, with any `names` of its elements.
    fn field(mut self, field: &'static str, slot: Slot, names: &[&str]) -> Self {
        let numbers = Numbers::vector(slot);
        self.0.fields.push((field, if names.is_empty() { numbers } else { numbers.named(names) }));
        self
    }

    fn estimate(mut self, estimate: Slot) -> Self {
        self.0.report.estimate = Some(estimate);
        self
    }

    fn standard_error(mut self, error: Slot) -> Self {
        self.0.report.se = Some(error);
        self.field("stderr", error, &[])
    }

    fn interval(mut self, bounds: Slot) -> Self {
        self.0.report.interval = Some(super::inference::halves(bounds));
        self.field("conf.int", bounds, &[])
    }
}

impl From<Htest> for Value {
    fn from(test: Htest) -> Self {
        Self::Test(Rc::new(test.0))
    }
}

/// One less `conf.level`.
fn alpha(call: &mut Call<'_>) -> Checked<f64> {
    match call.optional("conf.level", Checker::number)?.unwrap_or(0.95) {
        level if 0.0 < level && level < 1.0 => Ok(1.0 - level),
        _ => {
            let message = "`conf.level` must lie between 0 and 1";
            Err(call.error("conf.level", message, "give such as 0.95"))
        }
    }
}

/// Refuses a rank test without `exact = FALSE`, since R's default is exact in small samples.
fn require_approximation(call: &mut Call<'_>) -> Checked<()> {
    if call.flag("exact", true)? {
        let message = format!("{}() has only the large-sample p-value of a rank test", call.name);
        let remedy = "add `exact = FALSE`; for exact p-values, use `kind = \"r\"`";
        return Err(call.error("exact", message, remedy));
    }
    Ok(())
}
