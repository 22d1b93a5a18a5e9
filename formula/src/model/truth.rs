//! Gives each estimate the entry of `[truth]` that fits it best.

use replicarlo_common::Problem;
use replicarlo_common::model::Context;
use replicarlo_common::text::{matches_pattern, nearest};

use super::entries::Entry;
use super::outcomes::Outcome;
use crate::check::Checker;
use crate::error::Error;
use crate::value::Value;

/// How a key can fit an outcome, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Name,
    Term,
    Pattern,
}

pub(super) fn assign(
    context: &mut Context<'_>,
    checker: &mut Checker,
    entries: &[&Entry<'_>],
    outcomes: &mut [Outcome],
) -> Result<(), Problem> {
    let mut estimates: Vec<_> = outcomes.iter_mut().filter(|o| o.estimate.is_some()).collect();
    let names: Vec<_> = estimates.iter().map(|outcome| outcome.label.name()).collect();
    let mut best: Vec<_> =
        estimates.iter().map(|outcome| outcome.truth.map(|_| Match::Name)).collect();
    for entry in entries {
        let work = names.iter().map(|name| (name.len() * entry.name().len()) as u64).sum();
        checker.recorder.spend(work, entry.span()).map_err(|error| entry.problem(error))?;
        let fit =
            |i: usize| Some((i, fit(entry.name(), &names[i], estimates[i].label.term.as_deref())?));
        let matches: Vec<_> = (0..names.len()).filter_map(fit).collect();
        // Terms may differ between cells, so a key need only fit in one of them.
        let key = format!("truth {}", entry.name());
        if matches.is_empty() {
            let terms = estimates.iter().filter_map(|outcome| outcome.label.term.as_deref());
            let remedy = match nearest(entry.name(), terms.chain(names.iter().map(String::as_str)))
            {
                Some(guess) => {
                    format!("did you mean `{guess}`? Give a term, an outcome or a pattern with `*`")
                }
                None => "remove it, since no method gives an estimate".into(),
            };
            let message = format!("`{}` under [truth] matches no estimate", entry.name());
            context.support.push((key, Err(entry.field.problem(message, remedy))));
            continue;
        }
        context.support.push((key, Ok(())));
        let truth = match entry.check(checker)? {
            Value::Numbers(numbers) if numbers.len() == 1 => numbers.slot,
            other => {
                let message = format!("a truth is one number, and this is {}", other.describe());
                let remedy = "give each term a line of its own, such as `X1 = \"beta[1]\"`";
                return Err(entry.problem(Error::new(entry.span(), message, remedy)));
            }
        };
        for (i, fit) in matches {
            if best[i].is_none_or(|best| fit < best) {
                (best[i], estimates[i].truth) = (Some(fit), Some(truth));
            }
        }
    }
    Ok(())
}

fn fit(key: &str, name: &str, term: Option<&str>) -> Option<Match> {
    let key = if key == "(Intercept)" { "intercept" } else { key };
    if key == name {
        Some(Match::Name)
    } else if Some(key) == term {
        Some(Match::Term)
    } else {
        [name]
            .into_iter()
            .chain(term)
            .any(|text| matches_pattern(key, text))
            .then_some(Match::Pattern)
    }
}
