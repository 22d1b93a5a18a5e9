//! `verify`: computing stored portions again, and comparing the bits.

use std::hash::{BuildHasher, RandomState};

use replicarlo_common::text::{counted, grouped, printable};
use replicarlo_models::{Cell, traits};
use replicarlo_proto::v1::StoredPortion;

use crate::arguments::{Interpreters, StoredRun, Threads, count};
use crate::failure::{Failure, Result};
use crate::output::print;
use crate::recompute::{Job, in_order};
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: StoredRun,
    /// How many portions to pick at random
    #[arg(long, value_name = "N", default_value = "20", value_parser = count)]
    sample: u64,
    /// Recompute every portion
    #[arg(long, conflicts_with = "sample")]
    all: bool,
    /// Run a script that comes from a coordinator: it can then run any code as you
    #[arg(long)]
    allow_scripts: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    interpreters: Interpreters,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let (session, run) = Session::open_run(&arguments.stored).await?;
    let experiment = session.experiment(&run).await?;
    if !Cell::prepare(&experiment, 0)?.is_reproducible() {
        return Err(Failure::other(
            "the run has `reproducible = false`, so there is nothing to compare",
        ));
    }
    let is_foreign = traits(&experiment).runs_foreign_code && arguments.stored.place.is_remote();
    if is_foreign && !arguments.allow_scripts {
        return Err(Failure::Usage(
            "the run is a script; add --allow-scripts to run it here".into(),
        ));
    }
    let stored = session.portions(&run, experiment.cells()).await?;
    let (damaged, mut sample): (Vec<_>, Vec<_>) =
        stored.iter().partition(|portion| portion.fingerprint.is_empty());
    sample.retain(|portion| !portion.disturbed);
    let incomparable = stored.len() - damaged.len() - sample.len();
    if !arguments.all {
        let shuffle = RandomState::new();
        sample.sort_by_cached_key(|portion| shuffle.hash_one((portion.cell, portion.start)));
        sample.truncate(arguments.sample as usize);
        sample.sort_by_key(|portion| (portion.cell, portion.start));
    }

    let (mut expected, mut different) = (sample.iter(), Vec::new());
    let jobs = sample.iter().map(|p| Job {
        cell: p.cell as usize,
        range: p.start..p.end,
        keep_rows: p.has_rows,
    });
    let threads = arguments.threads.count().min(sample.len()).max(1);
    in_order(&experiment, &arguments.interpreters.chosen(), threads, jobs, |_, computed| {
        let fingerprint = computed.portion.fingerprint(computed.rows.as_ref());
        different.extend(
            expected.next().filter(|portion| portion.fingerprint != fingerprint.0).copied(),
        );
        Ok(())
    })?;

    let place = |portion: &StoredPortion| {
        format!("{}, from replicate {}", experiment.describe(portion.cell as usize), portion.start)
    };
    let mut lines: Vec<_> =
        damaged.iter().map(|portion| format!("damaged: {}", place(portion))).collect();
    lines.extend(different.iter().map(|portion| {
        format!("differs: {} to {}", place(portion), portion.end.saturating_sub(1))
    }));
    let (agreeing, all) =
        (grouped((sample.len() - different.len()) as u64), counted(stored.len() as u64, "portion"));
    lines.push(format!(
        "{agreeing} of {} recomputed agree bit for bit; the run has {all}.",
        grouped(sample.len() as u64)
    ));
    if incomparable > 0 {
        lines.push(format!("{incomparable} had time-outs or crashes, and cannot be compared."));
    }
    print(&printable(&lines.join("\n")))?;
    if !different.is_empty() && traits(&experiment).runs_foreign_code {
        Err(Failure::Other(format!(
            "the likeliest cause is the model: one that carries something over from one replicate \
             to the next, such as a global variable, or draws without its stream, gives other \
             numbers each time. Otherwise a package has changed (the run used {}), or this \
             machine or a worker is wrong",
            printable(&run.environment)
        )))
    } else if !different.is_empty() {
        Err(Failure::other(
            "this machine or a worker is wrong; verify on another, and if that differs too, \
             `replicarlo delete` the run and run it again",
        ))
    } else if !damaged.is_empty() {
        Err(Failure::other(
            "the store is damaged; run or submit the experiment again to redo those portions",
        ))
    } else if sample.is_empty() {
        Err(Failure::other("the run has nothing to compare yet"))
    } else {
        Ok(())
    }
}
