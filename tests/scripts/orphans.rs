//! Nothing that a model starts outlives it, and it leaves no files.
#![cfg(target_os = "linux")]

use std::fs;

use rustix::process::Signal;

use crate::models::{CLIENT, counted, shell};
use crate::support::{Process, Sandbox, wait_until};

/// Replicate 40 starts a child, and a grandchild that detaches itself as daemons do, and hangs.
/// They would outlast any wait of these tests.
const HANGS: &str = r#"if [ $r = 40 ]; then
    sleep 300 & child=$!
    grandchild=$(setsid sh -c 'sleep 300 >/dev/null & echo $!')
    echo $$ $child $grandchild >>"$PIDS"
    wait
fi"#;

fn start(sandbox: &Sandbox, arguments: &str) -> Process {
    fs::create_dir_all(sandbox.path("tmp")).unwrap();
    sandbox.write("pids", "");
    let mut command = sandbox.command(arguments);
    command.env("PIDS", sandbox.path("pids")).env("TMPDIR", sandbox.path("tmp"));
    Process::start(&mut command)
}

fn living(sandbox: &Sandbox) -> usize {
    let lives = |pid: &&str| {
        fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    };
    sandbox.read("pids").split_whitespace().filter(lives).count()
}

fn wait_for_hang(sandbox: &Sandbox) {
    wait_until("the model hangs", || living(sandbox) >= 3);
}

fn wait_for_no_trace(sandbox: &Sandbox) {
    wait_until("all is gone", || {
        living(sandbox) == 0 && fs::read_dir(sandbox.path("tmp")).unwrap().next().is_none()
    });
}

#[test]
fn after_a_timeout() {
    let sandbox = shell(HANGS, 50, "timeout = 1");
    let results = start(&sandbox, "run e.toml --format json").wait().success();
    let results = serde_json::from_str(&results).unwrap();
    assert_eq!(counted(&results, "failures"), [("timed out after 1 s", 1, 40)]);
    assert!(sandbox.read("pids").lines().count() >= 2, "it was not retried");
    wait_for_no_trace(&sandbox);
}

#[test]
fn after_a_cancel_and_after_sigkill_of_the_worker() {
    let sandbox = shell(HANGS, 50, "");
    let _coordinator = sandbox.coordinator("");
    let worker = start(&sandbox, "worker --access hub/worker.access --allow-scripts --threads 1");
    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    wait_for_hang(&sandbox);
    sandbox.ok(&format!("cancel e {CLIENT}"));
    wait_for_no_trace(&sandbox);

    sandbox.ok(&format!("submit e.toml {CLIENT}"));
    wait_for_hang(&sandbox);
    worker.signal(Signal::KILL);
    wait_for_no_trace(&sandbox);
}

#[test]
fn after_an_interrupt_which_keeps_the_replicates_before_the_hang() {
    let sandbox = shell(HANGS, 50, "");
    let run = start(&sandbox, "run e.toml --threads 1 --portion 50");
    wait_for_hang(&sandbox);
    run.signal(Signal::INT);
    run.wait().failure(130, &[]);
    wait_for_no_trace(&sandbox);
    assert_eq!(sandbox.json("status e")["runs"][0]["done"], 40);
}
