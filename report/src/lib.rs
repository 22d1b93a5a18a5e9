//! Tables, exports and the HTML report of Replicarlo.
//!
//! [`write_results`] prints a run's figures, [`Exporter`] writes its rows, and [`write_page`] draws
//! both. `docs/results.md` describes each output.

mod document;
mod export;
mod family;
mod filter;
mod format;
mod group;
mod page;
mod spreadsheet;
#[cfg(test)]
mod testing;
mod text;

pub use self::export::{Columns, ExportFormat, ExportInfo, Exporter};
pub use self::filter::{Filter, NoMatch};
pub use self::format::{Format, text_table, write_results};
pub use self::page::{Provenance, Samples, write_page};
