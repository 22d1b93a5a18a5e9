//! `kind = "r"`: its streams, and what goes wrong.

use crate::models::{counted, expected, r};
use crate::support::{Sandbox, figure};

const DRAWS: &str = "simulate <- function() list(x = rnorm(1) + sample(100, 1) + rexp(1))";
const CHAIN: &str = "set.seed(42, kind = \"L'Ecuyer-CMRG\"); stream <- .Random.seed
    x <- lapply(1:count, function(i) {
      .Random.seed <<- stream; stream <<- parallel::nextRNGStream(stream); simulate()
    })";

/// The numbers that `code` leaves in `x`, given `simulate` and `count`.
fn plain(sandbox: &Sandbox, simulate: &str, count: u64, code: &str) -> Vec<Option<f64>> {
    let code = format!("{simulate}; count <- {count}; {code}; cat(sprintf('%.17g', unlist(x)))");
    sandbox.evaluate("Rscript", "-e", &code)
}

fn uniforms(count: u64) -> Vec<Option<f64>> {
    plain(&Sandbox::new(), "simulate <- function() runif(1)", count, CHAIN)
}

fn rows_equal(streams: &str, code: &str) {
    let sandbox = r(DRAWS, 150, &format!("streams = '{streams}'"));
    sandbox.ok("run e.toml --replicates 61 --portion 7");
    sandbox.ok("run e.toml --threads 1");
    let expected = plain(&sandbox, DRAWS, 150, code);
    assert_eq!(sandbox.export("").numbers("x"), expected);
    let replayed = sandbox.replay("--replicate 99");
    assert_eq!(replayed["row"]["x"].as_f64(), expected[99]);
    let alone = format!("{}; x <- simulate()", replayed["stream"]["setup"].as_str().unwrap());
    assert_eq!(plain(&sandbox, DRAWS, 1, &alone), [expected[99]]);
}

#[test]
#[ignore = "needs R"]
fn rows_equal_a_chain_of_next_rng_stream() {
    rows_equal("parallel", CHAIN);
}

#[test]
#[ignore = "needs R with future.apply"]
fn rows_equal_future_lapply() {
    rows_equal(
        "future",
        "x <- future.apply::future_lapply(1:count, function(i) simulate(), future.seed = 42)",
    );
}

#[test]
#[ignore = "needs R with doRNG"]
fn rows_equal_dorng() {
    rows_equal(
        "doRNG",
        "library(doRNG); x <- foreach(i = 1:count, .options.RNG = 42) %dorng% simulate()",
    );
}

/// The adapter answers a batch of results together, which must not shift or merge any of them.
#[test]
#[ignore = "needs R"]
fn a_mixture_of_shapes_errors_and_warnings_keeps_each_row_in_place() {
    let script = "simulate <- function() {
        u <- runif(1)
        if (u < 0.02) stop('low')
        if (u < 0.04) return(list(x = 'text'))
        if (u > 0.97) warning('high')
        if (u < 0.07) list(y = NA, x = u)
        else if (u < 0.1) data.frame(x = u)
        else if (u < 0.2) list(x = u, r = list(estimate = c(u, 1), se = 2))
        else list(x = u, y = u > 0.5)
    }";
    let (sandbox, draws) = (r(script, 1500, ""), uniforms(1500));
    let (results, rows) = (sandbox.invariant_results(), sandbox.export(""));
    let within = |low: f64, high: f64| -> Vec<_> {
        draws.iter().map(|u| u.filter(|u| (low..high).contains(u))).collect()
    };
    assert_eq!(rows.numbers("x"), within(0.04, 1.0));
    assert_eq!(rows.numbers("r[1]"), within(0.1, 0.2));
    let flags = within(0.2, 1.0).into_iter().flatten().map(|u| f64::from(u > 0.5));
    let (count, trues) = (flags.clone().count(), flags.sum::<f64>());
    let rate = figure(&results, "y", "rate");
    assert_eq!((&rate["count"], &rate["value"]), (&count.into(), &(trues / count as f64).into()));
    assert!(counted(&results, "failures").contains(&expected("low", &draws, |u| u < 0.02)));
    assert_eq!(counted(&results, "warnings"), [expected("high", &draws, |u| u > 0.97)]);
}

