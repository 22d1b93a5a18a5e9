//! Whether a result has the outcomes and columns that its cell's model declares.

use std::sync::Arc;

use replicarlo_common::portion::Portion;
use replicarlo_common::rows::{Declared, Rows};
use replicarlo_common::{Hash, Hasher};

/// What a built-in model declares, as hashes, since a plan may hold a million of these.
pub(crate) struct DeclaredShape {
    names: Hash,
    columns: Hash,
}

/// What a result has.
pub(crate) struct Shape {
    /// One for each node of the portion.
    names: Vec<Hash>,
    /// `None` if it has no rows.
    columns: Option<Hash>,
}

impl DeclaredShape {
    pub(crate) fn of(outcomes: &[Declared]) -> Self {
        let names = names_hash(outcomes.iter().map(|outcome| &outcome.name));
        Self { names, columns: columns_hash(&Rows::blank(outcomes, 0, 1)) }
    }

    pub(crate) fn fits(&self, shape: &Shape) -> bool {
        shape.names.iter().all(|&names| names == self.names)
            && shape.columns.is_none_or(|columns| columns == self.columns)
    }
}

impl Shape {
    pub(crate) fn of(portion: &Portion, rows: Option<&Rows>) -> Self {
        let nodes = portion.summaries().iter();
        let names = nodes.map(|node| names_hash(node.outcomes().iter().map(|o| o.name())));
        Self { names: names.collect(), columns: rows.map(columns_hash) }
    }
}

fn names_hash<'a>(names: impl Iterator<Item = &'a Arc<str>>) -> Hash {
    let mut hasher = Hasher::new("names");
    names.for_each(|name| _ = hasher.text(name));
    hasher.finish()
}

fn columns_hash(rows: &Rows) -> Hash {
    let mut hasher = Hasher::new("columns");
    for outcome in &rows.outcomes {
        hasher.bytes(&outcome.all_columns().map(|column| u8::from(column.is_empty())));
        hasher.float(outcome.fixed_truth.unwrap_or(f64::NAN));
    }
    hasher.finish()
}
