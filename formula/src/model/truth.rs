//! Gives each estimate the entry of `[truth]` that fits it best.

use replicarlo_common::Problem;
use replicarlo_common::model::Context;
use replicarlo_common::text::nearest;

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
    _context: &mut Context<'_>,
    checker: &mut Checker,
    entries: &[&Entry<'_>],
    outcomes: &mut [Outcome],
) -> Result<(), Problem> {
    let mut estimates: Vec<_> = outcomes.iter_mut().filter(|o| o.estimate.is_some()).collect();
    let names: Vec<_> = estimates.iter().map(|outcome| outcome.label.name()).collect();
    let mut best: Vec<_> =
        estimates.iter().map(|outcome| outcome.truth.map(|_| Match::Name)).collect();
    for entry in entries {
        let work = names.iter().map(|name| (name.len() + entry.name().len()) as u64).sum();
        checker.recorder.spend(work, entry.span()).map_err(|error| entry.problem(error))?;
        let fit =
            |i: usize| Some((i, fit(entry.name(), &names[i], estimates[i].label.term.as_deref())?));
        let matches: Vec<_> = (0..names.len()).filter_map(fit).collect();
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
            return Err(entry.field.problem(message, remedy));
        }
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
        [name].into_iter().chain(term).any(|text| has_pattern(text, key)).then_some(Match::Pattern)
    }
}

/// Whether `text` is `pattern` with anything in place of each `*`.
fn has_pattern(text: &str, pattern: &str) -> bool {
    let mut pieces = pattern.split('*');
    let (Some(first), Some(last)) = (pieces.next(), pieces.next_back()) else { return false };
    let middle = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
        .is_some()
}
