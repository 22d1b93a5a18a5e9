//! The forms in which results are printed.

mod json;
mod latex;
mod markdown;
mod terminal;
#[cfg(test)]
mod tests;
mod tidy;

use std::io::{self, BufWriter, Write};

pub use self::terminal::text_table;
use crate::Chosen;
use crate::document::Document;

/// A form of the results.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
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

/// Prints the chosen figures.
///
/// Left to themselves, the formats for people show the principal figures and say what they leave
/// out. They show whatever a filter asked for in full.
pub fn write_results(chosen: &Chosen, format: Format, out: &mut dyn Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    match format {
        Format::Table => terminal::write(&Document::new(chosen), out),
        Format::Json => json::write(&chosen.results, out),
        Format::Csv => tidy::write(&chosen.results, out),
        Format::Markdown => markdown::write(&Document::new(chosen), out),
        Format::Latex => latex::write(&Document::new(chosen), out),
    }?;
    out.flush()
}
