//! The outcomes that an entry of `[methods]` gives.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::label::{Label, Role};
use replicarlo_common::rows::{Declared, Fields, Form};

use crate::check::Checker;
use crate::error::{Checked, Error};
use crate::syntax::Span;
use crate::tape::Slot;
use crate::value::{Mode, Numbers, Report, Value};

/// One outcome, and where each of its fields is computed. Every slot holds one number.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) label: Label,
    pub(super) estimate: Option<Slot>,
    pub(super) flag: Option<Slot>,
    pub(super) se: Option<Slot>,
    pub(super) df: Option<Slot>,
    pub(super) lower: Option<Slot>,
    pub(super) upper: Option<Slot>,
    pub(super) truth: Option<Slot>,
    pub(super) p: Option<Slot>,
    pub(super) statistic: Option<Slot>,
    /// Its fields were written by the user, so they are checked, and `se` gives the interval.
    pub(super) is_written: bool,
}

/// The outcomes of the method called `method`, whose expression at `span` is `value`.
pub(super) fn of(
    checker: &mut Checker,
    method: &str,
    value: &Value,
    span: Span,
) -> Checked<Vec<Outcome>> {
    let report = match value {
        Value::Fit(fit) => fit.report(checker, span)?,
        Value::Test(test) => test.report.clone(),
        Value::Null => return Ok(Vec::new()),
        other => {
            let numbers = match other {
                Value::Numbers(numbers) if numbers.shape().contains(&1) => numbers.clone(),
                Value::Selection(sample) if sample.usually_whole => checker.whole(sample, span)?,
                _ => {
                    let message = format!("a method cannot give {}", other.describe());
                    let remedy = "give a number, a vector of fixed length, a fit or a test";
                    return Err(Error::new(span, message, remedy));
                }
            };
            if let Some(records) = written_records(method, &numbers) {
                return Ok(records);
            }
            elements(&numbers)
        }
    };
    let terms = report.terms.as_ref().map_or(vec![None], |terms| terms.iter().map(Some).collect());
    let outcome = |(index, term): (usize, Option<&String>)| {
        let part = |slot: Option<Slot>| slot.map(|slot| slot.part(index, 1));
        Outcome {
            label: Label::new(Some(method), term.map(String::as_str)),
            estimate: part(report.estimate),
            flag: part(report.flag),
            se: part(report.se),
            lower: part(report.interval.map(|[lower, _]| lower)),
            upper: part(report.interval.map(|[_, upper]| upper)),
            p: part(report.p),
            statistic: part(report.statistic),
            ..Outcome::default()
        }
    };
    Ok(terms.into_iter().enumerate().map(outcome).collect())
}

/// A number or boolean for each element, named by its name or else its position.
fn elements(numbers: &Numbers) -> Report {
    let names = if numbers.shape()[1] == 1 { &numbers.names } else { &numbers.column_names };
    let term = |i: usize| match names.as_ref().map_or("", |names| &names[i]) {
        "" => (i + 1).to_string(),
        name => name.into(),
    };
    let terms = (numbers.len() != 1).then(|| (0..numbers.len()).map(term).collect());
    match numbers.mode {
        Mode::Logical => Report { terms, flag: Some(numbers.slot), ..Report::default() },
        _ => Report { terms, estimate: Some(numbers.slot), ..Report::default() },
    }
}

/// Such as `c(estimate = b, se = s)`: a vector whose names all begin with a record's field.
///
/// `c` appends an element's own name, as in `lower.2.5%` and `se.x`. That is ignored if each field
/// comes once, and is otherwise the term, so `c(estimate = coef(f), se = se(f))` has one for each.
fn written_records(method: &str, numbers: &Numbers) -> Option<Vec<Outcome>> {
    let names = numbers.names.as_deref().filter(|names| names.len() > 1)?;
    let split = |name: &'_ str| {
        FIELDS.iter().find_map(|&(prefix, field)| {
            let rest = name.strip_prefix(prefix)?;
            Some((field, rest.strip_prefix('.').or(rest.is_empty().then_some(""))?.to_owned()))
        })
    };
    let fields: Vec<_> = names.iter().map(|name| split(name)).collect::<Option<_>>()?;
    let gather = |by_term: bool| {
        let (mut records, mut places) = (Vec::new(), HashMap::new());
        for (index, (field, term)) in fields.iter().enumerate() {
            let term = by_term.then_some(term.as_str());
            let place = *places.entry(term).or_insert_with(|| {
                let label = Label::new(Some(method), term);
                records.push(Outcome { label, is_written: true, ..Outcome::default() });
                records.len() - 1
            });
            if field(&mut records[place]).replace(numbers.slot.part(index, 1)).is_some() {
                return None;
            }
        }
        let is_record = |record: &Outcome| record.estimate.or(record.p).is_some();
        (records.iter().all(is_record) && records.len() < names.len()).then_some(records)
    };
    gather(false).or_else(|| gather(true))
}

type Field = fn(&mut Outcome) -> &mut Option<Slot>;

/// A name that begins another comes after it.
const FIELDS: [(&str, Field); 13] = [
    ("estimate", |record| &mut record.estimate),
    ("se", |record| &mut record.se),
    ("std.error", |record| &mut record.se),
    ("df", |record| &mut record.df),
    ("lower", |record| &mut record.lower),
    ("conf.low", |record| &mut record.lower),
    ("upper", |record| &mut record.upper),
    ("conf.high", |record| &mut record.upper),
    ("truth", |record| &mut record.truth),
    ("p.value", |record| &mut record.p),
    ("pvalue", |record| &mut record.p),
    ("p", |record| &mut record.p),
    ("statistic", |record| &mut record.statistic),
];

impl Outcome {
    /// The slots that the method itself computes.
    pub(super) fn own_slots(&self) -> impl Iterator<Item = Slot> {
        let Self { estimate, flag, se, df, lower, upper, p, statistic, .. } = *self;
        [estimate, flag, se, df, lower, upper, p, statistic].into_iter().flatten()
    }

    /// What fills each of a row's columns, apart from a test's flag.
    pub(super) fn columns(&self) -> [Option<Slot>; 8] {
        let Self { estimate, flag, se, lower, upper, truth, p, statistic, .. } = *self;
        [estimate, flag, se, lower, upper, truth, p, statistic]
    }

    /// Its name, columns and label. A truth that the cell fixes needs no column.
    pub(super) fn declare(&mut self, checker: &Checker) -> (Declared, Label) {
        let truth = self.truth.and_then(|slot| checker.fixed(slot)).map(|values| values[0]);
        self.truth = self.truth.filter(|_| truth.is_none());
        let has_bounds = self.lower.or(self.upper).is_some();
        let fields = Fields {
            estimate: self.estimate.is_some(),
            se: self.se.is_some(),
            interval: has_bounds || self.is_written && self.estimate.and(self.se).is_some(),
            truth: self.truth.is_some(),
            p: self.p.is_some(),
            statistic: self.statistic.is_some(),
        };
        let simple = [Form::Flag, Form::Number].into_iter().find(|form| form.fields() == fields);
        let name = Arc::from(self.label.name());
        let (form, truth) = (simple.unwrap_or(Form::Record(fields)), truth.filter(|t| !t.is_nan()));
        let role = self.p.map(|_| Role::Test);
        (Declared { name, form, truth }, Label { role, ..self.label.clone() })
    }
}
