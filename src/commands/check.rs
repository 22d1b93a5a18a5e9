//! `check`: validating an experiment, and estimating its time.

mod trial;

use std::sync::Arc;

use replicarlo_common::experiment::Experiment;
use replicarlo_common::text::{counted, printable, printable_line};
use replicarlo_coordinator::Plan;
use replicarlo_report::text_table;
use serde_json::{Value, json};

use self::trial::{Trial, try_out};
use crate::arguments::{ExperimentFile, Interpreters, TableOrJson, Threads};
use crate::failure::Result;
use crate::output::{print, print_json};
use crate::text::rough_time;

const CELLS_SHOWN: usize = 50;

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
    let Trial { pace, notices } = try_out(&experiment, arguments.interpreters.chosen())?;
    let notices = [plan.notices(), notices].concat();
    let seconds =
        |pace: f64| pace * settings.replicates as f64 * experiment.cells() as f64 / threads as f64;
    if arguments.format == TableOrJson::Json {
        let cell =
            |cell| experiment.levels(cell).iter().map(|f| (f.key(), f.level())).collect::<Value>();
        return print_json(&json!({
            "id": plan.id(), "name": settings.name, "replicates": settings.replicates,
            "cells": (0..experiment.cells()).map(cell).collect::<Value>(),
            "notices": notices, "threads": threads,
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
    lines.extend(notices.iter().map(|notice| format!("Notice: {notice}.")));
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
