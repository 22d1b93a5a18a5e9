//! Choosing outcomes and measures by name.

use std::collections::HashSet;
use std::sync::Arc;

use replicarlo_common::label::Label;
use replicarlo_common::measure::{Figure, Measure, is_of_reference};
use replicarlo_common::results::Results;
use replicarlo_common::text::matches_pattern;

use crate::{family, text};

const NAMES_LISTED: usize = 60;

/// The figures wanted. In a pattern, `*` stands for any text and `?` for any one character.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Filter {
    /// Patterns of outcomes; none means all.
    pub outcomes: Vec<String>,
    /// Patterns of measures; none means all.
    pub measures: Vec<String>,
}

/// A pattern that chooses nothing.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("no {noun} matches `{pattern}`; the {noun}s are {names}{hint}")]
pub struct NoMatch {
    noun: &'static str,
    pattern: String,
    names: String,
    hint: String,
}

/// A run's results, with only the figures that a [`Filter`] chose.
#[derive(Debug, Clone)]
pub struct Chosen {
    pub(crate) results: Results,
    pub(crate) filter: Filter,
    /// The boolean outcomes that are tests, which the figures left may no longer show.
    pub(crate) tests: HashSet<Arc<str>>,
}

impl Chosen {
    /// The results, with the chosen figures.
    pub fn results(&self) -> &Results {
        &self.results
    }
}

impl Filter {
    /// Whether it lets the outcome called `name` through.
    pub fn takes_outcome(&self, name: &str) -> bool {
        self.outcomes.is_empty()
            || self.outcomes.iter().any(|pattern| matches_pattern(pattern, name))
    }

    /// Whether it lets `measure` through.
    pub fn takes_measure(&self, measure: Measure) -> bool {
        let name = measure.to_string();
        self.measures.is_empty()
            || self.measures.iter().any(|pattern| matches_pattern(pattern, &name))
    }

    /// Keeps the figures wanted. Each pattern must match something, unless there are no figures
    /// yet; a measure must be one that the chosen outcomes have.
    pub fn apply(self, mut results: Results) -> Result<Chosen, NoMatch> {
        check_reference(&results)?;
        let tests = family::tests_among(&results);
        keep(&mut results, "outcome", &self.outcomes, |figure| figure.outcome.clone())?;
        keep(&mut results, "measure", &self.measures, |figure| figure.measure.to_string().into())?;
        Ok(Chosen { results, filter: self, tests })
    }
}

/// A reference must be a method or an outcome of some cell, unless there are no figures yet.
fn check_reference(results: &Results) -> Result<(), NoMatch> {
    let Some(reference) = results.reference.as_deref() else { return Ok(()) };
    let none = Label::default();
    let figures = results.cells.iter().flat_map(|cell| &cell.figures);
    let outcomes = figures.map(|f| (&*f.outcome, results.label(&f.outcome).unwrap_or(&none)));
    if outcomes.clone().next().is_none()
        || outcomes.clone().any(|outcome| is_of_reference(outcome, reference))
        || results.cells.iter().any(|cell| cell.by_method.contains_key(reference))
    {
        return Ok(());
    }
    let mut seen = HashSet::new();
    let names = outcomes.map(|(name, label)| label.method.as_deref().unwrap_or(name));
    let names: Vec<_> = names.filter(|name| seen.insert(*name)).collect();
    Err(NoMatch {
        noun: "method",
        pattern: text::printable_line(reference),
        names: text::some_of(&names, NAMES_LISTED),
        hint: "\n  help: give one of them to --reference, or to `reference` under [summary]; \
               the replicates are stored"
            .into(),
    })
}

fn keep(
    results: &mut Results,
    noun: &'static str,
    patterns: &[String],
    name_of: fn(&Figure) -> Arc<str>,
) -> Result<(), NoMatch> {
    if patterns.is_empty() {
        return Ok(());
    }
    let mut chosen = HashSet::new();
    let all = results.cells.iter().flat_map(|cell| &cell.figures).map(name_of);
    let names: Vec<_> = all.filter(|name| chosen.insert(name.clone())).collect();
    let idle =
        patterns.iter().find(|pattern| !names.iter().any(|name| matches_pattern(pattern, name)));
    if let Some(pattern) = idle.filter(|_| !names.is_empty()) {
        let names = text::some_of(&names, NAMES_LISTED);
        let unknown = noun == "measure" && pattern.parse::<Measure>().is_err();
        let on_request = Measure::ON_REQUEST.map(|measure| measure.to_string()).join(", ");
        let hint =
            if unknown { format!(", and by their full names {on_request}") } else { String::new() };
        return Err(NoMatch { noun, pattern: text::printable_line(pattern), names, hint });
    }
    chosen.retain(|name| patterns.iter().any(|pattern| matches_pattern(pattern, name)));
    for cell in &mut results.cells {
        cell.figures.retain(|figure| chosen.contains(&name_of(figure)));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{filter, validation};

    #[test]
    fn only_the_chosen_figures_stay() {
        let filter = filter(&["?ls_A", "rao"], &["m??", "rate"]);
        let results = filter.apply(validation()).unwrap().results;
        let kept = results.cells[35].figures.iter().map(|f| format!("{} {}", f.outcome, f.measure));
        assert_eq!(kept.collect::<Vec<_>>(), ["ols_A mse", "ols_A min", "ols_A max", "rao rate"]);
    }

    #[test]
    fn a_pattern_that_matches_nothing_lists_what_exists() {
        let error = |filter: Filter| filter.apply(validation()).unwrap_err().to_string();
        let listed = "no outcome matches `roa`; the outcomes are ols_intercept, ols_A, ";
        assert!(error(filter(&["rao", "roa"], &[])).starts_with(listed));
        let listed = "no measure matches `bias`; the measures are rate";
        assert_eq!(error(filter(&["rao"], &["bias"])), listed);
        assert!(filter(&["rao"], &[]).apply(Results::default()).is_ok());
    }
}
