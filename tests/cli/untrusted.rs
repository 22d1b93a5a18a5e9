//! Workers that send the wrong thing, lie, or die on one portion.

use replicarlo_common::rows::Rows;
use replicarlo_proto::v1::{Hello, Lease, ResultPiece};
use tonic::Code;

use crate::experiments::{CLIENT, SMALL};
use crate::impostor::{Impostor, hello, result};
use crate::support::{Sandbox, figure, wait_until};

async fn first_lease(sandbox: &Sandbox, instance: u64) -> (Impostor, Lease, Rows) {
    let mut worker = Impostor::join(sandbox, hello(instance)).await.unwrap();
    let lease = worker.lease().await.unwrap();
    let rows = worker.rows(lease.cell, lease.start..lease.end);
    (worker, lease, rows)
}

#[tokio::test(flavor = "multi_thread")]
async fn results_that_were_not_asked_for_are_refused() {
    let sandbox = Sandbox::with(&format!("keep_rows = true\n{SMALL}"));
    let _coordinator = sandbox.coordinator("");
    sandbox.ok(&format!("submit e.toml {CLIENT} --portion 64"));
    type Forgery = fn(&Impostor, &Lease, Rows) -> ResultPiece;
    let forgeries: [(&str, Forgery); 8] = [
        ("range", |worker, lease, _| result(lease, &worker.rows(0, lease.start + 1..lease.end))),
        ("range", |worker, lease, _| result(lease, &worker.rows(0, lease.start..lease.end + 1))),
        ("numerics", |_, lease, rows| ResultPiece { numerics: 99, ..result(lease, &rows) }),
        ("decoded", |_, lease, rows| ResultPiece {
            summaries: vec![0xff; 99],
            ..result(lease, &rows)
        }),
        ("shape", |_, lease, rows| ResultPiece { rows: Vec::new(), ..result(lease, &rows) }),
        ("shape", |_, lease, rows| {
            result(lease, &Rows { outcomes: rows.outcomes[1..].into(), ..rows })
        }),
        ("shape", |_, lease, mut rows| {
            rows.outcomes[0].se.clear();
            result(lease, &rows)
        }),
        ("not those of its rows", |_, lease, mut rows| {
            let honest = result(lease, &rows);
            rows.outcomes[0].value[0] += 1.0;
            ResultPiece { rows: rows.encode(), ..honest }
        }),
    ];
    for (instance, (complaint, forge)) in (0..).zip(forgeries) {
        let (mut worker, lease, rows) = first_lease(&sandbox, instance).await;
        worker.send(forge(&worker, &lease, rows)).await;
        let status = worker.refusal().await.unwrap_err();
        assert!(
            status.code() == Code::InvalidArgument && status.message().contains(complaint),
            "{status}"
        );
    }
    let (mut worker, lease, rows) = first_lease(&sandbox, 99).await;
    worker.send(ResultPiece { lease: lease.id + 1_000, ..result(&lease, &rows) }).await;
    assert!(worker.refusal().await.unwrap().contains("lease"));
    drop(worker);

    let other = Impostor::join(&sandbox, Hello { numerics: vec![99], ..hello(100) }).await;
    assert_eq!(other.err().map(|status| status.code()), Some(Code::FailedPrecondition));
    assert_eq!(sandbox.done("hub"), 0);
    let _workers = sandbox.worker("");
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_acknowledged_portion_survives_a_kill_that_instant() {
    let sandbox = Sandbox::with(SMALL);
    for round in 1..=5 {
        let coordinator = sandbox.coordinator("--audit 0");
        sandbox.ok(&format!("submit e.toml {CLIENT} --portion 10"));
        let (mut worker, lease, rows) = first_lease(&sandbox, round).await;
        worker.send(result(&lease, &rows)).await;
        assert_eq!(worker.refusal().await.unwrap(), "");
        drop(coordinator);
        assert_eq!(
            figure(&sandbox.json("results e --store hub"), "ols_A", "mean")["count"],
            10 * round
        );
    }
}

/// Hands in three portions, each with one number slightly off.
async fn lie(sandbox: &Sandbox) -> Impostor {
    let mut liar = Impostor::join(sandbox, hello(666)).await.unwrap();
    for _ in 0..3 {
        let lease = liar.lease().await.unwrap();
        let mut rows = liar.rows(lease.cell, lease.start..lease.end);
        rows.outcomes[0].value[0] += 1e-9;
        liar.send(result(&lease, &rows)).await;
    }
    wait_until("the lies are stored", || sandbox.done("hub") == 300);
    liar
}

#[tokio::test(flavor = "multi_thread")]
async fn a_liar_is_excluded_and_all_its_work_redone() {
    // With one honest worker the coordinator has to decide itself.
    for honest in [1, 2] {
        let sandbox = Sandbox::with(SMALL);
        let _coordinator = sandbox.coordinator("");
        sandbox.ok(&format!("submit e.toml {CLIENT} --portion 100"));
        let mut liar = lie(&sandbox).await;
        let _workers: Vec<_> = (0..honest).map(|_| sandbox.worker("--threads 1")).collect();
        let dismissal = loop {
            if let Err(status) = liar.lease().await {
                break status;
            }
        };
        assert!(dismissal.message().contains("audit"), "{dismissal}");
        assert_eq!(sandbox.submit("--portion 100").success(), sandbox.fresh(""));
        let mut again = Impostor::join(&sandbox, hello(666)).await.unwrap();
        assert_eq!(again.lease().await.unwrap_err().code(), Code::PermissionDenied);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn verify_finds_lies_that_no_audit_saw() {
    let sandbox = Sandbox::with(SMALL);
    let _coordinator = sandbox.coordinator("--audit 0");
    sandbox.ok(&format!("submit e.toml {CLIENT} --portion 100"));
    drop(lie(&sandbox).await);
    let _worker = sandbox.worker("");
    assert_ne!(sandbox.submit("--portion 100").success(), sandbox.fresh(""));
    let verified = sandbox.run(&format!("verify e --all {CLIENT}")).failure(1, &["delete"]);
    assert_eq!(verified.stdout.matches("differs: cell 0").count(), 3, "{}", verified.stdout);

    sandbox.ok(&format!("delete e {CLIENT}"));
    assert_eq!(sandbox.submit("--portion 50").success(), sandbox.fresh(""));
    assert!(sandbox.ok("verify e --store hub").starts_with("20 of 20"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_portion_that_keeps_killing_workers_fails_the_run() {
    let sandbox = Sandbox::with(&SMALL.replace("2003", "1").replace("[0, 0.5]", "[0]"));
    let _coordinator = sandbox.coordinator("");
    let client = sandbox.spawn(&format!("submit e.toml {CLIENT} --wait"));
    for instance in 0..5 {
        drop(first_lease(&sandbox, instance).await);
    }
    client.wait().failure(1, &["5 workers died", "replicates 0 to 0 of cell 0"]);
    assert_eq!(sandbox.last_run("hub")["state"], "failed");
    let _worker = sandbox.worker("");
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
}
