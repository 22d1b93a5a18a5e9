//! Some cells of a run, seen as the crossing of the keys that vary among them.

use replicarlo_common::results::Results;

use crate::group::group_by;
use crate::text::{self, printable_line};

pub(super) struct Grid<'a> {
    pub(super) results: &'a Results,
    pub(super) cells: Vec<usize>,
    pub(super) factors: Vec<Factor>,
}

/// A grid key with several levels.
pub(super) struct Factor {
    pub(super) key: String,
    pub(super) levels: Vec<String>,
    /// The levels, if they are all numbers.
    pub(super) numbers: Option<Vec<f64>>,
    /// The place in `levels` of each of the grid's cells.
    pub(super) level_of: Vec<usize>,
}

impl<'a> Grid<'a> {
    pub(super) fn new(results: &'a Results, cells: Vec<usize>) -> Self {
        let factor = |(k, key): (usize, &String)| {
            let level = |i: usize| results.cells[cells[i]].levels.get(k);
            let groups = group_by(0..cells.len(), |&i| level(i));
            let mut level_of = vec![0; cells.len()];
            for (place, (_, members)) in groups.iter().enumerate() {
                members.iter().for_each(|&i| level_of[i] = place);
            }
            let levels = groups.iter().map(|&(level, _)| level);
            Factor {
                key: printable_line(key),
                numbers: levels.clone().map(|level| level?.as_f64()).collect(),
                levels: levels.flatten().map(|level| printable_line(&text::level(level))).collect(),
                level_of,
            }
        };
        let factors = results.grid_keys.iter().enumerate().map(factor);
        let factors = factors.filter(|factor| factor.levels.len() > 1).collect();
        Self { results, cells, factors }
    }

    /// The cells at one level of `factor`.
    pub(super) fn at(&self, factor: &Factor, level: usize) -> Self {
        let cells = self.cells.iter().zip(&factor.level_of).filter(|&(_, &of)| of == level);
        Self::new(self.results, cells.map(|(&cell, _)| cell).collect())
    }
}

/// `rho = 0.9, n = 10`, for the `i`th cell of the grid that `factors` come from.
pub(super) fn label<'a>(factors: impl IntoIterator<Item = &'a Factor>, i: usize) -> String {
    let setting = |f: &Factor| format!("{} = {}", f.key, f.levels[f.level_of[i]]);
    factors.into_iter().map(setting).collect::<Vec<_>>().join(", ")
}
