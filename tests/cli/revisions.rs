//! A kind of model that gains a second revision between two releases.
//!
//! The kind exists in this process alone, so the coordinator and the capable worker are here too.
//! The binary, which lacks the kind, stands for a worker of another release.

use std::sync::Arc;

use replicarlo_common::Problem;
use replicarlo_common::experiment::{Experiment, Source};
use replicarlo_common::model::{Context, Declaration, Model};
use replicarlo_common::results::Results;
use replicarlo_coordinator::{Coordinator, Listen, Options, Plan};
use replicarlo_models::{Cell, Kind, register_for_tests};
use replicarlo_proto::Client;
use replicarlo_proto::v1::run::State;
use replicarlo_proto::v1::{Hello, ModelKind, Run, RunRequest, Shard, StatusRequest};
use replicarlo_worker::Computer;
use tokio_util::sync::CancellationToken;

use crate::experiments::SMALL;
use crate::impostor::{Impostor, hello};
use crate::support::Sandbox;

const EXPERIMENT: &str = "replicates = 1000\nseed = 3\n[model]\nkind = 'revised'";
static EARLIER: Declaration = Declaration::in_process("revised");
static LATER: Declaration =
    Declaration { revisions: &[1, 2], ..Declaration::in_process("revised") };
static LAST: Declaration = Declaration { revisions: &[2], ..Declaration::in_process("revised") };

/// Revision r of the test kind has the bits of this.
fn equivalent(revision: u32, seed: u64) -> Experiment {
    let n = revision + 1;
    let text = format!("replicates = 1\nseed = {seed}\n[model]\nkind = 'extremes'\nn = {n}");
    Experiment::parse(Source::from_text("equivalent.toml", &text)).unwrap()
}

fn build(context: &mut Context<'_>) -> Result<Box<dyn Model>, Problem> {
    let experiment = equivalent(context.revision, context.experiment.settings().seed);
    let Kind::BuiltIn(model) = Cell::prepare(&experiment, 0)?.kind else { unreachable!() };
    Ok(model)
}

fn plan(replicates: u64, seed: u64) -> Plan {
    let source = Source::from_text("e.toml", EXPERIMENT);
    Plan::new(Source { replicates: Some(replicates), seed: Some(seed), ..source }).unwrap()
}

fn client(coordinator: &Coordinator) -> Client {
    coordinator.dial().link().unwrap().client()
}

/// The run, once it is `wanted`.
async fn watch(coordinator: &Coordinator, id: &str, wanted: impl Fn(&Run) -> bool) -> Run {
    let request = RunRequest { run: id.into() };
    let mut updates = client(coordinator).watch(request).await.unwrap().into_inner();
    loop {
        let run = updates.message().await.unwrap().expect("the run ended otherwise");
        if wanted(&run) {
            return run;
        }
    }
}

async fn finish(coordinator: &Coordinator, id: &str) {
    let (stop, interpreters) = (CancellationToken::new(), Default::default());
    let options = replicarlo_worker::Options {
        threads: 1,
        allow_scripts: false,
        idle_exit: None,
        interpreters,
    };

    let worker = tokio::spawn(replicarlo_worker::work(coordinator.dial(), options, stop.clone()));
    watch(coordinator, id, |run| run.state() == State::Complete).await;
    stop.cancel();
    worker.await.unwrap().unwrap();
}

/// Finishes a run, which must report `revision` and have its bits.
async fn finish_under(revision: u32, coordinator: &Coordinator, id: &str) {
    finish(coordinator, id).await;
    let request = RunRequest { run: id.into() };
    let mut parts = client(coordinator).results(request).await.unwrap().into_inner();
    let mut results = Results::default();
    while let Some(part) = parts.message().await.unwrap() {
        replicarlo_proto::results::join(&mut results, part).unwrap();
    }
    let mut computer =
        Computer::new(Arc::new(equivalent(revision, results.seed)), Default::default());
    let rows = computer.compute(0, 0..results.replicates, true).unwrap().rows.unwrap();
    let summary = replicarlo_common::summary::Summary::of(&rows);
    let digest = replicarlo_common::results::digest([summary.digest()]).to_string();
    assert_eq!((results.numerics, results.digest), (revision, digest));
}

#[tokio::test(flavor = "multi_thread")]
async fn runs_keep_the_revision_under_which_they_began() {
    let sandbox = Sandbox::with(SMALL);
    let start = |resume| Coordinator::start(&sandbox.path("hub"), Options { audit: 0.0, resume });

    // The earlier release leaves one run half done, and another just begun.
    register_for_tests(&EARLIER, build);
    let coordinator = start(true).unwrap();
    let half = Some(Shard { index: 1, count: 2 });
    let halved = coordinator.submit(plan(1000, 3), None, half).await.unwrap().run.unwrap();
    finish(&coordinator, &halved.id).await;
    let begun = coordinator.submit(plan(1000, 4), None, None).await.unwrap().run.unwrap();
    coordinator.stop().await.unwrap();

    register_for_tests(&LATER, build);
    assert_ne!(plan(1000, 3).id(), halved.id);
    assert_eq!(plan(1000, 3).continuing_in([&*sandbox.path("hub")]).id(), halved.id);
    let mut coordinator = start(true).unwrap();
    finish_under(1, &coordinator, &begun.id).await;
    for (replicates, reused) in [(1000, 500), (1500, 1000)] {
        let answer = coordinator.submit(plan(replicates, 3), None, None).await.unwrap();
        let run = answer.run.unwrap();
        assert_eq!((run.done, run.revision), (reused, 1));
        assert!(answer.notices[0].contains("revision 1 of `revised`"), "{:?}", answer.notices);
        finish_under(1, &coordinator, &run.id).await;
    }

    // A new run takes the new revision, which none of these three workers has.
    let new = coordinator.submit(plan(1000, 5), None, None).await.unwrap().run.unwrap();
    let (address, host_name) = ("127.0.0.1:0".into(), String::new());
    let listen = Listen { address, advertise: None, host_name, certificate: None };
    coordinator.listen(&listen).await.unwrap();
    let kinds = vec![ModelKind { name: "revised".into(), revisions: vec![1] }];
    let _earlier = Impostor::join(&sandbox, Hello { kinds, ..hello(1) }).await.unwrap();
    let _first_release = Impostor::join(&sandbox, hello(2)).await.unwrap();
    watch(&coordinator, &new.id, |run| run.kept_out.len() == 2).await;
    let _binary = sandbox.worker("--threads 1");
    let is_binary = |name: &str| name != "impostor";
    let refused = |run: &Run| run.kept_out.iter().any(|out| is_binary(&out.worker));
    let run = watch(&coordinator, &new.id, refused).await;
    assert!(run.refused && run.done == 0, "{run:?}");
    assert!(run.kept_out.iter().all(|out| out.reason.contains("`revised` models of revision 2")));
    finish_under(2, &coordinator, &new.id).await;

    // A release that dropped a revision would still list its runs, and say why it cannot read them.
    register_for_tests(&LAST, build);
    let status = client(&coordinator).status(StatusRequest::default()).await.unwrap().into_inner();
    assert_eq!(status.runs.iter().map(Run::numerics).collect::<Vec<_>>(), [1, 1, 1, 2]);
    let parts = client(&coordinator).results(RunRequest { run: begun.id }).await.unwrap();
    let refusal = parts.into_inner().message().await.unwrap_err();
    assert!(refusal.message().contains("revision 1"), "{refusal}");
    coordinator.stop().await.unwrap();
}
