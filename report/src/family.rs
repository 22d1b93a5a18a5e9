//! Sorts outcomes into families whose members are worth comparing.
//!
//! Only names and measures are looked at, so a script's `ridge_slope` and `lasso_slope` come side
//! by side just as `ols_A` and `egls_A` do.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use replicarlo_common::measure::{Figure, Measure};
use replicarlo_common::results::Results;

use crate::Chosen;
use crate::group::group_by;

/// The most outcomes compared side by side: as many as there are colours that all can tell apart.
pub(crate) const MOST_METHODS: usize = 8;

/// All the figures of one outcome.
pub(crate) struct Series<'a> {
    pub(crate) name: &'a str,
    /// The name less its target: `ols` for `ols_A`.
    pub(crate) method: &'a str,
    /// With their cells, by ascending cell.
    figures: Vec<(usize, &'a Figure)>,
}

/// Outcomes that estimate the same thing, one for each method.
pub(crate) struct Target<'a> {
    /// `A` for `ols_A` and `egls_A`; empty if the outcomes' names share nothing.
    pub(crate) name: &'a str,
    pub(crate) outcomes: Vec<Series<'a>>,
}

/// Targets that have the same methods.
pub(crate) struct Family<'a> {
    pub(crate) kind: Kind,
    pub(crate) targets: Vec<Target<'a>>,
    /// Every measure that any of them has, in the order reported.
    pub(crate) measures: Vec<Measure>,
}

/// What an outcome is, the most telling first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    /// A boolean whose rate is to be held against alpha.
    Test,
    /// Any other boolean.
    Flag,
    Estimate,
    Number,
}

impl<'a> Series<'a> {
    pub(crate) fn figure(&self, cell: usize, measure: Measure) -> Option<&'a Figure> {
        let from = self.figures.partition_point(|&(held, _)| held < cell);
        let in_cell = self.figures[from..].iter().take_while(|&&(held, _)| held == cell);
        in_cell.map(|&(_, figure)| figure).find(|figure| figure.measure == measure)
    }

    fn figures(&self) -> impl Iterator<Item = &'a Figure> {
        self.figures.iter().map(|&(_, figure)| figure)
    }

    fn kind(&self, tests: &HashSet<Arc<str>>) -> Kind {
        let kind = |figure: &Figure| match figure.measure {
            Measure::Rate if tests.contains(self.name) => Kind::Test,
            Measure::Rate => Kind::Flag,
            Measure::Mean | Measure::Sd | Measure::Min | Measure::Max => Kind::Number,
            Measure::Quantile(_) => Kind::Number,
            _ => Kind::Estimate,
        };
        self.figures().map(kind).min().unwrap_or(Kind::Number)
    }
}

impl Target<'_> {
    pub(crate) fn is_intercept(&self) -> bool {
        self.name.rsplit('_').next() == Some("intercept")
    }
}

