//! `[truth]`: what a script's outcomes estimate.

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Field, Written};
use replicarlo_common::label::Label;
use replicarlo_common::text::{matches_pattern, nearest};

/// The entries of `[truth]` in one cell, in the order written.
#[derive(Debug, Clone, Default)]
pub(crate) struct Truths(pub(crate) Vec<Truth>);

#[derive(Debug, Clone)]
pub(crate) struct Truth {
    /// A term, an outcome, or a pattern with `*`.
    pub(crate) key: String,
    pub(crate) value: f64,
    /// The parameter that gave the value, if any did.
    pub(crate) parameter: Option<String>,
}

impl Truths {
    /// Of several `parameters` with one name, the last counts.
    pub(super) fn read(entries: &[Field<'_>], parameters: &[Field<'_>]) -> Result<Self, Problem> {
        let read = |&entry: &Field<'_>| {
            let (value, parameter) = match entry.written() {
                Written::Text(name) => (parameter(entry, name, parameters)?, Some(name.into())),
                Written::Integer(_) | Written::Float(_) => (entry.number()?, None),
                _ => return Err(entry.expected("a number, or a parameter's name in quotes")),
            };
            Ok(Truth { key: entry.key().into(), value, parameter })
        };
        entries.iter().map(read).collect::<Result<_, _>>().map(Self)
    }

    /// An outcome's own entry comes before its term's, and both before the first pattern that fits.
    ///
    /// A value may be the one `element` left of a vector, and be filed under that element's name in
    /// the end, so that name's entries come next in each rank. One with no name may be the first.
    pub(crate) fn of(&self, outcome: &str, label: &Label, element: &str) -> Option<f64> {
        let (term, index) = (label.term.as_deref(), if element.is_empty() { "1" } else { element });
        let as_term = label.method.is_some() && term.is_none();
        let (home, Label { term: home_term, .. }) = label.of_element(outcome, index, as_term);
        self.named(outcome, term)
            .or_else(|| self.named(&home, home_term.as_deref()))
            .or_else(|| self.fitting(&home, home_term.as_deref()).filter(|_| !element.is_empty()))
            .or_else(|| self.fitting(outcome, term))
    }

    fn named(&self, outcome: &str, term: Option<&str>) -> Option<f64> {
        self.first(|truth| truth.key == outcome)
            .or_else(|| self.first(|truth| Some(truth.term()) == term))
    }

    fn fitting(&self, outcome: &str, term: Option<&str>) -> Option<f64> {
        self.first(|truth| truth.matches(outcome, term))
    }

    fn first(&self, fits: impl Fn(&Truth) -> bool) -> Option<f64> {
        self.0.iter().find(|truth| fits(truth)).map(|truth| truth.value)
    }
}

impl Truth {
    pub(crate) fn matches(&self, outcome: &str, term: Option<&str>) -> bool {
        matches_pattern(&self.key, outcome)
            || term.is_some_and(|term| matches_pattern(self.term(), term))
    }

    fn term(&self) -> &str {
        if self.key == "(Intercept)" { "intercept" } else { &self.key }
    }
}

fn parameter(entry: Field<'_>, name: &str, parameters: &[Field<'_>]) -> Result<f64, Problem> {
    let key = entry.key();
    let Some(field) = parameters.iter().rfind(|field| field.key() == name) else {
        let guess = nearest(name, parameters.iter().map(|field| field.key()));
        let guess = guess.map(|guess| format!("did you mean \"{guess}\"? ")).unwrap_or_default();
        return Err(entry.problem(
            format!("the truth of `{key}` is \"{name}\", which is no parameter"),
            format!("{guess}Give a number without quotes, or return `truth` in the record"),
        ));
    };
    field.number().map_err(|_| {
        let message = format!("the truth of `{key}` is `{name}`, which is not one finite number");
        entry.problem(message, "name a parameter that is, or return `truth` in the record")
    })
}
