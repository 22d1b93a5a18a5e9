//! The measures that a user asks for, beyond those that every run reports.

use super::Measure;

/// Further measures, from `[summary]` or asked after a run. They never change a digest.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Asked {
    /// In the order reported, each once.
    measures: Vec<Measure>,
    reference: Option<String>,
}

impl Asked {
    /// Asks for `measures` too. Those that are reported anyway change nothing, and neither do
    /// comparisons, which all come with a reference.
    pub fn add(&mut self, measures: impl IntoIterator<Item = Measure>) {
        let further = |m: &Measure| !Measure::PLAIN.contains(m) && !m.is_comparison();
        self.measures.extend(measures.into_iter().filter(further));
        self.measures.sort_by(Measure::order);
        self.measures.dedup();
    }

    /// Compares the other methods with this method or outcome, in place of any asked before.
    pub fn compare_with(&mut self, reference: &str) {
        self.reference = Some(reference.into());
    }

    /// All that either asks for. The reference of `later` wins.
    pub fn and(&self, later: &Self) -> Self {
        let reference = later.reference.clone().or_else(|| self.reference.clone());
        let mut both = Self { measures: self.measures.clone(), reference };
        both.add(later.measures.iter().copied());
        both
    }

    /// The measures of single outcomes.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// The probabilities of the quantiles among them, ascending.
    pub fn probabilities(&self) -> Vec<f64> {
        let probability = |measure: &Measure| match *measure {
            Measure::Quantile(p) => Some(p),
            _ => None,
        };
        self.measures.iter().filter_map(probability).collect()
    }

    /// The method or outcome that the others are compared with.
    pub fn reference(&self) -> Option<&str> {
        self.reference.as_deref()
    }

    /// Whether nothing is asked.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether summaries alone cannot answer it.
    pub fn needs_rows(&self) -> bool {
        self.reference.is_some() || self.measures.iter().any(|&measure| measure != Measure::Rmse)
    }
}
