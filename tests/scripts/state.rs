//! What a replicate leaves behind in its interpreter.

use crate::models::{counted, notices, python, r, shell};
use crate::support::{BINARY, Process, Sandbox, figure};

fn assert_carry_over_is_found(sandbox: &Sandbox) {
    for threads in [1, 2] {
        let run = format!("run e.toml --threads {threads} --store s{threads}");
        // What it stored must not pass the second time.
        for _ in 0..2 {
            sandbox.run(&run).failure(1, &["the model is not reproducible", "carries"]);
        }
    }
}

#[test]
#[ignore = "needs R"]
fn a_global_that_changes_rarely_is_found_in_r() {
    let script = "shift <- 0
    simulate <- function() { if (runif(1) < 0.003) shift <<- shift + 1; rnorm(1) + shift }";
    assert_carry_over_is_found(&r(script, 5000, ""));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_global_that_changes_rarely_is_found_in_python() {
    let script = "seen = []
def simulate(rng):
    if rng.random() < 0.003: seen.append(1)
    return rng.normal() + len(seen)";
    assert_carry_over_is_found(&python(script, 5000, ""));
}

#[test]
fn a_cache_from_another_cell_is_found_and_verify_suspects_the_model() {
    let body = "first=${first:-$level}; x=$((r + 1000 * first))";
    let sandbox = shell(body, 50, "[grid]\nn = [1, 2]");
    sandbox.run("run e.toml --threads 1 --portion 50").failure(1, &["in a fresh interpreter"]);
    assert!(notices(&sandbox.json("results e"))[0].contains("not reproducible"));
    sandbox.run("verify e --all --threads 2").failure(1, &["the model", "carries"]);

    let meant = shell(body, 50, "reproducible = false\n[grid]\nn = [1, 2]");
    assert_eq!(notices(&meant.json("run e.toml --threads 1")), [""; 0]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_leak_costs_no_replicate() {
    let script = "import numpy
kept = []
def simulate(rng):
    kept.append(numpy.empty(5_000_000))
    return rng.normal()";
    let sandbox = python(script, 100, "");
    let limited = format!("ulimit -v 2000000; exec {BINARY} run e.toml --threads 1 --format json");
    let printed = Process::start(sandbox.program("sh").args(["-c", &limited])).wait().success();
    let results = serde_json::from_str(&printed).unwrap();
    assert_eq!(figure(&results, "value", "mean")["count"], 100);
}

#[test]
#[ignore = "needs R"]
fn what_only_a_tired_interpreter_fails_is_not_a_failure() {
    for leak in [
        "kept[[length(kept) + 1]] <<- file(tempfile(), 'w')",
        "kept <<- c(kept, 1); if (length(kept) > 100) stop('the pool is empty')",
    ] {
        let script = format!("kept <- list(); simulate <- function() {{ {leak}; rnorm(1) }}");
        let results = r(&script, 300, "").json("run e.toml --threads 1");
        assert_eq!(figure(&results, "value", "mean")["count"], 300);
    }
}

#[test]
#[ignore = "needs R"]
fn an_error_in_r_leaves_no_sink_option_or_folder_behind() {
    let script = "simulate <- function() {
        before <- list(sinks = sink.number(), warn = getOption('warn'), home = file.exists('model.R'))
        sink(tempfile()); options(warn = 2); home <- setwd(tempdir()); log <- file(tempfile(), 'w')
        if ((u <- runif(1)) < 0.5) stop('half')
        closeAllConnections(); options(warn = 0); setwd(home)
        c(before, u = u)
    }";
    let results = r(script, 60, "").invariant_results();
    assert_eq!(counted(&results, "failures").len(), 1);
    assert_eq!(figure(&results, "home", "rate")["value"], 1.0);
    for outcome in ["sinks", "warn"] {
        assert_eq!(figure(&results, outcome, "max")["value"], 0.0);
    }
}

#[test]
#[ignore = "needs Python with NumPy"]
fn an_exception_leaves_no_redirection_or_folder_behind() {
    let script = "import io, os, sys, numpy
def simulate(rng):
    clean = sys.stdout is sys.__stdout__ and os.path.exists('model.py')
    clean, u = clean and numpy.geterr()['divide'] == 'warn', rng.random()
    if u < 0.5:
        sys.stdout = io.StringIO(); os.chdir('/'); numpy.seterr(all='raise')
        raise ValueError('half')
    return {'clean': clean, 'u': u}";
    let results = python(script, 60, "").invariant_results();
    assert_eq!(figure(&results, "clean", "rate")["value"], 1.0);
}
