//! What the outputs say when a model fails, warns, or gives what no figure can show.

use crate::support::{Process, Sandbox};

fn r_model(more: &str, script: &str) -> Sandbox {
    let model = "replicates = 700\nseed = 3\n[model]\nkind = 'r'\nscript = 'model.R'\n";
    let sandbox = Sandbox::with(&format!("{model}{more}"));
    sandbox.write("model.R", script);
    sandbox
}

/// The text, without the line breaks that a table's notes are given.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
#[ignore = "needs R"]
fn a_cell_that_always_fails_is_reported_in_every_format() {
    let sandbox = r_model(
        "[grid]\nk = [0, 1]",
        "simulate <- function(k) { stopifnot(k > 0); c(u = runif(1)) }",
    );
    for command in
        ["run e.toml --format csv", "results e.toml --format json", "export e.toml -o x.csv"]
    {
        let said = [
            "700 of 1,400 replicates failed: k > 0",
            "every replicate failed in cell 0 with k = 0",
        ];
        sandbox.run(command).failure(0, &said);
    }
}

#[test]
#[ignore = "needs R"]
fn warnings_that_differ_in_a_number_are_counted_together_and_exported_one_by_one() {
    let script = "simulate <- function() { u <- runif(1); warning('step of ', u); c(u = u) }";
    let sandbox = r_model("", script);
    let table = unwrapped(&sandbox.ok("run e.toml"));
    assert!(table.contains("(700 times, with varying numbers; first in replicate 0)"), "{table}");
    sandbox.ok("export e.toml --output rows.csv");
    let rows = sandbox.read("rows.csv");
    assert!(rows.starts_with("replicate,u,error,warning\n"));
    assert_eq!(rows.matches(",,step of ").count(), 700);
}

#[test]
#[ignore = "needs R"]
fn a_parameter_called_alpha_gives_a_notice_and_no_false_heading() {
    let sandbox = r_model(
        "[grid]\nalpha = [0.01, 0.1]",
        "simulate <- function(alpha) list(reject = runif(1) < alpha)",
    );
    let table = unwrapped(&sandbox.ok("run e.toml"));
    assert!(table.contains("Rate: reject") && table.contains("only a parameter"), "{table}");
}

#[test]
#[ignore = "needs R"]
fn infinite_values_are_counted_and_a_constant_width_has_no_error() {
    let script =
        "simulate <- function() { u <- runif(1); list(low = u < 0.1, ratio = 1 / (u >= 0.1),
                  z = list(estimate = rnorm(1), se = 0.25)) }";
    let sandbox = r_model("", script);
    let low = crate::support::figure(&sandbox.json("run e.toml"), "low", "rate")["value"].clone();
    let said =
        format!("`ratio` is infinite in {:.0} of 700 replicates", 700.0 * low.as_f64().unwrap());
    sandbox.run("results e.toml --format csv").failure(0, &[&said]);
    // R: 2 * qnorm(0.975) * 0.25
    assert!(sandbox.ok("results e.toml --measure width").contains("0.979982 (0)\n"));
}

#[test]
#[ignore = "needs R"]
fn r_reads_every_exported_number_back_to_its_bits() {
    // Each number goes out once as it is, and once as two whole numbers that any reader gets right.
    let script = "simulate <- function() {
        x <- rnorm(100) * 10^sample(-12:12, 100, replace = TRUE)
        halves <- readBin(writeBin(x, raw()), 'integer', 200)
        list(x = x, halves = as.numeric(halves))
    }";
    let sandbox = r_model("", script);
    sandbox.ok("run e.toml --format csv");
    sandbox.ok("export e.toml --output rows.csv");
    let check = "rows <- t(read.csv('rows.csv')[2:301])
                 exact <- readBin(writeBin(as.integer(rows[101:300, ]), raw()), 'double', 70000)
                 cat(sum(rows[1:100, ] == exact))";
    sandbox.write("check.R", check);
    assert_eq!(Process::start(sandbox.program("Rscript").arg("check.R")).wait().success(), "70000");
}

#[test]
#[ignore = "needs R"]
fn columns_that_differ_only_in_case_are_pointed_out_or_kept_apart() {
    let sandbox = r_model("[grid]\nn = [1]\nN = [2]", "simulate <- function(n, N) c(u = runif(1))");
    for command in ["run e.toml --format csv", "export e.toml --output wide.parquet"] {
        sandbox.run(command).failure(0, &["`n` and `N` differ only in case"]);
    }
    sandbox.ok("export e.toml --layout long --output long.csv");
    assert!(sandbox.read("long.csv").starts_with("n,grid.N,replicate,"));
}
