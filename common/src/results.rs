//! What a run has found. No time, host or portion size enters it.

use crate::label::{Label, Labels};
use crate::measure::Figure;
use crate::rows::{ByMethod, Troubles};
use crate::summary::Counted;
use crate::{Hash, Hasher};

/// The results of a run, whole or so far.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Results {
    /// The run's name.
    pub name: String,
    /// The seed.
    pub seed: u64,
    /// L, per cell; the cap under `[stop]`.
    pub replicates: u64,
    /// The nominal size of tests.
    pub alpha: f64,
    /// The revision of the order of operations.
    pub numerics: u32,
    /// See [`digest`], in hexadecimal.
    pub digest: String,
    /// The keys of the grid.
    pub grid_keys: Vec<String>,
    /// Every cell, or every one that was chosen, in order.
    pub cells: Vec<CellResults>,
    /// The method, term and role of the outcomes that declare any.
    pub labels: Labels,
    /// The method or outcome that the comparisons are with.
    pub reference: Option<String>,
    /// Whether the model has an `alpha` of its own, at which its booleans may be tests.
    pub other_alpha: bool,
}

/// The results of one cell.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct CellResults {
    /// Its number in the experiment, when the results are of only some cells.
    pub number: Option<usize>,
    /// The level of each grid key.
    pub levels: Vec<serde_json::Value>,
    /// The replicates computed.
    pub done: u64,
    /// The replicates wanted: L, or where `[stop]` stopped the cell.
    pub total: u64,
    /// What the user should know, such as a method left out of this cell.
    pub notices: Vec<String>,
    /// The measures, outcome by outcome.
    pub figures: Vec<Figure>,
    /// Why replicates failed.
    pub failures: Vec<Counted>,
    /// What replicates warned of.
    pub warnings: Vec<Counted>,
    /// The same for single methods.
    pub by_method: ByMethod<Vec<Counted>>,
}

impl CellResults {
    /// Every failure, with its method unless it is of whole replicates.
    pub fn all_failures(&self) -> impl Iterator<Item = (Option<&str>, &Counted)> {
        self.with_methods(&self.failures, |own| &own.failures)
    }

    /// Every warning, likewise.
    pub fn all_warnings(&self) -> impl Iterator<Item = (Option<&str>, &Counted)> {
        self.with_methods(&self.warnings, |own| &own.warnings)
    }

    fn with_methods<'a>(
        &'a self,
        general: &'a Vec<Counted>,
        list: fn(&Troubles<Vec<Counted>>) -> &Vec<Counted>,
    ) -> impl Iterator<Item = (Option<&'a str>, &'a Counted)> {
        let methods = self.by_method.iter().map(move |(method, own)| (Some(&**method), list(own)));
        let lists = [(None, general)].into_iter().chain(methods);
        lists.flat_map(|(method, list)| list.iter().map(move |counted| (method, counted)))
    }
}

impl Results {
    /// The number in the experiment of the cell at `place` in these results.
    pub fn number(&self, place: usize) -> usize {
        self.cells.get(place).and_then(|cell| cell.number).unwrap_or(place)
    }

    /// The place in these results of the cell with this `number`, if they have it.
    pub fn place(&self, number: usize) -> Option<usize> {
        match self.cells.first()?.number {
            Some(_) => self.cells.binary_search_by_key(&Some(number), |cell| cell.number).ok(),
            None => (number < self.cells.len()).then_some(number),
        }
    }

    /// What the outcome called `name` declares, if anything.
    pub fn label(&self, name: &str) -> Option<&Label> {
        self.labels.get(name)
    }

    /// The replicates computed, over all cells.
    pub fn done(&self) -> u64 {
        self.cells.iter().fold(0, |sum, cell| sum.saturating_add(cell.done))
    }

    /// The replicates wanted, over all cells.
    pub fn total(&self) -> u64 {
        self.cells.iter().fold(0, |sum, cell| sum.saturating_add(cell.total))
    }

    /// Whether every cell has all its replicates.
    pub fn complete(&self) -> bool {
        self.done() == self.total()
    }
}

/// A run's digest, from the digest of each cell's merged summary.
pub fn digest(cells: impl IntoIterator<Item = Hash>) -> Hash {
    let mut hasher = Hasher::new("run");
    for cell in cells {
        hasher.hash(cell);
    }
    hasher.finish()
}
