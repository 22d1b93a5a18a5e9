//! Users' models on workers that share no disk with the client.

use crate::models::{CLIENT, shell};
use crate::support::{Process, Sandbox, figure, wait_until};

/// A worker in a folder of its own, whose model reports `version`.
fn remote_worker(sandbox: &Sandbox, elsewhere: &Sandbox, version: &str) -> Process {
    elsewhere.write("worker.access", sandbox.read("hub/worker.access"));
    let mut worker = elsewhere.command("worker --access worker.access --allow-scripts --threads 2");
    Process::start(worker.env("VERSION", version))
}

fn wait_for_status(sandbox: &Sandbox, phrases: &[&str]) {
    wait_until("the status explains", || {
        let status = sandbox.ok(&format!("status e {CLIENT} --format json"));
        phrases.iter().all(|phrase| status.contains(phrase))
    });
}

#[test]
fn files_travel_and_only_to_workers_that_allow_scripts() {
    let body = "x=$(($(wc -c <data/large) + $(cat small)))";
    let (sandbox, elsewhere) = (shell(body, 20, "files = ['data', 'small']"), Sandbox::new());
    sandbox.write("data/large", vec![b'.'; 5_000_000]);
    sandbox.write("small", "7");
    let _coordinator = sandbox.coordinator("");
    let _unwilling = sandbox.worker("--threads 1");
    let submit = sandbox.spawn(&format!("submit e.toml {CLIENT} --wait --format json"));
    wait_until("the client is told", || submit.stderr().contains("--allow-scripts"));
    wait_for_status(&sandbox, &["--allow-scripts"]);

    let _willing = remote_worker(&sandbox, &elsewhere, "1");
    let results = submit.wait().success();
    assert_eq!(figure(&serde_json::from_str(&results).unwrap(), "x", "min")["value"], 5_000_007.0);
    assert_eq!(results, sandbox.ok("run e.toml --format json"));
}

#[test]
fn a_worker_that_gives_other_bits_is_kept_out_with_both_versions() {
    let (sandbox, elsewhere) = (shell("x=$VERSION", 10, ""), Sandbox::new());
    let _coordinator = sandbox.coordinator("");
    let first = remote_worker(&sandbox, &elsewhere, "1.5");
    sandbox.ok(&format!("submit e.toml {CLIENT} --wait"));
    wait_for_status(&sandbox, &["sh 1.5"]);
    drop(first);

    let _other = remote_worker(&sandbox, &elsewhere, "2.5");
    let longer = format!("submit e.toml {CLIENT} --replicates 500");
    sandbox.ok(&longer);
    wait_for_status(&sandbox, &["other bits", "sh 1.5", "sh 2.5"]);
    let third = Sandbox::new();
    let _matching = remote_worker(&sandbox, &third, "1.5");
    let results = sandbox.json(&format!("{longer} --wait"));
    assert_eq!(figure(&results, "x", "max")["value"], 1.5);
}

#[test]
fn ten_thousand_outcomes_outgrow_a_grpc_message() {
    let body = r#"[ "$numbers" ] || {
        printf '@columns'; seq 10000 | sed 's/^/\tv/' | tr -d '\n'; echo
        numbers=$(seq 2 10000 | tr '\n' '\t')
    }
    printf '@row\t%s\t%s\t%s\n' $r $r "${numbers%?}"; continue"#;
    let (sandbox, elsewhere) = (shell(body, 70, ""), Sandbox::new());
    let _coordinator = sandbox.coordinator("");
    let _worker = remote_worker(&sandbox, &elsewhere, "1");
    let results = sandbox.json(&format!("submit e.toml {CLIENT} --wait --portion 70"));
    assert_eq!(figure(&results, "v1", "mean")["value"], 34.5);
    assert_eq!(figure(&results, "v10000", "max")["value"], 10_000.0);
}

#[test]
fn slow_replicates_are_handed_in_long_before_their_portion_ends() {
    let sandbox = shell("[ $r -gt 40 ] && sleep 0.2", 100_000, "");
    let _run = sandbox.spawn("run e.toml --threads 1 --portion 100000");
    wait_until("some are stored", || {
        let status = sandbox.run("status e --format json").stdout;
        let status: serde_json::Value = serde_json::from_str(&status).unwrap_or_default();
        status["runs"][0]["done"].as_u64() > Some(41)
    });
}
