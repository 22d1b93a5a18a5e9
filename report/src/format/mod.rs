//! The forms in which results are printed.

mod json;
mod latex;
mod markdown;
mod terminal;
#[cfg(test)]
mod tests;
mod tidy;

use std::io::{self, BufWriter, Write};

use replicarlo_common::results::Results;

pub use self::terminal::text_table;
use crate::Filter;
use crate::document::Document;

/// A form of the results.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// Rounded tables within 100 columns.
    #[default]
    Table,
    /// One document with every figure and message.
    Json,
    /// A line for each figure.
    Csv,
    /// The rounded tables, in GitHub's Markdown.
    Markdown,
    /// The rounded tables, for LaTeX with `booktabs`.
    Latex,
}

/// Prints `results`, to which `filter` has been applied already.
///
/// Left to themselves, the formats for people show the principal figures and say what they leave
/// out. They show whatever `filter` chose in full.
pub fn write_results(
    results: &Results,
    format: Format,
    filter: &Filter,
    out: &mut dyn Write,
) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    match format {
        Format::Table => terminal::write(&Document::new(results, filter), out),
        Format::Json => json::write(results, out),
        Format::Csv => tidy::write(results, out),
        Format::Markdown => markdown::write(&Document::new(results, filter), out),
        Format::Latex => latex::write(&Document::new(results, filter), out),
    }?;
    out.flush()
}
