//! Gathers the outcomes that estimate the same thing.
//!
//! Outcomes that declare their method go by their term. For the others only names tell, so a
//! script's `ridge_slope` and `lasso_slope` come side by side all the same.

use std::collections::HashMap;

use replicarlo_common::label::Label;
use replicarlo_common::results::Results;

use crate::family::{Kind, MOST_METHODS, Series, Target};
use crate::group::group_by;

/// The targets of `outcomes`, each with the kind of its members.
pub(crate) fn gather<'a>(
    outcomes: Vec<Series<'a>>,
    results: &'a Results,
) -> Vec<(Kind, Target<'a>)> {
    let (mut declared, mut others) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        match results.label(outcome.name) {
            Some(Label { method: Some(method), term, .. }) => {
                declared.push((term.as_deref().unwrap_or_default(), Series { method, ..outcome }));
            }
            _ => others.push(outcome),
        }
    }
    let mut targets = by_term(declared);
    for (kind, outcomes) in group_by(others, |outcome| outcome.kind) {
        targets.extend(by_name(outcomes).into_iter().map(|target| (kind, target)));
    }
    targets
}

fn by_term<'a>(declared: Vec<(&'a str, Series<'a>)>) -> Vec<(Kind, Target<'a>)> {
    let mut ranks = HashMap::new();
    for (rank, (_, outcome)) in declared.iter().enumerate() {
        ranks.entry(outcome.method).or_insert(rank);
    }
    let mut targets = Vec::new();
    // A test with no estimate stands beside one that has both, but a mere boolean does not.
    for ((name, _), members) in group_by(declared, |(term, o)| (*term, o.kind == Kind::Flag)) {
        let mut outcomes: Vec<_> = members.into_iter().map(|(_, outcome)| outcome).collect();
        outcomes.sort_by_key(|outcome| ranks[outcome.method]);
        let alike = outcomes.iter().all(|outcome| outcome.kind == outcomes[0].kind);
        let kind = if alike { outcomes[0].kind } else { Kind::Estimate };
        // More methods than there are colours make several targets of even size.
        for remaining in (1..=outcomes.len().div_ceil(MOST_METHODS)).rev() {
            let part: Vec<_> = outcomes.drain(..outcomes.len().div_ceil(remaining)).collect();
            let name = if part.len() == 1 { part[0].name } else { name };
            targets.push((kind, Target { name, outcomes: part }));
        }
    }
    targets
}

/// Gathers outcomes by the longest ending, after an underscore, that they share with another.
pub(crate) fn by_name<'a>(outcomes: Vec<Series<'a>>) -> Vec<Target<'a>> {
    let endings = |name: &'a str| {
        let inner = name.match_indices('_').filter(move |&(at, _)| at > 0 && at + 1 < name.len());
        inner.map(move |(at, _)| &name[at + 1..])
    };
    let mut sharers: HashMap<_, usize> = HashMap::new();
    for ending in outcomes.iter().flat_map(|outcome| endings(outcome.name)) {
        *sharers.entry(ending).or_default() += 1;
    }
    let shared = |outcome: &Series<'a>| endings(outcome.name).find(|ending| sharers[ending] > 1);
    let count = outcomes.len();
    let groups = group_by(outcomes, shared);
    // In `t_test`, `welch_test` and `wilcoxon`, the ending is no term, and the last is no stranger.
    let one_left_out = groups.len() == 2 && groups.iter().any(|(_, group)| group.len() == 1);
    if one_left_out && count <= MOST_METHODS {
        let outcomes = groups.into_iter().flat_map(|(_, group)| group);
        let outcomes = outcomes.map(|outcome| Series { method: outcome.name, ..outcome });
        return vec![Target { name: "", outcomes: outcomes.collect() }];
    }
    let mut targets = Vec::new();
    for (ending, mut outcomes) in groups {
        match ending.filter(|_| (2..=MOST_METHODS).contains(&outcomes.len())) {
            Some(name) => {
                for outcome in &mut outcomes {
                    outcome.method = &outcome.name[..outcome.name.len() - name.len() - 1];
                }
                targets.push(Target { name, outcomes });
            }
            None => targets.extend(
                outcomes
                    .into_iter()
                    .map(|alone| Target { name: alone.name, outcomes: vec![alone] }),
            ),
        }
    }
    targets
}
