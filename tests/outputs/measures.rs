//! Listed cells, measures on request and comparisons, from the command line.

use serde_json::{Value, json};

use crate::support::{Process, Sandbox, figure};

const TOP: &str = "replicates = 501\nseed = 8\n";
const MODEL: &str = r#"
[model]
kind = "regression"
factors = 2
beta = -1
methods = ["ols", "egls"]
tests = ["rao", "cv_ols"]

[grid]
rho = [0, 0.5]
"#;
const CELLS: &str = r#"
[[cells]]
replications = 8
errors = "normal"

[[cells]]
replications = 12
errors = "lognormal"
"#;
const SUMMARY: &str = r#"
[summary]
measures = ["rmse", "relative_bias", "median_bias", "mae", "bias_eliminated_coverage"]
alphas = [0.01, 0.1]
reference = "ols"
"#;
const FLAGS: &str = "--measure rmse,relative_bias,median_bias,mae,bias_eliminated_coverage \
                     --alphas 0.01,0.1 --reference ols";

/// Three methods for a skewed mean that varies by replicate. One fails at times, and one only tests.
const METHODS: &str = r#"
[model]
kind = "r"
script = "study.R"
function = "generate"

[methods]
ols = "all_values"
trimmed = "trimmed"
signs = "signs"

[grid]
n = [6, 15]
"#;
const METHODS_SCRIPT: &str = r#"
generate <- function(n) {
  cat("x", file = Sys.getenv("TALLY"), append = TRUE)
  mu <- runif(1, 0.2, 0.6)
  list(x = mu + rexp(n) - 1, mu = mu)
}
record <- function(x, mu) {
  test <- t.test(x)
  list(estimate = mean(x), se = test$stderr, df = length(x) - 1, p = test$p.value, truth = mu)
}
all_values <- function(data) record(data$x, data$mu)
trimmed <- function(data) {
  if (data$x[1] > 1) stop("an outlier")
  record(sort(data$x)[-length(data$x)], data$mu)
}
signs <- function(data) list(p = binom.test(sum(data$x > 0), length(data$x))$p.value)
"#;

fn study(more: &str) -> Sandbox {
    Sandbox::with(&format!("{TOP}{MODEL}{CELLS}{more}"))
}

fn checked_by_r(sandbox: &Sandbox, results: String, keys: &[&str]) -> String {
    sandbox.write("results.csv", results);
    sandbox.write("check.R", include_str!("check_measures.R"));
    sandbox.ok("export e.toml --layout long --output long.csv");
    Process::start(sandbox.program("Rscript").args(["check.R", "ols"]).args(keys)).wait().success()
}

#[test]
#[ignore = "needs R"]
fn r_recomputes_every_measure_of_a_built_in_model_from_the_long_export() {
    let sandbox = study("");
    // The regression's tests give no p-value to export.
    let results =
        sandbox.ok(&format!("run e.toml {} --format csv", FLAGS.replace("--alphas 0.01,0.1", "")));
    // In 4 cells and for 3 terms: 5 measures of 2 methods, and 5 comparisons.
    let agreed = checked_by_r(&sandbox, results, &["replications", "errors", "rho"]);
    assert_eq!(agreed, "180 figures of 10 measures agree\n");
}

#[test]
#[ignore = "needs R"]
fn r_recomputes_what_is_asked_of_a_script_afterwards_and_no_replicate_runs_again() {
    let sandbox = Sandbox::with(&format!("{TOP}{METHODS}"));
    sandbox.write("study.R", METHODS_SCRIPT);
    let run = |arguments: &str| {
        let mut command = sandbox.command(arguments);
        Process::start(command.env("TALLY", sandbox.path("tally"))).wait().success()
    };
    run("run e.toml");
    let computed = sandbox.read("tally").len();
    let results = run(&format!("results e.toml {FLAGS} --format csv"));
    // In 2 cells: 7 measures of 2 methods and 2 of the third; 6 comparisons and 1.
    assert_eq!(
        checked_by_r(&sandbox, results.clone(), &["n"]),
        "46 figures of 13 measures agree\n"
    );

    sandbox.write("e.toml", format!("{TOP}{METHODS}{SUMMARY}"));
    let all = run("run e.toml --format csv");
    assert!(results.lines().all(|line| all.lines().any(|other| other == line)));
    assert_eq!(sandbox.read("tally").len(), computed);
}

