//! Runs a formula model given as data and a list of methods.

use std::fmt::Write;
use std::ops::Range;

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::model::{Context, Model};
use replicarlo_common::rows::{Outcome, Rows};

pub(crate) const ALPHA: f64 = 0.1;

/// The names of an outcome's columns.
const FIELDS: [&str; 8] = ["value", "flag", "se", "lower", "upper", "truth", "p", "statistic"];

pub(crate) struct Study {
    /// A line `name = expression` for each entry.
    pub(crate) data: String,
    /// They are called `m0`, `m1` and so on.
    pub(crate) methods: Vec<String>,
    pub(crate) replicates: u64,
    /// How far R's numbers may differ, relatively.
    pub(crate) tolerance: f64,
    /// Standard errors above this are only required to be so in R too.
    pub(crate) vague: f64,
}

impl Study {
    pub(crate) fn new(data: &str, methods: Vec<String>, tolerance: f64) -> Self {
        Self { data: data.into(), methods, replicates: 6, tolerance, vague: f64::INFINITY }
    }

    pub(crate) fn of(data: &str, methods: &[&str]) -> Self {
        Self::new(data, methods.iter().map(|&method| method.into()).collect(), 0.0)
    }

    pub(crate) fn check(&self) -> Result<Box<dyn Model>, Problem> {
        let mut text = format!("replicates = 1000\nseed = 1\nalpha = {ALPHA}\n");
        text += "[model]\nkind = 'formula'\n[data]\n";
        for (name, expression) in self.data.lines().filter_map(|line| line.split_once('=')) {
            writeln!(text, "{} = {:?}", name.trim(), expression.trim()).unwrap();
        }
        text += "[methods]\n";
        for (place, method) in self.methods.iter().enumerate() {
            writeln!(text, "m{place} = {method:?}").unwrap();
        }
        let experiment = Experiment::parse(Source::from_text("fits.toml", &text))?;
        replicarlo_formula::build(&mut Context::new(&experiment, 0, &replicarlo_formula::KIND)?)
    }

    pub(crate) fn model(&self) -> Box<dyn Model> {
        self.check().unwrap_or_else(|problem| panic!("{problem}"))
    }
}

/// The replicates in `range`, computed as one portion.
pub(crate) fn rows(model: &dyn Model, range: Range<u64>) -> Rows {
    let mut rows = Rows::blank(model.outcomes(), range.start, (range.end - range.start) as usize);
    model.simulator(&model.streams().checkpoint(range.start)).unwrap().fill(&mut rows);
    rows
}

/// What one method gave in one replicate.
#[derive(Debug, Default)]
pub(crate) struct Answer {
    /// By outcome and field.
    pub(crate) numbers: Vec<(String, String, f64)>,
    pub(crate) failure: Option<String>,
}

impl Answer {
    pub(crate) fn of(rows: &Rows, method: usize, replicate: u64) -> Self {
        let (name, row) = (format!("m{method}"), (replicate - rows.start) as usize);
        let is_own = |outcome: &&Outcome| outcome.name.split('_').next() == Some(&name);
        let mut numbers = Vec::new();
        for outcome in rows.outcomes.iter().filter(is_own) {
            for (column, field) in outcome.all_columns().into_iter().zip(FIELDS) {
                if !column.is_empty() && field != "flag" {
                    numbers.push((outcome.name.to_string(), field.into(), column[row]));
                }
            }
        }
        let own = rows.by_method.get(name.as_str()).map(|troubles| &troubles.failures);
        let mut failures = own.into_iter().flatten().chain(&rows.failures);
        let failure = failures.find(|failure| failure.replicate == replicate);
        Self { numbers, failure: failure.map(|failure| failure.text.to_string()) }
    }

    pub(crate) fn get(&self, outcome: &str, field: &str) -> Option<f64> {
        self.numbers.iter().find(|(o, f, _)| o == outcome && f == field).map(|number| number.2)
    }
}