#[test]
#[ignore = "needs R"]
fn a_field_serves_its_whole_vector_throughout_long_batches() {
    let script = "simulate <- function() {
        u <- runif(1)
        list(b = list(se = u, estimate = c(1, -u), truth = 0), big = u > 0.5)
    }";
    let (sandbox, draws) = (r(script, 20_000, ""), uniforms(20_000));
    sandbox.ok("run e.toml --threads 1");
    let rows = sandbox.export("");
    assert_eq!(rows.numbers("b[1]"), [Some(1.0); 20_000]);
    assert!(rows.numbers("b[2]").into_iter().eq(draws.iter().map(|u| u.map(|u| -u))));
    assert!(rows.numbers("b[1].se") == draws && rows.numbers("b[2].se") == draws);
}

#[test]
#[ignore = "needs R"]
fn errors_and_warnings_are_counted_every_time() {
    let script =
        "check <- function(u) if (u < 0.1) stop('bad ', sQuote('\u{e9}'), ' at ', tempfile())
simulate <- function() {
  u <- runif(1)
  check(u)
  try(stop('caught'), silent = TRUE); suppressWarnings(log(-1))
  if (u > 0.8) for (i in 1:2) log(-1)
  cat('@row\\t0\\t1\\n'); message('chatter')
  u
}";
    let sandbox = r(script, 200, "");
    let (results, draws) = (sandbox.invariant_results(), uniforms(200));
    let failed = expected("bad 'é' at <temporary file>", &draws, |u| u < 0.1);
    assert_eq!(counted(&results, "failures"), [failed]);
    assert_eq!(counted(&results, "warnings"), [expected("NaNs produced", &draws, |u| u > 0.8)]);
    let replay = sandbox.run(&format!("replay e.toml --replicate {}", failed.2));
    replay.failure(1, &["Traceback", "check(u) at model.R:4", "Error: bad", ".Random.seed"]);
}

#[test]
#[ignore = "needs R"]
fn quitting_hanging_and_endless_recursion_are_isolated() {
    let script = "deeper <- function() deeper()
simulate <- function(fatal) {
  u <- runif(1)
  is <- abs(u - fatal) < 1e-12
  if (is[1]) quit(status = 2)
  if (is[2]) repeat {}
  if (is[3]) deeper()
  u
}";
    let draws = uniforms(100);
    let fatal = [50, 60, 70].map(|replicate| draws[replicate].unwrap());
    let sandbox = r(script, 100, &format!("timeout = 3\n[parameters]\nfatal = {fatal:?}"));
    let results = sandbox.json("run e.toml");
    let failures = counted(&results, "failures");
    let broken = [("the interpreter exited with status 2", 1, 50), ("timed out after 3 s", 1, 60)];
    assert_eq!((&failures[..2], failures[2].2), (&broken[..], 70));
    assert_eq!(figure(&results, "value", "mean")["count"], 97);
}

#[test]
#[ignore = "needs R"]
fn a_model_that_cannot_work_is_reported_at_once() {
    let cases: [(&str, i32, &[&str]); 8] = [
        ("simulate <- function(n) {\n 1 +* 2 }", 2, &["model.R:2", "unexpected"]),
        ("other <- function(n) 1", 2, &["no function `simulate`"]),
        ("simulate <- function(m) 1", 2, &["unused argument"]),
        ("library(absentpackage)", 1, &["absentpackage", "--rscript"]),
        ("simulate <- function(n) absentpackage::f()", 1, &["absentpackage", "--rscript"]),
        ("simulate <- function(n) stop('always')", 1, &["early replicates", "Traceback", "always"]),
        ("k <- 0; simulate <- function(n) k <<- k + 1", 1, &["not reproducible"]),
        ("x <- runif(1); simulate <- function(n) x", 1, &["not reproducible", "set.seed"]),
    ];
    for (script, code, phrases) in cases {
        r(script, 100_000, "[parameters]\nn = 1").run("run e.toml").failure(code, phrases);
    }
    r("", 1, "").run("run e.toml --seed 2147483648").failure(2, &["too large for R"]);
}

#[test]
#[ignore = "needs R"]
fn a_script_loads_as_in_a_plain_session() {
    let script = "rm(list = ls()); closeAllConnections(); source('helper.R')
c <- paste <- function(...) stop('masked')
set.seed(1); fixed <- runif(1)
simulate <- function(n, text, table) {
  stopifnot(identical(n, as.double(1:2)), text == '\u{e9}\"', identical(table, list(k = TRUE)))
  offset + fixed
}";
    let more = "files = 'helper.R'\n[parameters]\nn = [1, 2]\ntext = 'é\"'\ntable = { k = true }";
    let sandbox = r(script, 1, more);
    sandbox.write("helper.R", "offset <- 10");
    let expected = plain(&sandbox, "set.seed(1)", 1, "x <- 10 + runif(1)");
    assert_eq!([sandbox.replay("--replicate 0")["row"]["value"].as_f64()], *expected);
}
