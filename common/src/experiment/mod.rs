//! The experiment file: its settings, its cells, and the keys of each.

mod cells;
mod choice;
mod depth;
mod document;
mod field;
mod file;
mod keys;
mod listed;
mod released;
mod settings;
mod slips;
mod source;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use self::choice::NoCell;
pub use self::depth::too_deep;
use self::document::{Document, Item, Value};
pub use self::field::{Field, Written};
pub use self::file::File;
pub use self::keys::Keys;
use self::listed::Listed;
pub use self::settings::Settings;
pub use self::source::Source;
use crate::Problem;

/// An experiment whose settings and grid are valid. Its model's keys are the model's to judge.
#[derive(Debug, Clone)]
pub struct Experiment {
    source: Source,
    settings: Settings,
    document: Item,
    listed: Arc<Listed>,
    cells: usize,
    notices: Vec<String>,
    revision: Option<u32>,
}

impl Experiment {
    /// Parses `source` and checks all but the model.
    pub fn parse(source: Source) -> Result<Self, Problem> {
        let Document { entries, notices } = document::parse(&source.path, &source.text)?;
        let document = Item { line: 1, value: Value::Table(entries) };
        let top = Keys::of(Field::top(&source, &document))?;
        let settings = Settings::read(&source, &top)?;
        let model = top.get("model").ok_or_else(|| {
            let remedy = "add one, with a line such as `kind = \"regression\"`";
            Problem::new(&source.path, None, "there is no [model] section", remedy)
        })?;
        let listed = Arc::new(top.or("cells", Listed::none(), Listed::read)?);
        let cells = cells::count(&top, &listed)?;
        Keys::of(model)?.require("kind", "\"regression\"")?;
        Ok(Self { source, settings, document, listed, cells, notices, revision: None })
    }

    /// What was parsed.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// What all cells share.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What is valid in the text, but probably not what was meant.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// How many cells there are.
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
        let section = Field::top(&self.source, &self.document);
        Keys { section, fields: section.table().unwrap_or_default() }
    }

    /// The keys of a section as written; none if it is absent.
    pub fn section(&self, name: &str) -> Keys<'_> {
        let top = self.top();
        let found = top.get(name).and_then(|section| Keys::of(section).ok());
        found.unwrap_or(Keys { fields: Vec::new(), ..top })
    }

    /// The `[model]` section with the grid levels of `cell` in place.
    pub fn model(&self, cell: usize) -> Keys<'_> {
        let (mut keys, levels) = (self.section("model"), self.levels(cell));
        keys.fields.retain(|field| levels.iter().all(|level| level.key() != field.key()));
        keys.fields.extend(levels);
        keys
    }
}
