//! `submit`: queueing a run on a coordinator, and waiting for it through any outage.

use replicarlo_common::experiment::Source;
use replicarlo_coordinator::Plan;
use replicarlo_proto::source::submission;
use replicarlo_proto::v1::{Run, SubmitRequest};
use replicarlo_proto::{Backoff, Dial, Role};

use crate::arguments::{Changes, ExperimentFile, PortionSize, Printing, Remote};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::output::{print, print_results};
use crate::progress::{Progress, announce};
use crate::session::Session;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    experiment: ExperimentFile,
    #[command(flatten)]
    remote: Remote,
    /// Show progress and print the results, reconnecting as long as it takes
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    portion: PortionSize,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    printing: Printing,
}

pub(super) async fn execute(arguments: &Arguments, interrupt: &Interrupt) -> Result {
    let source = arguments.experiment.read()?;
    // A fault is then reported whether or not the coordinator is up.
    Plan::new(source.clone())?;
    let dial = arguments.remote.dial(Role::Client.file_name())?;
    let work = async {
        match arguments.wait {
            true => wait(&dial, &source, arguments).await,
            false => print(&submit(&Session::new(&dial)?, &source, arguments).await?.id),
        }
    };
    interrupt.token.run_until_cancelled(work).await.unwrap_or_else(|| {
        Err(Failure::Interrupted("a queued run goes on; stop it with `replicarlo cancel`".into()))
    })
}

async fn submit(session: &Session, source: &Source, arguments: &Arguments) -> Result<Run> {
    let (portion, on_change) = (arguments.portion.portion, arguments.changes.choice().into());
    let first = SubmitRequest { portion, on_change, ..SubmitRequest::default() };
    let messages = tokio_stream::iter(submission(source, first));
    Ok(announce(session.call(async |client| client.submit(messages).await).await?))
}

async fn wait(dial: &Dial, source: &Source, arguments: &Arguments) -> Result {
    let (mut progress, mut backoff) = (Progress::new(), Backoff::default());
    let mut queued = None;
    let results = loop {
        let attempt = async {
            let session = Session::new(dial)?;
            // Submitting once only: a second time would undo a cancellation made meanwhile.
            let run = match &queued {
                Some(run) => run,
                None => queued.insert(submit(&session, source, arguments).await?),
            };
            session.status(&run.id).await?;
            backoff = Backoff::default();
            session.follow(run, &mut progress, |_| None).await?;
            session.final_results(run, &arguments.printing).await
        };
        match attempt.await {
            Err(Failure::Unreachable(why)) => progress.say_once(format!("{why} (trying again)")),
            outcome => break outcome?,
        }
        backoff.wait().await;
    };
    drop(progress);
    let complete = results.complete();
    print_results(results, &arguments.printing)?;
    if complete {
        Ok(())
    } else {
        Err(Failure::other("some portions have been discarded; submit again to redo them"))
    }
}
