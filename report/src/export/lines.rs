//! What a layout hands to a writer: a header, and then blocks of lines, held by column.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use replicarlo_common::rows::attributed;

pub(super) const REPLICATE: &str = "replicate";
pub(super) const ERROR: &str = "error";
pub(super) const WARNING: &str = "warning";

/// The names of the columns. Every file begins with the grid keys and [`REPLICATE`].
pub(super) struct Header {
    pub(super) grid_keys: Vec<String>,
    pub(super) columns: Vec<(String, Holds)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holds {
    Numbers,
    /// Given as 1 and 0.
    Booleans,
    Texts,
}

/// The lines of some replicates of one cell.
pub(super) struct Lines<'a> {
    pub(super) replicates: Range<u64>,
    pub(super) per_replicate: usize,
    /// One for each of [`Header::columns`].
    pub(super) columns: Vec<Column<'a>>,
}

pub(super) enum Column<'a> {
    /// One for each line, NaN where it is missing; or empty if they all are.
    Numbers(Cow<'a, [f64]>),
    /// The lines that have a text, ascending.
    Texts(Vec<(usize, Arc<str>)>),
}

impl Lines<'_> {
    pub(super) fn len(&self) -> usize {
        (self.replicates.end - self.replicates.start) as usize * self.per_replicate
    }

    pub(super) fn replicate(&self, line: usize) -> u64 {
        self.replicates.start + (line / self.per_replicate) as u64
    }
}

/// Several failures or warnings as one text, each behind its method; `None` if there are none.
pub(super) fn joined<'a>(
    messages: impl Iterator<Item = (Option<&'a str>, &'a str)>,
) -> Option<Arc<str>> {
    let messages: Vec<_> = messages.map(attributed).collect();
    (!messages.is_empty()).then(|| messages.join("; ").into())
}
