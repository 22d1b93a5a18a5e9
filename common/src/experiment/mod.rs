//! The experiment file: its settings, its grid, and the keys of each cell.

mod document;
mod field;
mod keys;
mod released;
mod settings;
mod source;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use self::document::{Item, Value};
pub use self::field::{Field, Written};
pub use self::keys::Keys;
pub use self::settings::Settings;
pub use self::source::{File, Source};
use crate::text::grouped;
use crate::{Problem, limits};

/// An experiment whose settings and grid are valid. Its model's keys are the model's to judge.
#[derive(Debug, Clone)]
pub struct Experiment {
    source: Source,
    settings: Settings,
    document: Item,
    cells: usize,
    revision: Option<u32>,
}

impl Experiment {
    /// Parses `source` and checks all but the model.
    pub fn parse(source: Source) -> Result<Self, Problem> {
        let entries = document::parse(&source.path, &source.text)?;
        let document = Item { line: 1, value: Value::Table(entries) };
        let top = Keys::of(Field { source: &source, key: "", item: &document })?;
        let settings = Settings::read(&source, &top)?;
        let model = top.get("model").ok_or_else(|| {
            let remedy = "add one, with a line such as `kind = \"regression\"`";
            Problem::new(&source.path, None, "there is no [model] section", remedy)
        })?;
        let cells = top.or("grid", 1, count_cells)?;
        Keys::of(model)?.require("kind", "\"regression\"")?;
        Ok(Self { source, settings, document, cells, revision: None })
    }

    /// What was parsed.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// What all cells share.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// How many cells the grid makes.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// The same experiment, with the bits of that revision of its kind's numerics.
    pub fn at_revision(self, revision: u32) -> Self {
        Self { revision: Some(revision), ..self }
    }

    /// What [`Self::at_revision`] asked for. Without it, the kind's newest revision is meant.
    pub fn revision(&self) -> Option<u32> {
        self.revision
    }

    /// Refuses any section but those that every experiment may have, and the kind's `own`.
    pub fn allow_sections(&self, own: &[&str]) -> Result<(), Problem> {
        self.top().allow(&[&settings::KEYS[..], &settings::SECTIONS, own].concat())
    }

    /// The keys at the top of the file.
    pub fn top(&self) -> Keys<'_> {
        let section = Field { source: &self.source, key: "", item: &self.document };
        Keys { section, fields: section.table().unwrap_or_default() }
    }

    /// The keys of a section as written; none if it is absent.
    pub fn section(&self, name: &str) -> Keys<'_> {
        let top = self.top();
        let found = top.get(name).and_then(|section| Keys::of(section).ok());
        found.unwrap_or(Keys { fields: Vec::new(), ..top })
    }

    /// The keys of the grid.
    pub fn grid_keys(&self) -> Vec<String> {
        self.section("grid").fields.iter().map(|axis| axis.key().into()).collect()
    }

    /// The level of each grid key in `cell`. The last key varies fastest.
    pub fn levels(&self, cell: usize) -> Vec<Field<'_>> {
        let mut fields = self.section("grid").fields;
        let mut rest = cell;
        for field in fields.iter_mut().rev() {
            if let Value::List(levels) = &field.item.value {
                field.item = &levels[rest % levels.len()];
                rest /= levels.len();
            }
        }
        fields
    }

    /// The `[model]` section with the grid levels of `cell` in place.
    pub fn model(&self, cell: usize) -> Keys<'_> {
        let (mut keys, levels) = (self.section("model"), self.levels(cell));
        keys.fields.retain(|field| levels.iter().all(|level| level.key() != field.key()));
        keys.fields.extend(levels);
        keys
    }

    /// Names `cell` in messages: `cell 3 (rho = 0.5)`.
    pub fn describe(&self, cell: usize) -> String {
        let pairs = self.levels(cell).into_iter().map(|f| format!("{} = {}", f.key(), f.level()));
        let levels = pairs.collect::<Vec<_>>().join(", ");
        match crate::text::abridged(&levels, 200).as_ref() {
            "" => format!("cell {cell}"),
            levels => format!("cell {cell} ({levels})"),
        }
    }
}

fn count_cells(grid: Field<'_>) -> Result<usize, Problem> {
    let axes = grid.table()?;
    if axes.len() > limits::GRID_KEYS {
        let remedy = format!("vary at most {}", limits::GRID_KEYS);
        return Err(grid.problem("the grid has too many keys", remedy));
    }
    let mut cells = 1usize;
    for axis in axes {
        if axis.key() == "kind" {
            return Err(axis.problem("`kind` cannot vary", "write one experiment for each kind"));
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