#[test]
fn kept_rows_recomputed_rows_shards_and_a_coordinator_give_the_same_figures() {
    let expected = study("").ok(&format!("run e.toml {FLAGS} --format json"));
    let kept = study(SUMMARY);
    assert_eq!(
        kept.ok(&format!("run e.toml {FLAGS} --format json --portion 37 --store a")),
        expected
    );
    for shard in ["1/2 --store s1", "2/2 --store s2 --threads 1"] {
        kept.ok(&format!("run e.toml --shard {shard}"));
    }
    assert_eq!(kept.ok(&format!("merge e.toml s2 s1 {FLAGS} --format json")), expected);

    let remote = study("");
    let (_coordinator, _worker) = (remote.coordinator(""), remote.worker("--threads 1"));
    remote.ok("submit e.toml --access hub/client.access --wait");
    let asked = format!("results e.toml --access hub/client.access {FLAGS} --format json");
    assert_eq!(remote.ok(&asked), expected);
}

#[test]
fn a_rate_at_another_level_is_that_of_a_run_at_that_level() {
    let asked = study("").json("run e.toml --alphas 0.2");
    let direct = Sandbox::with(&format!("alpha = 0.2\n{TOP}{MODEL}{CELLS}")).json("run e.toml");
    for test in ["rao", "cv_ols"] {
        assert_eq!(
            figure(&asked, test, "rate_0.2")["value"],
            figure(&direct, test, "rate")["value"]
        );
    }
}

#[test]
fn a_run_stops_on_a_comparison_at_the_same_place_whatever_the_portions() {
    let stop = "[summary]\nreference = 'ols'\n\
                [stop]\noutcome = 'egls_A'\nmeasure = 'coverage_difference'\nmcse = 0.015";
    let sandbox = study(stop);
    let run = |more: &str| sandbox.json(&format!("run e.toml --replicates 100000 {more}"));
    let stopped = run("--store a");
    assert_eq!(run("--store b --portion 50 --threads 1"), stopped);
    let watched = figure(&stopped, "egls_A", "coverage_difference");
    assert!((0.012..=0.015).contains(&watched["mcse"].as_f64().unwrap()), "{watched}");
}

#[test]
fn a_cell_is_the_same_however_it_is_listed_and_can_be_chosen() {
    let sandbox = study("");
    let whole = sandbox.json("run e.toml");
    sandbox.write("cells.csv", "replications,errors\n8,normal\n12,lognormal\n");
    sandbox.write("csv.toml", format!("name = 'e'\ncells = 'cells.csv'\n{TOP}{MODEL}"));
    assert_eq!(sandbox.json("run csv.toml --store fresh"), whole);

    let chosen = sandbox.json("results e.toml --cell replications=12,rho=0.50");
    let cell = json!({"replications": 12, "errors": "lognormal", "rho": 0.5});
    let figures = |results: &Value| results["results"].as_array().unwrap().clone();
    let own: Vec<_> = figures(&whole).into_iter().filter(|figure| figure["cell"] == cell).collect();
    assert_eq!((figures(&chosen), &chosen["digest"]), (own.clone(), &whole["digest"]));

    let grid =
        MODEL.replace("rho = [0, 0.5]", "errors = ['lognormal']\nrho = [0.5]\nreplications = [12]");
    sandbox.write("grid.toml", format!("{TOP}{grid}"));
    assert_eq!(figures(&sandbox.json("run grid.toml --store other")), own);

    sandbox.ok("export e.toml --output all.csv");
    sandbox.ok("export e.toml --cell 3 --output one.csv");
    let (all, one) = (sandbox.read("all.csv"), sandbox.read("one.csv"));
    assert!(one.lines().skip(1).eq(all.lines().skip(1 + 3 * 501)));
    sandbox.ok("report e.toml --cell errors=normal --reference ols --output r.html");
    assert!(sandbox.read("r.html").contains("Precision gain (against ols)"));
}

#[test]
fn what_cannot_be_given_is_refused_with_the_choices() {
    let sandbox = study("");
    sandbox.ok("run e.toml");
    for (flags, phrase) in [
        ("--reference osl", "no method matches `osl`; the methods are ols, egls, rao, cv_ols"),
        ("--measure mse_ratio", "as in --reference ols"),
        ("--measure rsme", "by their full names rmse, "),
        ("--alphas 5", "between 0 and 1"),
        ("--cell rho=0.4", "the levels of `rho` are 0, 0.5"),
        ("--cell replications=8,errors=lognormal", "no cell has all of"),
    ] {
        sandbox.run(&format!("results e.toml {flags}")).failure(2, &[phrase]);
    }
    study("[summary]\nreference = 'osl'")
        .run("run e.toml")
        .failure(2, &["line 22", "did you mean `ols`"]);
    let itself =
        "[summary]\nreference = 'ols'\n[stop]\noutcome = 'ols_A'\nmeasure = 'mse_ratio'\nmcse = 1";
    study(itself).run("run e.toml").failure(2, &["`ols_A` has no measure `mse_ratio`"]);
}
