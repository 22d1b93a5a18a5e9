//! Computing a few replicates of a few cells, for `check`.

use std::ops::RangeInclusive;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use replicarlo_common::experiment::Experiment;
use replicarlo_common::measure;
use replicarlo_common::model::Fault;
use replicarlo_common::summary::Forest;
use replicarlo_worker::{ComputeError, Computed, Computer, Interpreters};

use crate::failure::Result;

const CELLS_TIMED: usize = 12;
const TIME_PER_CELL: Duration = Duration::from_millis(15);
/// No further cell is timed after this, and the whole trial may take twice as long.
const TIME_FOR_TIMING: Duration = Duration::from_secs(5);

/// What the trial showed.
pub(crate) struct Trial {
    /// The mean seconds per replicate, or why they are not known.
    pub(crate) pace: Result<f64, String>,
    pub(crate) notices: Vec<String>,
}

/// What one cell showed.
struct Tried {
    cell: usize,
    pace: f64,
    notices: Vec<String>,
}

/// A model that this machine cannot run may still be valid, since workers may have what it needs.
pub(crate) fn try_out(experiment: &Arc<Experiment>, interpreters: Interpreters) -> Result<Trial> {
    let (shared, (sender, received)) = (experiment.clone(), mpsc::channel());
    // On a thread that can be left behind, since one replicate may take hours.
    std::thread::spawn(move || {
        let mut computer = Computer::new(shared.clone(), interpreters);
        let outcome = try_cells(&shared, &mut computer, |tried| _ = sender.send(Ok(tried)));
        _ = outcome.map_err(|error| sender.send(Err(error)));
    });
    let deadline = Instant::now() + 2 * TIME_FOR_TIMING;
    let received = std::iter::from_fn(|| {
        received.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
    });
    let untimed = |why| Trial { pace: Err(why), notices: Vec::new() };
    Ok(match received.collect::<Result<Vec<Tried>, ComputeError>>() {
        Ok(cells) if cells.is_empty() => {
            untimed(format!("a replicate takes over {:?}.", 2 * TIME_FOR_TIMING))
        }
        Ok(cells) => Trial {
            pace: Ok(cells.iter().map(|tried| tried.pace).sum::<f64>() / cells.len() as f64),
            notices: notices(experiment, &cells),
        },
        Err(error) if error.fault == Fault::Worker => untimed(error.to_string()),
        Err(error) => return Err(error.into()),
    })
}

/// Times a spread of cells, and then probes the model as a run would.
fn try_cells(
    experiment: &Experiment,
    computer: &mut Computer,
    mut report: impl FnMut(Tried),
) -> Result<(), ComputeError> {
    let (cells, replicates) = (experiment.cells(), experiment.settings().replicates);
    let (timed, started) = (cells.min(CELLS_TIMED), Instant::now());
    let traits = replicarlo_models::traits(experiment);
    // The offset keeps the sample from falling in step with the grid's fastest key.
    let sample = (0..timed).map(|i| i * cells / timed + i % (cells / timed));
    for cell in sample.take_while(|_| started.elapsed() < TIME_FOR_TIMING) {
        // A batch is computed whole, so part of one would overstate the time.
        let fewest = replicarlo_models::Cell::prepare(experiment, cell)?.batch();
        let computed = time_cell(computer, cell, fewest..=replicates.max(fewest))?;
        let pace = computed.elapsed.as_secs_f64() / computed.portion.range().end as f64;
        let notices = if traits.runs_foreign_code { troubles(computed) } else { Vec::new() };
        report(Tried { cell, pace, notices });
    }
    if traits.needs_probe { computer.probe_alone() } else { Ok(()) }
}

fn time_cell(
    computer: &mut Computer,
    cell: usize,
    counts: RangeInclusive<u64>,
) -> Result<Computed, ComputeError> {
    let (mut count, most) = counts.into_inner();
    loop {
        let computed = computer.compute(cell, 0..count, false)?;
        let elapsed = computed.elapsed;
        // Fewer than 16 replicates leave lanes empty, and would overstate the time.
        let enough = elapsed >= TIME_PER_CELL && (count >= 16 || 16 * elapsed >= TIME_FOR_TIMING);
        if enough || count == most {
            return Ok(computed);
        }
        count = most.min(4 * count);
    }
}

fn troubles(Computed { portion, provenance, .. }: Computed) -> Vec<String> {
    let mut forest = Forest::default();
    portion.into_nodes().for_each(|(node, summary)| forest.add(node.start, summary));
    let summary = forest.total();
    let figures: Vec<_> = summary.outcomes().iter().flat_map(measure::figures).collect();
    let mut notices = provenance.notices(&figures);
    let failed: u64 = summary.failures().iter().map(|failure| failure.count).sum();
    if let Some(first) = summary.failures().first().filter(|_| failed == summary.replicates()) {
        notices.push(format!("every replicate tried has failed: {}", first.message));
    }
    notices
}

/// Each once, with the first cell that gave it unless all did.
fn notices(experiment: &Experiment, cells: &[Tried]) -> Vec<String> {
    let mut lines = Vec::new();
    for (place, tried) in cells.iter().enumerate() {
        for notice in &tried.notices {
            let gave = |tried: &Tried| tried.notices.contains(notice);
            if cells[..place].iter().any(gave) {
                continue;
            }
            lines.push(match cells.iter().all(gave) {
                true => notice.clone(),
                false => format!("{}: {notice}", experiment.describe(tried.cell)),
            });
        }
    }
    lines
}
