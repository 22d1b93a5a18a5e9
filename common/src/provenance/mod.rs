//! What a user's model was computed with, and what was found amiss while it ran.
//!
//! Neither enters a cell's identity or a digest. Both are stored with each portion.

mod environment;
mod finding;

use std::collections::BTreeSet;

pub use self::environment::{Change, Component, Environment};
pub use self::finding::Finding;
use crate::limits;
use crate::measure::{Figure, Measure};

/// So many equal rows of numbers that are not round do not come by chance.
const TELLING_REPLICATES: u64 = 5;

/// Of some replicates of a user's model. It is empty for a model that Replicarlo computes itself.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Provenance {
    /// The interpreter, packages and outside files that computed them.
    pub environment: Environment,
    /// What the user should know of them.
    pub findings: BTreeSet<Finding>,
}

impl Provenance {
    /// Adds what `other` holds.
    pub fn extend(&mut self, other: &Self) {
        self.environment.extend(&other.environment);
        other.findings.iter().for_each(|finding| self.note(finding.clone()));
    }

    /// Adds a finding. Of two of one kind, the same one is kept in whichever order they come.
    pub fn note(&mut self, finding: Finding) {
        let same_kind = |held: &&Finding| held.kind() == finding.kind();
        match self.findings.iter().find(same_kind).cloned() {
            Some(held) if held <= finding => {}
            Some(held) => {
                self.findings.remove(&held);
                self.findings.insert(finding);
            }
            None => drop(self.findings.insert(finding)),
        }
    }

    /// The notices of a cell that has this provenance and these figures.
    pub fn notices(&self, figures: &[Figure]) -> Vec<String> {
        let told = self.findings.iter().filter(|finding| **finding != Finding::Unused);
        let mut notices: Vec<_> = told.map(Finding::to_string).collect();
        let explained = self.findings.iter().any(|finding| matches!(finding, Finding::Reseeds(_)));
        if !explained && self.ignores_stream(figures) {
            notices.push(Finding::Unused.to_string());
        }
        let mixed = self.environment.mixtures();
        if !mixed.is_empty() {
            let mixed =
                crate::text::abridged(&mixed.join("; "), limits::MESSAGE_BYTES).into_owned();
            notices.push(format!("these results mix replicates from {mixed}"));
        }
        notices
    }

    /// Equal rows alone do not tell, since a test may rightly reject every time.
    fn ignores_stream(&self, figures: &[Figure]) -> bool {
        let of = |measure| figures.iter().filter(move |f| f.measure == measure && f.count > 0);
        let values = |measure| of(measure).map(|figure| figure.value);
        let constant = values(Measure::Min).eq(values(Measure::Max))
            && values(Measure::Rate).all(|rate| rate == Some(0.0) || rate == Some(1.0));
        let is_round = |value: f64| format!("{value:.5e}").parse() == Ok(value);
        let telling = |figure: &Figure| {
            figure.count >= TELLING_REPLICATES && figure.value.is_some_and(|value| !is_round(value))
        };
        let unused = self.findings.contains(&Finding::Unused);
        constant && (of(Measure::Min).any(telling) || unused && figures.iter().any(|f| f.count > 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figures(least: f64, greatest: f64, rate: f64) -> Vec<Figure> {
        let all = [(Measure::Min, least), (Measure::Max, greatest), (Measure::Rate, rate)];
        all.map(|(measure, value)| Figure::new(&"x".into(), measure, value, 0.0, 100)).into()
    }

    #[test]
    fn equal_rows_are_pointed_out_unless_chance_explains_them() {
        let (mut provenance, third) = (Provenance::default(), 1.0 / 3.0);
        assert_eq!(provenance.notices(&figures(third, third, 1.0)).len(), 1);
        for honest in [figures(0.5, 0.5, 1.0), figures(third, 1.0, 1.0), figures(third, third, 0.9)]
        {
            assert_eq!(provenance.notices(&honest), [""; 0]);
        }
        provenance.note(Finding::Unused);
        assert_eq!(provenance.notices(&figures(0.5, 0.5, 1.0)).len(), 1);
        assert_eq!(provenance.notices(&figures(0.5, 0.6, 1.0)), [""; 0]);
    }

    #[test]
    fn findings_do_not_depend_on_their_order() {
        let noted = |names: [&str; 2]| {
            let mut provenance = Provenance::default();
            names.into_iter().for_each(|name| provenance.note(Finding::SavesFiles(name.into())));
            provenance.findings
        };
        assert_eq!(noted(["a", "b"]), noted(["b", "a"]));
        assert_eq!(noted(["a", "b"]).len(), 1);
    }
}
