//! Packages and outside files that change between runs, or between workers.

use serde_json::Value;

use crate::models::{CLIENT, notices, python, r, shell};
use crate::support::{Finished, Process, Sandbox, figure, wait_until};

/// Runs with the sandbox's own R library and Python path, and with a version for `shell` models.
fn run(sandbox: &Sandbox, arguments: &str, version: &str) -> Finished {
    let mut command = sandbox.command(&format!("{arguments} --format json"));
    command.env("R_LIBS", sandbox.path("library")).env("PYTHONPATH", sandbox.path("library"));
    Process::start(command.env("VERSION", version)).wait()
}

fn results(sandbox: &Sandbox, arguments: &str, version: &str) -> Value {
    serde_json::from_str(&run(sandbox, arguments, version).success()).unwrap()
}

/// The mean of `x` in the last cell.
fn last_mean(results: &Value) -> f64 {
    let mut figures = results["results"].as_array().unwrap().iter();
    let mean = figures.rfind(|figure| figure["outcome"] == "x" && figure["measure"] == "mean");
    mean.unwrap()["value"].as_f64().unwrap()
}

/// `install(1)` makes `x` 1 in the last cell, and `install(2)` makes it 2. Neither touches the
/// first cell, where the probe is.
fn assert_change_is_caught(sandbox: &Sandbox, install: impl Fn(u32), phrases: &[&str]) {
    install(1);
    assert_eq!(last_mean(&results(sandbox, "run e.toml", "")), 1.0);
    install(1);
    run(sandbox, "run e.toml", "").failure(0, &["reused 20 of 20"]);
    install(2);
    for arguments in ["run e.toml", "run e.toml --replicates 20"] {
        let refused = run(sandbox, arguments, "").failure(1, phrases);
        assert_eq!(refused.failure(1, &["--accept-changes", "--recompute"]).stdout, "");
    }
    assert_eq!(last_mean(&results(sandbox, "run e.toml --recompute", "")), 2.0);
}

const CELLS: &str = "[grid]\nn = [0, 1]";

fn install_r_package(sandbox: &Sandbox, version: &str, value: u32) {
    let fields =
        "Title: A\nDescription: A.\nLicense: MIT\nAuthor: a\nMaintainer: a <a@example.org>";
    sandbox.write("own/DESCRIPTION", format!("Package: own\nVersion: {version}\n{fields}\n"));
    sandbox.write("own/NAMESPACE", "export(value)\n");
    sandbox.write("own/R/value.R", format!("value <- function() {value}\n"));
    sandbox.write("library/.keep", "");
    let arguments = ["CMD", "INSTALL", "--no-test-load", "--no-docs", "-l", "library", "own"];
    Process::start(sandbox.program("R").args(arguments)).wait().success();
}

#[test]
#[ignore = "needs R"]
fn an_r_package_with_a_new_version_or_only_new_code() {
    let script = "simulate <- function(n) list(u = runif(1), x = if (n) own::value() else 0)";
    let sandbox = r(script, 10, CELLS);
    let install = |value| install_r_package(&sandbox, &format!("0.{value}"), value);
    assert_change_is_caught(&sandbox, install, &["own 0.1", "is now own 0.2"]);
    install_r_package(&sandbox, "0.2", 3);
    run(&sandbox, "run e.toml", "").failure(1, &["is now own 0.2"]);
}

