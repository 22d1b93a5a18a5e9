//! `replay`: one replicate alone, with no store.

use std::sync::Arc;

use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::limits;
use replicarlo_common::text::counted;

use crate::arguments::{ExperimentFile, Interpreters, whole_number};
use crate::failure::{Failure, Result};
use crate::output::print_json;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    /// The replicate, from 0
    #[arg(long, value_name = "R", value_parser = whole_number)]
    replicate: u64,
    /// The cell, from 0, as `check` lists them
    #[arg(long, value_name = "C", default_value_t = 0)]
    cell: usize,
    #[command(flatten)]
    interpreters: Interpreters,
}

pub(super) fn execute(arguments: &Arguments) -> Result {
    let Arguments { replicate, cell, .. } = *arguments;
    let experiment = Experiment::parse(arguments.experiment.read()?)?;
    if cell >= experiment.cells() {
        let (cells, last) = (counted(experiment.cells() as u64, "cell"), experiment.cells() - 1);
        return Err(Failure::Usage(format!(
            "the experiment has {cells}; give --cell from 0 to {last}"
        )));
    }
    if replicate >= limits::REPLICATES {
        return Err(Failure::Usage("replicates count from 0; give --replicate below 2^40".into()));
    }
    // A replicate beyond L is as well defined as any, if the generator can reach it.
    let replicates = Some(experiment.settings().replicates.max(replicate + 1));
    let experiment = Experiment::parse(Source { replicates, ..experiment.source().clone() })?;
    replicarlo_models::check(&experiment, drop)?;
    let replay = replicarlo_worker::replay(
        Arc::new(experiment),
        cell,
        replicate,
        arguments.interpreters.chosen(),
    )?;
    print_json(&replay.json)?;
    if replay.failed {
        Err(Failure::Other(format!("replicate {replicate} failed")))
    } else {
        Ok(())
    }
}
