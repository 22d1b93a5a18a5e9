//! Exports and tidy results, as pandas, pyarrow and R read them.

use crate::support::{Process, Sandbox};
use crate::{STUDY, unruly};

/// Writes every output of a run, and gives the stdout of a program that checks them.
fn checked(sandbox: &Sandbox, interpreter: &str, name: &str, program: &str) -> String {
    sandbox.write("results.json", sandbox.ok("run e.toml --format json"));
    sandbox.write("results.csv", sandbox.ok("results e.toml --format csv"));
    sandbox.ok("export e.toml --output rows.csv");
    sandbox.ok("export e.toml --output rows.parquet");
    sandbox.write(name, program);
    Process::start(sandbox.program(interpreter).arg(name)).wait().success()
}

/// Means and rates: 3 for OLS in 4 cells, and 5 for EGLS and Rao's test in 2.
const STUDY_FIGURES: &str = "22 figures agree\n";
/// Three outcomes in two cells.
const UNRULY_FIGURES: &str = "6 figures agree\n";

#[test]
#[ignore = "needs Python with pandas and pyarrow"]
fn pandas_and_pyarrow_recompute_the_results() {
    let check =
        |sandbox| checked(&sandbox, "python3", "check.py", include_str!("check_exports.py"));
    assert_eq!(check(Sandbox::with(STUDY)), STUDY_FIGURES);
    assert_eq!(check(unruly()), UNRULY_FIGURES);
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn r_recomputes_the_results() {
    let check = |sandbox| checked(&sandbox, "Rscript", "check.R", include_str!("check_exports.R"));
    let with_quantiles = format!("{STUDY}\n[summary]\nquantiles = [0.05, 0.5]");
    // Two quantiles for each of the 20 means.
    assert_eq!(check(Sandbox::with(&with_quantiles)), "62 figures agree\n");
    assert_eq!(check(unruly()), UNRULY_FIGURES);
}
