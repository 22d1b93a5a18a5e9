//! Sorts outcomes into families whose members are worth comparing.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use replicarlo_common::label::{Label, Role};
use replicarlo_common::measure::{Figure, Measure};
use replicarlo_common::results::Results;

use crate::group::group_by;
use crate::{Chosen, targets};

/// The most outcomes compared side by side: as many as there are colours that all can tell apart.
pub(crate) const MOST_METHODS: usize = 8;

/// All the figures of one outcome.
pub(crate) struct Series<'a> {
    pub(crate) name: &'a str,
    /// The name less its target: `ols` for `ols_A`.
    pub(crate) method: &'a str,
    pub(crate) kind: Kind,
    /// With their cells, by ascending cell.
    pub(crate) figures: Vec<(usize, &'a Figure)>,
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

    /// Every outcome of `results`, yet to be given its method.
    fn all(results: &'a Results, tests: &HashSet<Arc<str>>) -> Vec<Self> {
        let cells = results.cells.iter().enumerate();
        let figures = cells.flat_map(|(i, cell)| cell.figures.iter().map(move |f| (i, f)));
        let series = |(name, figures): (&'a str, Vec<(usize, &'a Figure)>)| {
            let measures = figures.iter().filter(|(_, f)| f.count > 0).map(|(_, f)| f.measure);
            Series { name, method: "", kind: Kind::of(measures, tests.contains(name)), figures }
        };
        group_by(figures, |&(_, figure)| &*figure.outcome).into_iter().map(series).collect()
    }
}

impl Kind {
    fn of(measures: impl Iterator<Item = Measure>, is_test: bool) -> Self {
        let kind = |measure| match measure {
            Measure::Rate | Measure::RateAt(_) | Measure::RateDifference if is_test => Self::Test,
            Measure::Rate | Measure::RateAt(_) | Measure::RateDifference => Self::Flag,
            Measure::Mean | Measure::Sd | Measure::Min | Measure::Max => Self::Number,
            Measure::Quantile(_) | Measure::PrecisionGain | Measure::MeanDifference => Self::Number,
            _ => Self::Estimate,
        };
        let together = |a: Self, b: Self| match a.min(b) {
            Self::Test if a != b => Self::Estimate,
            least => least,
        };
        measures.map(kind).reduce(together).unwrap_or(Self::Number)
    }

    /// Whether a `rate` is to be held against alpha. An estimate has one only if it has a p-value.
    pub(crate) fn rates_are_of_tests(self) -> bool {
        matches!(self, Self::Test | Self::Estimate)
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
        let targets = targets::gather(Series::all(results, tests), results);
        let alike = |(kind, target): &(Kind, Target<'a>)| {
            // Outcomes that stand alone share a family, whatever their methods.
            let compared = target.outcomes.iter().filter(|_| target.outcomes.len() > 1);
            (*kind, compared.map(|outcome| outcome.method).collect::<Vec<_>>())
        };
        let mut groups = group_by(targets, alike);
        groups.sort_by_key(|&((kind, _), _)| kind);
        let family = |((kind, _), targets): ((Kind, _), Vec<(Kind, Target<'a>)>)| {
            let targets = targets.into_iter().map(|(_, target)| target).collect();
            Self::new(kind, targets, results.cells.len())
        };
        groups.into_iter().map(family).collect()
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
        measures.sort_by(Measure::order);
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
            (Measure::Power, !has(Measure::Rate) && (power_tells || !has(Measure::Coverage))),
        ];
        let wanted = wanted.into_iter().filter(|&(measure, tells)| tells && has(measure));
        let mut measures: Vec<_> = wanted.map(|(measure, _)| measure).collect();
        // Quantiles exist only when asked for, so they lead, unless there are intervals to judge.
        let place = if self.kind == Kind::Number { 0 } else { measures.len() };
        let quantiles = self.measures.iter().filter(|m| matches!(m, Measure::Quantile(_)));
        measures.splice(place..place, quantiles.copied());
        measures.splice(0..0, self.measures.iter().copied().filter(|&m| is_on_request(m)));
        measures
    }

    /// `measures` in the order reported.
    pub(crate) fn in_order(&self, measures: &[Measure]) -> Vec<Measure> {
        self.measures.iter().copied().filter(|measure| measures.contains(measure)).collect()
    }
}

/// Whether `measure` exists only because the user named it, or a reference.
pub(crate) fn is_on_request(measure: Measure) -> bool {
    !Measure::PLAIN.contains(&measure) && !matches!(measure, Measure::Quantile(_))
}

/// The outcomes that are tests: those that say so, and the booleans whose names do, by the word
/// `reject` or by an outcome `<name>_statistic` beside them. A name does not tell at which level,
/// so names do not count when the model has an `alpha` of its own.
pub(crate) fn tests_among(results: &Results) -> HashSet<Arc<str>> {
    let figures = || results.cells.iter().flat_map(|cell| &cell.figures);
    let with_statistic: HashSet<_> =
        figures().filter_map(|figure| figure.outcome.strip_suffix("_statistic")).collect();
    let by_name =
        |name: &str| with_statistic.contains(name) || name.to_lowercase().contains("reject");
    let is_test = |name: &str| match results.label(name).and_then(|label| label.role.as_ref()) {
        Some(role) => *role == Role::Test,
        None => !results.other_alpha && by_name(name),
    };
    let booleans = figures().filter(|figure| figure.measure == Measure::Rate);
    let booleans: HashSet<_> = booleans.map(|figure| &figure.outcome).collect();
    booleans.into_iter().filter(|name| is_test(name)).cloned().collect()
}

/// A method, and perhaps a term, for each outcome that declares neither, as the tables read them
/// off its name.
pub(crate) fn guessed_labels(results: &Results) -> HashMap<&str, Label> {
    let declares = |label: &Label| label.method.is_some() || label.term.is_some();
    let mut outcomes = Series::all(results, &HashSet::new());
    outcomes.retain(|outcome| !results.label(outcome.name).is_some_and(declares));
    let mut labels = HashMap::new();
    let kinds = group_by(outcomes, |outcome| outcome.kind).into_iter();
    for Target { name: term, outcomes } in kinds.flat_map(|(_, alike)| targets::by_name(alike)) {
        let shared = outcomes.len() > 1 && !term.is_empty();
        labels.extend(outcomes.iter().map(|&Series { name, method, .. }| match shared {
            true => (name, Label::new(Some(method), Some(term))),
            false => (name, Label::new(Some(name), None)),
        }));
    }
    labels
}

#[cfg(test)]
mod tests {
    use replicarlo_common::rows::Form;
    use serde_json::json;

    use super::*;
    use crate::testing::{named, numbers, results, unfiltered, validation};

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
        let names = ["t_test", "welch_test", "wilcoxon"];
        assert_eq!(shapes(&numbers(&names)), ["t_test welch_test wilcoxon of "]);
    }

    #[test]
    fn declared_methods_stay_together_whatever_their_names_and_columns() {
        let mut outcomes = named(&["a_b_x", "b_x"], Form::Estimate);
        outcomes.extend(named(&["rank_x"], Form::Flag));
        let mut results = results(json!({}), &outcomes, 8);
        for method in ["a_b", "b", "rank"] {
            let label = Label::new(Some(method), Some("x")).with_role(Role::Test);
            results.labels.insert(label.name().into(), label);
        }
        assert_eq!(shapes(&results), ["a_b b rank of x"]);
    }
}
