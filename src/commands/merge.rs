//! `merge`: combining the stores of shards.

use std::path::PathBuf;

use replicarlo_coordinator::{Missing, Plan};
use replicarlo_proto::v1::OnChange;

use crate::arguments::{ExperimentFile, Printing, StoreFolder};
use crate::failure::{Failure, Result};
use crate::output::print_results;
use crate::selection::Cells;
use crate::session::Session;

const MOST_SHARDS_NAMED: usize = 1_000;

#[derive(Debug, clap::Args)]
#[command(mut_arg("file", |file| file.index(1).required(true).help("The experiment")))]
pub(crate) struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    /// The shards' stores
    #[arg(index = 2, value_name = "STORE", required = true)]
    stores: Vec<PathBuf>,
    #[command(flatten)]
    into: StoreFolder,
    /// Merge a script's shards although their packages differ
    #[arg(long)]
    accept_changes: bool,
    #[command(flatten)]
    printing: Printing,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    let (plan, folder) = (Plan::new(arguments.experiment.read()?)?, arguments.into.path());
    let plan = plan.continuing_in(arguments.stores.iter().map(PathBuf::as_path));
    let on_change = if arguments.accept_changes { OnChange::Accept } else { OnChange::Refuse };
    let missing = replicarlo_coordinator::merge_on(folder, &plan, &arguments.stores, on_change)?;
    let session = Session::new(&replicarlo_coordinator::observe(folder)?)?;
    let run = session.find(plan.id()).await?;
    let results = session.results(&run, &arguments.printing.selection, &Cells::default()).await?;
    let complete = results.complete();
    print_results(results, &arguments.printing)?;
    if complete { Ok(()) } else { Err(incomplete(&missing)) }
}

fn incomplete(missing: &Missing) -> Failure {
    let what = match missing.count.filter(|_| !missing.shards.is_empty()) {
        Some(count) => {
            let named = missing
                .shards
                .iter()
                .take(MOST_SHARDS_NAMED)
                .map(|index| format!("{index}/{count}"));
            let more = (missing.shards.len() > MOST_SHARDS_NAMED).then(|| "and more".into());
            format!(
                "shards missing or unfinished: {}",
                named.chain(more).collect::<Vec<_>>().join(", ")
            )
        }
        None => "some replicates are missing".into(),
    };
    Failure::Other(format!(
        "{what}; run them and merge again, or finish the merged store with `replicarlo run`"
    ))
}
