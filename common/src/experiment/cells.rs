//! An experiment's cells: those that it lists, crossed with its grid.

use std::collections::HashSet;

use super::document::Value;
use super::listed::Listed;
use super::{Experiment, Field, Keys, Written};
use crate::text::{abridged, grouped};
use crate::{Problem, limits};

impl Experiment {
    /// The keys that tell cells apart: those of the listed cells, and then those of the grid.
    pub fn grid_keys(&self) -> Vec<String> {
        let axes = self.section("grid").fields.into_iter().map(|axis| axis.key().into());
        self.listed.keys().iter().cloned().chain(axes).collect()
    }

    /// The level of each of those keys in `cell`. The grid's last key varies fastest, and the
    /// listed cells slowest.
    pub fn levels(&self, cell: usize) -> Vec<Field<'_>> {
        let mut axes = self.section("grid").fields;
        let mut rest = cell;
        for field in axes.iter_mut().rev() {
            if let Value::List(levels) = &field.item.value {
                field.item = &levels[rest % levels.len()];
                rest /= levels.len();
            }
        }
        let mut fields = self.listed.levels(&self.source, rest % self.listed.len());
        fields.append(&mut axes);
        fields
    }

    /// The keys and levels of each listed cell, before the grid is crossed with them.
    pub fn listed_cells(&self) -> impl Iterator<Item = Vec<Field<'_>>> {
        let rows = if self.listed.keys().is_empty() { 0 } else { self.listed.len() };
        (0..rows).map(|row| self.listed.levels(&self.source, row))
    }

    /// Whether the model has a parameter called `alpha` that could be taken for the size of the
    /// experiment's tests, and is not.
    pub fn has_other_alpha(&self) -> bool {
        let fixed = self.section("parameters").get("alpha");
        let crossed = self.section("grid").get("alpha").map(Field::list).unwrap_or_default();
        let listed = self.listed_cells().flatten().filter(|level| level.key() == "alpha");
        let mut values = fixed.into_iter().chain(crossed).chain(listed).flat_map(Field::number);
        values.any(|alpha| 0.0 < alpha && alpha < 1.0 && alpha != self.settings.alpha)
    }

    /// Names `cell` in messages: `cell 3 (rho = 0.5)`.
    pub fn describe(&self, cell: usize) -> String {
        let pairs = self.levels(cell).into_iter().map(|f| format!("{} = {}", f.key(), f.level()));
        let levels = pairs.collect::<Vec<_>>().join(", ");
        match abridged(&levels, 200).as_ref() {
            "" => format!("cell {cell}"),
            levels => format!("cell {cell} ({levels})"),
        }
    }
}

/// Checks the grid, and counts the cells that it makes with those `listed`.
pub(super) fn count(top: &Keys<'_>, listed: &Listed) -> Result<usize, Problem> {
    let axes = top.or("grid", Vec::new(), Field::table)?;
    if listed.keys().len() + axes.len() > limits::GRID_KEYS {
        return Err(too_many_keys(top.get("grid").or(top.get("cells")).unwrap_or(top.section)));
    }
    let first = listed.levels(top.section.source, 0);
    if let Some(kind) = first.iter().chain(&axes).find(|field| field.key() == "kind") {
        return Err(kind.problem("`kind` cannot vary", "write one experiment for each kind"));
    }
    let mut cells = listed.len();
    for axis in axes {
        if first.iter().any(|level| level.key() == axis.key()) {
            let message = format!("`{}` is both in the listed cells and in the grid", axis.key());
            return Err(axis.problem(message, "remove it from one of them"));
        }
        let levels = match axis.written() {
            Written::List(levels) if !levels.is_empty() => levels,
            _ => return Err(axis.expected("a list of levels in brackets, such as [10, 25, 50]")),
        };
        cells = cells.saturating_mul(levels.len());
        if cells > limits::CELLS {
            let message = format!("the grid has more than {} cells", grouped(limits::CELLS as u64));
            return Err(axis.problem(message, "use fewer levels, or split the experiment"));
        }
        let mut seen = HashSet::new();
        if let Some(twice) = levels.iter().find(|level| !seen.insert(level.level().to_string())) {
            let message = format!("`{}` has the level {} twice", axis.key(), twice.level());
            return Err(twice.problem(message, "remove one of them"));
        }
    }
    Ok(cells)
}

pub(super) fn too_many_keys(section: Field<'_>) -> Problem {
    section.problem("the cells have too many keys", format!("vary at most {}", limits::GRID_KEYS))
}
