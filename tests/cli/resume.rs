//! Stopping, resuming and extending.

use rustix::process::Signal;

use crate::experiments::{CLIENT, ENDLESS, SMALL, parse, reused};
use crate::support::{Sandbox, figure, wait_until};

#[test]
fn a_killed_run_keeps_all_it_committed() {
    let sandbox = Sandbox::with(ENDLESS);
    let run = sandbox.spawn("run e.toml --portion 1000");
    sandbox.wait_for_progress(".replicarlo");
    let seen = sandbox.done(".replicarlo");
    drop(run);

    let status = sandbox.last_run(".replicarlo");
    let done = status["done"].as_u64().unwrap();
    assert!(done >= seen && status["state"] == "interrupted", "{status}");
    let partial = sandbox.json("results e.toml");
    assert_eq!(partial["complete"], false);
    assert_eq!(figure(&partial, "ols_A", "mean")["count"], done);
    assert!(sandbox.ok("results e").to_lowercase().contains("partial"));

    let replicates = format!("--replicates {}", done + 200_003);
    let resumed = sandbox.run(&format!("run e.toml --format json --portion 777 {replicates}"));
    assert_eq!(reused(&resumed), done);
    assert_eq!(resumed.success(), sandbox.fresh(&replicates));
}

#[test]
fn a_signal_hands_in_the_finished_part_of_a_portion() {
    for signal in [Signal::INT, Signal::TERM] {
        let sandbox = Sandbox::with(ENDLESS);
        let run = sandbox.spawn("run e.toml --portion 1e11 --threads 1");
        let computing = || sandbox.run("status --format json").stdout.contains("\"leases\": 1");
        wait_until("the portion is leased", computing);
        run.let_compute();
        run.signal(signal);
        run.wait().failure(130, &["resumes"]);
        assert!(sandbox.done(".replicarlo") > 0);
    }
}

#[test]
fn a_killed_worker_or_coordinator_loses_only_work_in_flight() {
    let sandbox = Sandbox::with(ENDLESS);
    let coordinator = sandbox.coordinator("");
    let access = ["hub/worker.access", "hub/client.access"];
    let secrets =
        || access.map(|file| sandbox.read(file).split("server_name").nth(1).unwrap().to_owned());
    let first_secrets = secrets();
    let mut workers = sandbox.workers(2);
    sandbox.ok(&format!("submit e.toml {CLIENT} --portion 64"));
    sandbox.wait_for_progress("hub");
    workers.pop();
    sandbox.wait_for_progress("hub");
    drop(coordinator);

    // The run resumes, and the worker returns, with nobody's help.
    let _coordinator = sandbox.coordinator("");
    sandbox.wait_for_progress("hub");
    assert_eq!(secrets(), first_secrets);
    sandbox.finish_endless_run();
}

#[test]
fn submit_waits_for_a_coordinator_that_comes_late_and_restarts() {
    let sandbox = Sandbox::with(SMALL);
    drop(sandbox.coordinator(""));
    let client = sandbox.spawn(&format!("submit e.toml {CLIENT} --wait --format json"));
    wait_until("the client misses the coordinator", || client.stderr().contains("cannot reach"));
    let coordinator = sandbox.coordinator("");
    wait_until("the client says why it waits", || client.stderr().contains("no worker"));
    coordinator.signal(Signal::TERM);
    assert_eq!(coordinator.wait().code, Some(0));
    let _worker = sandbox.worker("");
    let _coordinator = sandbox.coordinator("");
    assert_eq!(client.wait().success(), sandbox.fresh(""));
}

#[test]
fn only_what_is_new_is_computed() {
    let sandbox = Sandbox::with(SMALL);
    let again = |arguments: &str| {
        let finished = sandbox.run(&format!("run e.toml --format json {arguments}"));
        let count = reused(&finished);
        assert_eq!(finished.success(), sandbox.fresh(arguments), "{arguments}");
        count
    };
    assert_eq!(again("--portion 100"), 0);
    assert_eq!(again(""), 2 * 2003);
    assert_eq!(again("--replicates 5001"), 2 * 2003);
    assert!(again("--replicates 1234") >= 2 * 1200);
    sandbox.write(
        "e.toml",
        format!("name = 'other' # a comment\n{}", SMALL.replace("[0, 0.5]", "[0.9, 0.0, 0.5]")),
    );
    assert_eq!(again(""), 2 * 2003);
    assert_eq!(again("--seed 8"), 0);
}

#[test]
fn an_edited_file_never_reuses_results() {
    let sandbox = Sandbox::with(
        "replicates = 50\nseed = 1\n[model]\nkind = 'regression'\ndesign = 'x.csv'\nreplications = 9",
    );
    sandbox.write("x.csv", "dose\n1\n2\n4\n");
    let before = sandbox.json("run e.toml");
    sandbox.write("x.csv", "dose\n1\n2\n5\n");
    sandbox.run("results e.toml").failure(1, &["has not been run"]);
    let after = sandbox.run("run e.toml --format json");
    assert_eq!(reused(&after), 0);
    assert_ne!(parse(&after.success())["digest"], before["digest"]);
}

#[test]
fn cancel_reaches_a_local_run_and_keeps_its_work() {
    let sandbox = Sandbox::with(ENDLESS);
    let run = sandbox.spawn("run e.toml --portion 1000 --threads 1");
    sandbox.wait_for_progress(".replicarlo");
    sandbox.run("run e.toml").failure(1, &["in use by process", &run.id().to_string()]);
    assert_eq!(sandbox.json("results e")["complete"], false);
    assert!(sandbox.ok("cancel e").contains("cancelled"));
    run.wait().failure(1, &["cancelled"]);
    assert!(sandbox.done(".replicarlo") > 0);
}

#[test]
fn no_resume_leaves_a_run_until_it_is_submitted() {
    let sandbox = Sandbox::with(SMALL);
    let first = sandbox.coordinator("");
    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    drop(first);
    let (_coordinator, _workers) = (sandbox.coordinator("--no-resume"), sandbox.workers(1));
    assert_eq!(sandbox.last_run("hub")["state"], "interrupted");
    assert_eq!(sandbox.submit("").success(), sandbox.fresh(""));
}

#[test]
fn a_run_that_fails_on_what_is_stored_gives_its_reason_again() {
    let sandbox = Sandbox::with(
        "replicates = 1000\nseed = 1\n[model]\nkind = 'command'\ncommand = ['sh', 'model.sh']
         [stop]\noutcome = 'typo'\nmeasure = 'mean'\nmcse = 0.1",
    );
    let script = r#"printf '@ready\tsh\n@columns\tx\n'
        while read -r word r _; do [ "$word" = cell ] || printf '@row\t%s\t%s\n' "$r" "$r"; done"#;
    sandbox.write("model.sh", script);
    let run = || sandbox.run("run e.toml").failure(2, &["`typo`", "choose one of x"]);
    assert_eq!([reused(&run()), reused(&run())], [0, 128]);
}
