//! Tables, exports and the HTML report of Replicarlo.
//!
//! A [`Filter`] chooses among a run's figures, and [`write_results`] prints them. [`Exporter`]
//! writes the run's rows, and [`write_page`] draws both. `docs/results.md` describes each output.

mod digits;
mod document;
mod export;
mod family;
mod filter;
mod format;
mod group;
mod page;
mod spreadsheet;
mod targets;
#[cfg(test)]
mod testing;
mod text;

pub use self::document::{failures_in_brief, notices_in_brief};
pub use self::export::{Columns, ExportFormat, Exporter};
pub use self::filter::{Chosen, Filter, NoMatch};
pub use self::format::{Format, text_table, write_results};
pub use self::page::{Provenance, Samples, write_page};
pub use self::spreadsheet::differing_only_in_case;