impl<'a> Family<'a> {
    /// The families of the chosen outcomes, in the order of [`Kind`].
    pub(crate) fn all(Chosen { results, tests, .. }: &'a Chosen) -> Vec<Self> {
        let cells = results.cells.iter().enumerate();
        let figures = cells.flat_map(|(i, cell)| cell.figures.iter().map(move |f| (i, f)));
        let outcomes = group_by(figures, |&(_, figure)| &*figure.outcome).into_iter();
        let outcomes = outcomes.map(|(name, figures)| Series { name, method: "", figures });
        let mut kinds = group_by(outcomes, |outcome| outcome.kind(tests));
        kinds.sort_by_key(|&(kind, _)| kind);
        let mut families = Vec::new();
        for (kind, outcomes) in kinds {
            let methods = |target: &Target<'a>| -> Vec<_> {
                target.outcomes.iter().map(|outcome| outcome.method).collect()
            };
            for (_, targets) in group_by(targets(outcomes), methods) {
                families.push(Self::new(kind, targets, results.cells.len()));
            }
        }
        families
    }

    fn new(kind: Kind, mut targets: Vec<Target<'a>>, cells: usize) -> Self {
        // A few unrelated outcomes still compare well across cells, each under its whole name.
        let unrelated = targets[0].outcomes.len() == 1;
        if unrelated && cells > 1 && (2..=MOST_METHODS).contains(&targets.len()) {
            let outcomes = targets.drain(..).flat_map(|target| target.outcomes);
            let outcomes = outcomes.map(|outcome| Series { method: outcome.name, ..outcome });
            targets = vec![Target { name: "", outcomes: outcomes.collect() }];
        }
        let mut family = Self { kind, targets, measures: Vec::new() };
        let mut measures = Vec::new();
        for figure in family.outcomes().flat_map(Series::figures) {
            if !measures.contains(&figure.measure) {
                measures.push(figure.measure);
            }
        }
        let place = |m: &Measure| Measure::PLAIN.iter().position(|plain| plain == m);
        measures.sort_by_key(|measure| place(measure).unwrap_or(usize::MAX));
        family.measures = measures;
        family
    }

    /// The targets of `families`, which take turns so that each has its leading target before any
    /// has a second. An intercept comes last in its family.
    pub(crate) fn in_turn(families: &[Self]) -> Vec<(Kind, &Target<'a>)> {
        let mut turns = Vec::new();
        for Self { kind, targets, .. } in families {
            let (intercept, others) = targets.split_at(usize::from(targets[0].is_intercept()));
            turns.extend(others.iter().chain(intercept).map(|target| (*kind, target)).enumerate());
        }
        turns.sort_by_key(|&(turn, _)| turn);
        turns.into_iter().map(|(_, target)| target).collect()
    }

    pub(crate) fn outcomes(&self) -> impl Iterator<Item = &Series<'a>> {
        self.targets.iter().flat_map(|target| &target.outcomes)
    }

    /// The first `most` targets, and the outcomes of the others. If there are any others, an
    /// intercept makes way for a slope.
    pub(crate) fn split_targets(&self, most: usize) -> (&[Target<'a>], Vec<&'a str>) {
        let skip = usize::from(self.targets.len() > most && self.targets[0].is_intercept());
        let (before, rest) = self.targets.split_at(skip);
        let (leading, after) = rest.split_at(most.min(rest.len()));
        let others = before.iter().chain(after).flat_map(|target| &target.outcomes);
        (leading, others.map(|outcome| outcome.name).collect())
    }

    /// The measures that a reader looks for, the most wanted first.
    pub(crate) fn principal_measures(&self) -> Vec<Measure> {
        let has = |measure| self.measures.contains(&measure);
        let mut powers =
            self.outcomes().flat_map(Series::figures).filter(|f| f.measure == Measure::Power);
        let power_tells = powers.any(|figure| figure.value.is_some_and(|power| power < 0.9));
        let wanted = [
            (Measure::Rate, true),
            (Measure::Coverage, true),
            (Measure::Mean, !has(Measure::Bias)),
            (Measure::Width, !has(Measure::ModelSe)),
            (Measure::Sd, true),
            (Measure::Bias, true),
            (Measure::Power, power_tells || !has(Measure::Coverage)),
        ];
        let wanted = wanted.into_iter().filter(|&(measure, tells)| tells && has(measure));
        let mut measures: Vec<_> = wanted.map(|(measure, _)| measure).collect();
        // Quantiles exist only when asked for, so they lead, unless there are intervals to judge.
        let place = if self.kind == Kind::Number { 0 } else { measures.len() };
        let quantiles = self.measures.iter().filter(|m| matches!(m, Measure::Quantile(_)));
        measures.splice(place..place, quantiles.copied());
        measures
    }

    /// `measures` in the order reported.
    pub(crate) fn in_order(&self, measures: &[Measure]) -> Vec<Measure> {
        self.measures.iter().copied().filter(|measure| measures.contains(measure)).collect()
    }
}

/// The booleans whose names say that they are tests: by the word `reject`, or by an outcome
/// `<name>_statistic` beside them, as every built-in test has.
pub(crate) fn tests_among(results: &Results) -> HashSet<Arc<str>> {
    let figures = || results.cells.iter().flat_map(|cell| &cell.figures);
    let with_statistic: HashSet<_> =
        figures().filter_map(|figure| figure.outcome.strip_suffix("_statistic")).collect();
    let is_test =
        |name: &str| with_statistic.contains(name) || name.to_lowercase().contains("reject");
    let booleans = figures().filter(|figure| figure.measure == Measure::Rate);
    booleans.map(|figure| &figure.outcome).filter(|name| is_test(name)).cloned().collect()
}

/// Gathers outcomes by the longest ending, after an underscore, that they share with another.
fn targets<'a>(outcomes: Vec<Series<'a>>) -> Vec<Target<'a>> {
    let endings = |name: &'a str| {
        let inner = name.match_indices('_').filter(move |&(at, _)| at > 0 && at + 1 < name.len());
        inner.map(move |(at, _)| &name[at + 1..])
    };
    let mut sharers: HashMap<_, usize> = HashMap::new();
    for ending in outcomes.iter().flat_map(|outcome| endings(outcome.name)) {
        *sharers.entry(ending).or_default() += 1;
    }
    let shared = |outcome: &Series<'a>| endings(outcome.name).find(|ending| sharers[ending] > 1);
    let mut targets = Vec::new();
    for (ending, mut outcomes) in group_by(outcomes, shared) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{numbers, unfiltered, validation};

    fn shapes(results: &Results) -> Vec<String> {
        let shape = |family: &Family| {
            let methods: Vec<_> = family.targets[0].outcomes.iter().map(|o| o.method).collect();
            let targets: Vec<_> = family.targets.iter().map(|target| target.name).collect();
            format!("{} of {}", methods.join(" "), targets.join(" "))
        };
        Family::all(&unfiltered(results)).iter().map(shape).collect()
    }

    #[test]
    fn methods_and_targets_are_read_off_the_names() {
        let expected = [
            "rao cv_ols cv_egls of ",
            "ols egls egls_rao of intercept A B C",
            "rao cv_ols cv_egls of statistic",
        ];
        assert_eq!(shapes(&validation()), expected);
        let names = ["a_time", "a_wait_time", "b_c_time", "b_c_wait_time", "x_1", "_", "y_"];
        assert_eq!(shapes(&numbers(&names)), ["a b_c of time wait_time", " of x_1 _ y_"]);
    }
}
