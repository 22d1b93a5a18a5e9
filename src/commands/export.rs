//! `export`: the rows of the replicates, read from the store or computed again.

use std::ops::Range;
use std::path::PathBuf;

use replicarlo_common::results::Results;
use replicarlo_common::rows::Rows;
use replicarlo_common::text::counted;
use replicarlo_coordinator::RangeSet;
use replicarlo_models::{keeps_rows, traits};
use replicarlo_proto::v1::Run;
use replicarlo_report::{Columns, ExportFormat, Exporter};

use super::results::warn_if_partial;
use crate::arguments::{StoredRun, Threads};
use crate::failure::{Failure, Result};
use crate::output::{replace_file, unwritable, warn_of_case, warn_of_failures};
use crate::recompute::{Job, in_order};
use crate::selection::{Cells, Selection};
use crate::session::Session;

/// The size of a block of recomputed rows. Each thread holds at most two.
const BLOCK_BYTES: usize = 1 << 20;
/// More threads than this outrun the one that writes.
const MOST_THREADS: usize = 16;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: StoredRun,
    /// The file to write, ending in .csv or .parquet
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// How to lay the rows out
    #[arg(long, value_enum, ignore_case = true, default_value = "wide")]
    layout: Layout,
    #[command(flatten)]
    cells: Cells,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// A row for each replicate
    Wide,
    /// A row for each method and term of each replicate
    Long,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let extension = arguments.output.extension().unwrap_or_default().to_ascii_lowercase();
    let format = match extension.to_str() {
        Some("csv") => ExportFormat::Csv,
        Some("parquet") => ExportFormat::Parquet,
        _ => {
            return Err(Failure::Usage(
                "give --output a name that ends in .csv or .parquet".into(),
            ));
        }
    };
    let (session, run) = Session::open_run(&arguments.stored).await?;
    let experiment = session.experiment(&run).await?;
    let results = session.results(&run, &Selection::default(), &arguments.cells).await?;
    warn_if_partial(&results);
    warn_of_failures(&results);

    let (mut columns, cells) = (Columns::default(), experiment.cells());
    let (mut row_bytes, mut numbers) = (1, 0..);
    replicarlo_models::check(&experiment, |cell| {
        let is_chosen = numbers.next().and_then(|number| results.place(number)).is_some();
        if let Some(outcomes) = cell.outcomes().filter(|_| is_chosen) {
            let blank = Rows::blank(outcomes, 0, 1);
            row_bytes = row_bytes.max(blank.bytes());
            columns.observe(&blank);
        }
    })?;
    if matches!(arguments.layout, Layout::Wide) && !traits(&experiment).knows_outcomes {
        let mut stored = session.rows(&run, cells).await?;
        while let Some((cell, rows)) = stored.next().await? {
            results.place(cell).inspect(|_| columns.observe(&rows));
        }
    }

    let mut written = 0;
    let unwritable = |error| unwritable(&arguments.output, error);
    replace_file(&arguments.output, async |file| {
        let text = &experiment.source().text;
        let mut exporter = match arguments.layout {
            Layout::Wide => Exporter::create(format, file, text, &results, columns),
            Layout::Long => Exporter::create_long(format, file, text, &results),
        }
        .map_err(unwritable)?;
        warn_of_case(exporter.names());
        let mut write = |cell, rows: &Rows| {
            let Some(place) = results.place(cell) else { return Ok(()) };
            written += rows.len as u64 * exporter.lines_per_replicate(place) as u64;
            exporter.write(place, rows).map_err(unwritable)
        };
        if keeps_rows(&experiment) {
            let mut stored = session.rows(&run, cells).await?;
            while let Some((cell, rows)) = stored.next().await? {
                write(cell, &rows)?;
            }
        } else {
            let ranges = computed_ranges(&session, &run, cells, &results).await?;
            let block = (BLOCK_BYTES / row_bytes).next_power_of_two().max(16);
            let jobs = ranges.iter().flat_map(|(cell, range)| {
                let job = move |start: u64| Job {
                    cell: *cell,
                    range: start..range.end.min(start + block as u64),
                    keep_rows: true,
                };
                range.clone().step_by(block).map(job)
            });
            let threads = arguments.threads.count().min(MOST_THREADS);
            in_order(&experiment, &Default::default(), threads, jobs, |job, computed| {
                computed.rows.map_or(Ok(()), |rows| write(job.cell, &rows))
            })?;
        }
        exporter.finish().map_err(unwritable)
    })
    .await?;
    tracing::info!("wrote {} to {}", counted(written, "row"), arguments.output.display());
    Ok(())
}

/// The replicates that the run has, by cell: an unfinished run is exported as far as it got.
async fn computed_ranges(
    session: &Session,
    run: &Run,
    cells: usize,
    results: &Results,
) -> Result<Vec<(usize, Range<u64>)>> {
    let mut sets = vec![RangeSet::default(); cells];
    for portion in session.portions(run, sets.len()).await? {
        let cell = portion.cell as usize;
        if let Some(place) = results.place(cell) {
            sets[cell].insert(portion.start..portion.end.min(results.cells[place].total));
        }
    }
    Ok(sets
        .iter()
        .enumerate()
        .flat_map(|(cell, set)| set.ranges().map(move |range| (cell, range)))
        .collect())
}
