//! `check`: validating an experiment, and estimating its time.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use replicarlo_common::experiment::Experiment;
use replicarlo_common::text::{counted, printable, printable_line};
use replicarlo_coordinator::Plan;
use replicarlo_report::text_table;
use replicarlo_worker::{ComputeError, Computer};
use serde_json::{Value, json};

use crate::arguments::{ExperimentFile, Interpreters, TableOrJson, Threads};
use crate::failure::Result;
use crate::output::{print, print_json};
use crate::text::rough_time;

const CELLS_SHOWN: usize = 50;
const CELLS_TIMED: usize = 12;
const TIME_PER_CELL: Duration = Duration::from_millis(15);
/// No further cell is timed after this, and a replicate may take twice as long.
const TIME_FOR_TIMING: Duration = Duration::from_secs(5);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    #[command(flatten)]
    threads: Threads,
    /// How to print it
    #[arg(long, value_enum, ignore_case = true, default_value = "table")]
    format: TableOrJson,
    #[command(flatten)]
    interpreters: Interpreters,
}

pub(super) fn execute(arguments: &Arguments) -> Result {
    let plan = Plan::new(arguments.experiment.read()?)?;
    let experiment = Arc::new(plan.experiment().clone());
    let (settings, threads) = (experiment.settings(), arguments.threads.count());
    let pace = seconds_per_replicate(&experiment, arguments.interpreters.chosen())?;
    let seconds =
        |pace: f64| pace * settings.replicates as f64 * experiment.cells() as f64 / threads as f64;
    if arguments.format == TableOrJson::Json {
        let cell =
            |cell| experiment.levels(cell).iter().map(|f| (f.key(), f.level())).collect::<Value>();
        return print_json(&json!({
            "id": plan.id(), "name": settings.name, "replicates": settings.replicates,
            "cells": (0..experiment.cells()).map(cell).collect::<Value>(),
            "notices": plan.notices(), "threads": threads,
            "estimated_seconds": pace.ok().map(seconds),
        }));
    }
    let at_most = if settings.stop.is_some() { "at most " } else { "" };
    let (cells, replicates) =
        (counted(experiment.cells() as u64, "cell"), counted(settings.replicates, "replicate"));
    let mut lines = vec![format!(
        "{} is valid: {cells} of {at_most}{replicates}, run {}.",
        printable_line(&settings.name),
        plan.id()
    )];
    lines.extend(cell_table(&experiment));
    lines.extend(plan.notices().iter().map(|notice| format!("Notice: {notice}.")));
    lines.push(match pace {
        Ok(pace) => format!(
            "Estimated time: {at_most}about {} on {} ({} a replicate).",
            rough_time(seconds(pace)),
            counted(threads as u64, "thread"),
            rough_time(pace)
        ),
        Err(why) => format!("No estimate of the time: {why}"),
    });
    print(&printable(&lines.join("\n\n")))
}

fn cell_table(experiment: &Experiment) -> Option<String> {
    let keys = Some(experiment.grid_keys()).filter(|keys| !keys.is_empty())?;
    let header: Vec<_> = ["cell"].into_iter().chain(keys.iter().map(String::as_str)).collect();
    let row = |cell: usize| {
        let levels = experiment
            .levels(cell)
            .into_iter()
            .map(|f| f.text().map_or(f.level().to_string(), String::from));
        [cell.to_string()].into_iter().chain(levels).collect()
    };
    let rows: Vec<_> = (0..experiment.cells().min(CELLS_SHOWN)).map(row).collect();
    let table = text_table(&header, &rows).trim_end().to_owned();
    Some(match experiment.cells() - rows.len() {
        0 => table,
        more => format!("{table}\nand {more} more, which --format json lists"),
    })
}

/// The mean over a spread of cells, or why there is none. A model that this machine cannot run
/// may still be valid, since workers may have what it needs.
fn seconds_per_replicate(
    experiment: &Arc<Experiment>,
    interpreters: replicarlo_worker::Interpreters,
) -> Result<Result<f64, String>> {
    let (experiment, (sender, paces)) = (experiment.clone(), mpsc::sync_channel(CELLS_TIMED));
    // On a thread that can be left behind, since one replicate may take hours.
    std::thread::spawn(move || {
        let (cells, replicates) = (experiment.cells(), experiment.settings().replicates);
        let (mut computer, started) = (Computer::new(experiment, interpreters), Instant::now());
        let timed = cells.min(CELLS_TIMED);
        // The offset keeps the sample from falling in step with the grid's fastest key.
        let sample = (0..timed).map(|i| i * cells / timed + i % (cells / timed));
        for cell in sample.take_while(|_| started.elapsed() < TIME_FOR_TIMING) {
            _ = sender.send(time_cell(&mut computer, cell, replicates));
        }
    });
    let deadline = Instant::now() + 2 * TIME_FOR_TIMING;
    let received = std::iter::from_fn(|| {
        paces.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
    });
    match received.collect::<Result<Vec<f64>, _>>() {
        Ok(paces) if paces.is_empty() => {
            Ok(Err(format!("a replicate takes over {:?}.", 2 * TIME_FOR_TIMING)))
        }
        Ok(paces) => Ok(Ok(paces.iter().sum::<f64>() / paces.len() as f64)),
        Err(error) if error.is_bad_experiment() => Err(error.into()),
        Err(error) => Ok(Err(error.to_string())),
    }
}

fn time_cell(computer: &mut Computer, cell: usize, replicates: u64) -> Result<f64, ComputeError> {
    let mut count = 1;
    loop {
        let elapsed = computer.compute(cell, 0..count, false)?.elapsed;
        // Fewer than 16 replicates leave lanes empty, and would overstate the time.
        let enough = elapsed >= TIME_PER_CELL && (count >= 16 || 16 * elapsed >= TIME_FOR_TIMING);
        if enough || count == replicates {
            return Ok(elapsed.as_secs_f64() / count as f64);
        }
        count = replicates.min(4 * count);
    }
}
