//! The report: one HTML page that needs no script and no network.

mod design;
mod distributions;
mod grid;
mod plot;
mod samples;
mod section;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};

use askama::Template;
use replicarlo_common::Hash;
use replicarlo_common::results::{CellResults, Results};

use self::grid::Grid;
pub use self::samples::Samples;
use self::section::Section;
use crate::Chosen;
use crate::document::{self, Layout, Note};
use crate::family::Family;
use crate::text::{self, printable_line};

/// The most that a page shows of each. It says so when there are more.
const CELLS: usize = 1000;
const FAMILIES: usize = 12;
const MESSAGES: usize = 100;
const METHODS_NAMED: usize = 8;

/// What it takes to repeat a run, besides what its results hold.
#[derive(Debug, Clone, Default)]
pub struct Provenance {
    /// The name of the experiment's file.
    pub file_name: String,
    /// Its text.
    pub experiment: String,
    /// The path and hash of each file that travelled with it.
    pub files: Vec<(String, Hash)>,
    /// The version of Replicarlo.
    pub version: String,
    /// The random number generator.
    pub generator: String,
    /// The interpreter and libraries that a script ran on; empty for a built-in model.
    pub environment: String,
    /// The command that repeats the run.
    pub command: String,
}

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    results: &'a Results,
    provenance: &'a Provenance,
    name: String,
    size: String,
    partial: Option<String>,
    /// Says so if any replicate failed.
    failed: Option<String>,
    /// The methods that failed in some replicates, if any did.
    failed_methods: Option<String>,
    description: String,
    design: Vec<(String, String)>,
    sections: Vec<Section>,
    /// What the page leaves out.
    omissions: Vec<String>,
    notes: Vec<Note>,
}

/// Writes the report of a run. `samples` has observed its rows, if they were kept.
pub fn write_page(
    chosen: &Chosen,
    provenance: &Provenance,
    samples: &Samples,
    out: &mut dyn Write,
) -> io::Result<()> {
    let Chosen { results, filter, .. } = chosen;
    let (layout, families) = (Layout::new(results, CELLS), Family::all(chosen));
    let (shown, hidden) = families.split_at(FAMILIES.min(families.len()));
    let grid = Grid::new(results, (0..layout.cells()).collect());
    let mut sections: Vec<_> =
        shown.iter().map(|f| Section::of_family(f, filter, &layout, &grid)).collect();
    sections.extend(distributions::section(samples, shown, results));

    let mut omissions = Vec::new();
    if layout.cells() < results.cells.len() {
        let shown = document::whereabouts(results, &grid.cells);
        omissions.push(format!(
            "The grid is too large for one page. These are the first figures,{shown}."
        ));
    }
    let hidden: Vec<_> = hidden.iter().flat_map(Family::outcomes).map(|o| o.name).collect();
    omissions.extend(section::not_shown(&hidden));

    let failures = results.cells.iter().flat_map(|cell| &cell.failures);
    let failed = failures.fold(0, |sum: u64, failure| sum.saturating_add(failure.count));
    let failures = results.cells.iter().flat_map(CellResults::all_failures);
    let methods =
        Vec::from_iter(failures.filter_map(|(method, _)| method).collect::<BTreeSet<_>>());
    let page = Page {
        results,
        provenance,
        name: printable_line(&results.name),
        size: document::size(results),
        partial: document::partial(results),
        failed: (failed > 0).then(|| text::counted(failed, "replicate")),
        failed_methods: (!methods.is_empty()).then(|| text::some_of(&methods, METHODS_NAMED)),
        description: design::description(&provenance.experiment),
        design: design::entries(&provenance.experiment, results),
        sections,
        omissions,
        notes: document::notes(results, MESSAGES).into_iter().chain(layout.legend()).collect(),
    };
    let mut out = BufWriter::new(out);
    page.write_into(&mut out)?;
    out.flush()
}
