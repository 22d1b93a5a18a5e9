//! Dropping the figures that a client has no use for, before they take up memory or the network.

use std::collections::HashMap;
use std::sync::Arc;

use replicarlo_common::measure::{Figure, Measure};
use replicarlo_common::text::matches_pattern;

/// Keeps the figures that match, and the first of every other outcome and measure. From those a
/// client can tell what exists, as it must to explain a pattern that matches nothing.
pub(super) struct Thinning<'a> {
    outcomes: &'a [String],
    measures: &'a [String],
    /// The measures met so far of each outcome, and whether they are wanted.
    met: HashMap<Arc<str>, Vec<(Measure, bool)>>,
}

impl<'a> Thinning<'a> {
    /// No patterns stand for all names.
    pub(super) fn new(outcomes: &'a [String], measures: &'a [String]) -> Self {
        Self { outcomes, measures, met: HashMap::new() }
    }

    /// Thins the figures of the next cell.
    pub(super) fn apply(&mut self, figures: Vec<Figure>) -> Vec<Figure> {
        if self.outcomes.is_empty() && self.measures.is_empty() {
            return figures;
        }
        let takes = |patterns: &[String], name: &str| {
            patterns.is_empty() || patterns.iter().any(|pattern| matches_pattern(pattern, name))
        };
        let mut kept = Vec::new();
        for figures in figures.chunk_by(|a, b| a.outcome == b.outcome) {
            let met = self.met.entry(figures[0].outcome.clone()).or_default();
            for figure in figures {
                let known = met.iter().find(|(measure, _)| *measure == figure.measure).copied();
                if known.is_none() {
                    let wanted = takes(self.outcomes, &figure.outcome)
                        && takes(self.measures, &figure.measure.to_string());
                    met.push((figure.measure, wanted));
                }
                if known.is_none_or(|(_, wanted)| wanted) {
                    kept.push(figure.clone());
                }
            }
        }
        kept.shrink_to_fit();
        kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unwanted_figures_are_kept_only_the_first_time() {
        let (outcomes, measures) = (["r*".into()], ["rate".into()]);
        let mut thinning = Thinning::new(&outcomes, &measures);
        let mut thin = |cell: &[(&str, Measure)]| {
            let figure = |&(outcome, measure): &(&str, Measure)| Figure {
                outcome: outcome.into(),
                measure,
                value: None,
                mcse: None,
                count: 0,
            };
            let kept = thinning.apply(cell.iter().map(figure).collect());
            kept.iter().map(|f| format!("{} {}", f.outcome, f.measure)).collect::<Vec<_>>()
        };
        let cell = [("ols", Measure::Rate), ("rao", Measure::Mean), ("rao", Measure::Rate)];
        assert_eq!(thin(&cell), ["ols rate", "rao mean", "rao rate"]);
        assert_eq!(thin(&cell), ["rao rate"]);
        assert_eq!(thin(&[("ols", Measure::Rate), ("ols", Measure::Sd)]), ["ols sd"]);
    }
}
