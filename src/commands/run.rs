//! `run`: a coordinator and a worker in one process, with no port opened.

use std::path::PathBuf;

use replicarlo_common::limits;
use replicarlo_common::results::Results;
use replicarlo_coordinator::{Coordinator, Options, Plan, Terms};
use replicarlo_proto::v1::{Run, Shard};

use crate::arguments::{
    Changes, DEFAULT_STORE, ExperimentFile, Interpreters, PortionSize, Printing, StoreFolder,
    Threads,
};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::output::print_results;
use crate::progress::{Progress, announce};
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    #[command(flatten)]
    store: StoreFolder,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    portion: PortionSize,
    #[command(flatten)]
    changes: Changes,
    /// Compute only slice I of N, for `merge`; the store is by default .replicarlo-shard-I
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    interpreters: Interpreters,
}

pub(super) async fn execute(arguments: &Arguments, interrupt: &Interrupt) -> Result {
    let plan = Plan::new(arguments.experiment.read()?)?;
    let folder = match (&arguments.store.store, arguments.shard) {
        (None, Some(shard)) => PathBuf::from(format!("{DEFAULT_STORE}-shard-{}", shard.index)),
        _ => arguments.store.path().into(),
    };
    let mut coordinator = Coordinator::start(&folder, Options::default())?;
    let outcome = compute(&mut coordinator, plan, arguments, interrupt).await;
    // A store that failed is the cause of whatever else went wrong.
    coordinator.stop().await?;
    let results = outcome?;
    let whole = results.complete() || arguments.shard.is_some();
    print_results(results, &arguments.printing)?;
    if whole {
        Ok(())
    } else {
        Err(Failure::other("the store lost some portions; run again to redo them"))
    }
}

async fn compute(
    coordinator: &mut Coordinator,
    plan: Plan,
    arguments: &Arguments,
    interrupt: &Interrupt,
) -> Result<Results> {
    let dial = coordinator.dial();
    let session = Session::new(&dial)?;
    let (portion, on_change) = (arguments.portion.portion, arguments.changes.choice());
    let terms = Terms { portion, shard: arguments.shard, on_change, expects_worker: true };
    let submitted = coordinator.submit_on(plan, terms).await;
    let run = announce(submitted.map_err(|status| Failure::other(status.message()))?);
    let options = replicarlo_worker::Options {
        threads: arguments.threads.count(),
        allow_scripts: true,
        idle_exit: None,
        interpreters: arguments.interpreters.chosen(),
    };
    let stop = interrupt.token.child_token();
    let mut worker = tokio::spawn(replicarlo_worker::work(dial, options, stop.clone()));
    let followed = async { session.follow(&run, &mut Progress::new(), refusal).await };
    let outcome = tokio::select! {
        biased;
        error = coordinator.failed() => Err(error.into()),
        outcome = followed => outcome,
        ended = &mut worker => {
            ended.map_err(Failure::other)??;
            let kept = "finished work is stored; the same command resumes the run";
            return Err(Failure::Interrupted(kept.into()));
        }
    };
    stop.cancel();
    _ = worker.await;
    outcome?;
    session.final_results(&run, &arguments.printing).await
}

/// Why the only worker will not compute `run`, less that worker's name, which would tell nothing.
fn refusal(run: &Run) -> Option<String> {
    run.refused.then(|| run.kept_out.first().map_or(&run.reason, |worker| &worker.reason).clone())
}

fn shard(text: &str) -> Result<Shard, String> {
    let parsed = text
        .split_once('/')
        .and_then(|(i, n)| Some(Shard { index: i.parse().ok()?, count: n.parse().ok()? }));
    parsed
        .filter(Shard::is_valid)
        .ok_or(format!("write I/N, with I from 1 to N and N at most {}", limits::SHARDS))
}
