//! `results`: a run's results so far.

use replicarlo_common::results::Results;
use replicarlo_common::text::grouped;

use crate::arguments::{Printing, StoredRun};
use crate::failure::Result;
use crate::logging::events;
use crate::output::print_results;
use crate::selection::Cells;
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: StoredRun,
    #[command(flatten)]
    cells: Cells,
    #[command(flatten)]
    printing: Printing,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let (session, run) = Session::open_run(&arguments.stored).await?;
    events::run(&run);
    let results = session.results(&run, &arguments.printing.selection, &arguments.cells).await?;
    warn_if_partial(&results);
    print_results(results, &arguments.printing)
}

/// Not every format has a place to say so.
pub(super) fn warn_if_partial(results: &Results) {
    if !results.complete() {
        tracing::warn!(
            "partial: {} of {} replicates",
            grouped(results.done()),
            grouped(results.total())
        );
    }
}