#[test]
#[ignore = "needs R"]
fn an_r_helper_at_an_absolute_path() {
    let sandbox = r("", 10, CELLS);
    let helper = sandbox.path("helper.R");
    let body = "list(u = runif(1), x = n * value)";
    sandbox.write("model.R", format!("source({helper:?}); simulate <- function(n) {body}"));
    let install = |value| sandbox.write("helper.R", format!("value <- {value}"));
    assert_change_is_caught(&sandbox, install, &["helper.R"]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_python_package_on_the_path_and_data_at_an_absolute_path() {
    let script = "def simulate(rng, n):
    if n: from own.inner import value
    return {'u': rng.random(), 'x': value if n else 0}";
    let sandbox = python(script, 10, CELLS);
    sandbox.write("library/own/__init__.py", "__version__ = '1'");
    // Python goes by size and time to tell whether its compiled copy is stale.
    let code = |value| format!("value = {value}{}", " ".repeat(value as usize));
    let install = |value| sandbox.write("library/own/inner.py", code(value));
    assert_change_is_caught(&sandbox, install, &["own 1"]);

    let sandbox = python("", 10, CELLS);
    let read = format!("import numpy\nvalue = numpy.loadtxt({:?})\n", sandbox.path("data.txt"));
    sandbox.write(
        "model.py",
        read + "def simulate(rng, n): return {'u': rng.random(), 'x': n * value}",
    );
    let install = |value: u32| sandbox.write("data.txt", value.to_string());
    assert_change_is_caught(&sandbox, install, &["data.txt"]);
}

/// `x` is the version, except in the probe replicate.
fn versioned() -> Sandbox {
    shell("[ $r -gt 0 ] && x=$VERSION || x=0", 10, "")
}

fn environment(sandbox: &Sandbox, place: &str) -> Value {
    let runs = &sandbox.json(&format!("status {place}"))["runs"];
    runs.as_array().unwrap().last().unwrap()["environment"].clone()
}

#[test]
fn the_user_chooses_between_keeping_and_recomputing() {
    let sandbox = versioned();
    let first = results(&sandbox, "run e.toml", "1");
    run(&sandbox, "run e.toml", "2").failure(1, &["sh 1 is now sh 2"]);
    assert_eq!(results(&sandbox, "run e.toml --accept-changes", "2"), first);
    assert_eq!(environment(&sandbox, ""), "sh 1");

    // The word is given once, and for that change only.
    let mixed = results(&sandbox, "run e.toml --replicates 20", "2");
    assert_eq!(last_mean(&mixed), (9.0 + 2.0 * 10.0) / 20.0);
    assert!(notices(&mixed).contains(&"these results mix replicates from sh 1 and sh 2"));
    assert_eq!(environment(&sandbox, ""), "sh 1, sh 2");
    run(&sandbox, "run e.toml", "3").failure(1, &["is now sh 3"]);

    let redone = results(&sandbox, "run e.toml --replicates 20 --recompute", "3");
    assert_eq!(redone, results(&sandbox, "run e.toml --replicates 20 --store other", "3"));
    let again = run(&sandbox, "run e.toml --replicates 20 --recompute", "3");
    assert!(!again.failure(0, &["reused 20 of 20"]).stderr.contains("discard"));
}

#[test]
fn a_coordinator_checks_stored_results_against_its_workers() {
    let sandbox = versioned();
    let _coordinator = sandbox.coordinator("");
    let worker = |version| {
        let mut worker = sandbox.command("worker --access hub/worker.access --allow-scripts");
        Process::start(worker.env("VERSION", version))
    };
    let await_workers = |count| {
        wait_until("the workers are as wanted", || {
            sandbox.json(&format!("status {CLIENT}"))["workers"].as_array().unwrap().len() == count
        })
    };
    let submit = format!("submit e.toml {CLIENT} --wait");
    let first = worker("1");
    sandbox.ok(&submit);
    drop(first);
    await_workers(0);
    sandbox.run(&submit).failure(0, &["no worker could check", "sh 1"]);

    let _second = worker("2");
    await_workers(1);
    sandbox.run(&submit).failure(1, &["sh 1 is now sh 2", "--accept-changes"]);
    let longer = sandbox.spawn(&format!("{submit} --replicates 20"));
    wait_until("the worker is kept out", || longer.stderr().contains("sh 1 is now sh 2"));
    let mixed = sandbox.json(&format!("{submit} --replicates 20 --accept-changes"));
    assert_eq!(figure(&mixed, "x", "max")["value"], 2.0);
    assert_eq!(environment(&sandbox, CLIENT), "sh 1, sh 2");
}

#[test]
fn a_change_in_the_midst_of_a_run_is_not_mixed_in() {
    let sandbox = shell("[ $r -ge 500 ] && printf '@ready\\tsh 2\\n'", 1000, "");
    run(&sandbox, "run e.toml --threads 1 --portion 50", "1").failure(1, &["sh 1 is now sh 2"]);
    assert_eq!(environment(&sandbox, ""), "sh 1");
}

#[test]
fn shards_from_different_versions_are_merged_only_on_request() {
    let sandbox = versioned();
    for shard in ["1", "2"] {
        run(&sandbox, &format!("run e.toml --shard {shard}/2 --store s{shard}"), shard).success();
    }
    sandbox.run("merge e.toml s1 s2").failure(1, &["sh 1", "sh 2", "--accept-changes"]);
    assert_eq!(notices(&sandbox.json("merge e.toml s1 s2 --accept-changes")).len(), 1);
    assert_eq!(environment(&sandbox, ""), "sh 1, sh 2");
}
