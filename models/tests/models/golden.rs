//! The bits of `numerics` revision 1, for every built-in model, method and generator.
//!
//! Stored runs are resumed on the strength of these bits, so a released digest never changes: a
//! change in the order of operations is a new revision. Other tests show that the numbers are right.

use std::process::Command;

use replicarlo_common::NUMERICS;
use replicarlo_common::lanes::Level;
use replicarlo_common::summary::Summary;
use replicarlo_models::{Cell, Kind};

use crate::support::{cells, rows};

/// A line for each cell: its case and number, then digests of its rows and of their summary.
const DIGESTS: &str = include_str!("golden.txt");
const FILES: [(&str, &str); 1] = [("x.csv", "x\n0.3\n-1.7\n2.9\n0.3\n11.5\n4.25\n-0.6\n")];

const REGRESSION: &str = "
    kind = 'regression'
    design = { dose = [1, 2, 4, 8, 16, 32, 64], age = [30, 55, 41, 67, 23, 48, 36] }
    terms = ['log(dose)', 'age^1.5', 'sqrt(dose):age']
    beta = [5, 1, 0.01, -0.02]
    misfit = 'age'
    misfit_size = 0.05
    sd = [1, 1, 2, 2, 3, 5, 8]
    correlation = 'ar1'
    rho = 0.7
    shape = 0.8
    replications = 11
    methods = ['ols', 'gls', 'egls', 'egls_rao', 'egls_jackknife']
    tests = ['rao', 'cv_ols', 'cv_egls']
    [grid]
    errors = ['normal', 'lognormal']";

const TIMING: &str = "kind = 'regression'\nterms = 'interactions'\nrho = 0.5\nintervals = false";

const SINGULAR: &str = "
    kind = 'regression'
    factors = 2
    covariance = [[4, 1, 0, -1], [1, 3, 1, 0], [0, 1, 2, 0.5], [-1, 0, 0.5, 1]]
    errors = 'lognormal'
    shape = 9
    replications = 8
    methods = ['ols', 'egls', 'egls_jackknife']";

const BOOTSTRAP: &str = "
    kind = 'bootstrap'
    n = 13
    resamples = 41
    methods = ['percentile', 'basic', 'student']
    [grid]
    statistic = ['mean', 'median']";

const QUEUE: &str = "
    kind = 'queue'
    design = { service_time = [0.3, 0.5, 0.8, 0.8, 1.5], servers = [1, 1, 1, 2, 2], sjf = [0, 1, 0, 1, 0] }
    terms = ['service_time']
    customers = 12
    warmup = 3
    replications = 7
    methods = ['ols', 'egls', 'egls_rao', 'egls_jackknife']
    tests = ['rao', 'cv_ols', 'cv_egls']
    [grid]";

/// The lines for one case, whose `settings` go above its `model`.
fn digests(name: &str, replicates: u64, settings: &str, model: &str) -> String {
    let text = format!("replicates = {replicates}\nseed = 1989\n{settings}\n[model]\n{model}");
    let cells = cells(&text, &FILES).unwrap_or_else(|problem| panic!("{name}: {problem}"));
    let line = |(index, cell): (usize, Cell)| {
        let Kind::BuiltIn(model) = cell.kind else { panic!("{name} is not built in") };
        let rows = rows(&*model, 0..replicates);
        format!("{name} {index} {:.16} {:.16}\n", rows.fingerprint(), Summary::of(&rows).digest())
    };
    cells.into_iter().enumerate().map(line).collect()
}

#[test]
fn digests_are_those_of_revision_1() {
    assert_eq!(NUMERICS, 1);
    println!("level: {}", Level::from_environment().unwrap_or_else(|error| panic!("{error}")));
    let mut found = String::new();
    for generator in ["xoshiro256++", "cyber205", "minstd"] {
        let settings = format!("generator = '{generator}'");
        let mut add = |name: &str, replicates, model: &str| {
            found += &digests(&format!("{name}/{generator}"), replicates, &settings, model);
        };
        add("regression", 75, REGRESSION);
        add("extremes", 75, "kind = 'extremes'\n[grid]\nn = [5, 1001]");
        let distributions = "distribution = ['normal', 'lognormal', 'exponential', 'uniform']";
        add("bootstrap", 11, &format!("{BOOTSTRAP}\n{distributions}"));
        add("bootstrap-data", 11, &format!("data = 'x.csv'\n{BOOTSTRAP}"));
        let times = "['deterministic', 'uniform', 'erlang', 'exponential', 'lognormal']";
        add("queue-services", 11, &format!("{QUEUE}\nservices = {times}"));
        add("queue-arrivals", 11, &format!("{QUEUE}\narrivals = ['erlang', 'lognormal']"));
    }
    // Case 1 runs long enough for every level to jump by its recurrence.
    found += &digests("case1", 8_300, "", &format!("{TIMING}\nfactors = 2\nreplications = 5"));
    found += &digests("case2", 11, "", &format!("{TIMING}\nfactors = 4\nreplications = 17"));
    let fraction = "factors = 6\ngenerators = ['F=ABCDE']\nreplications = 33";
    found += &digests("case3", 11, "", &format!("{TIMING}\n{fraction}"));
    found += &digests("blocks", 3, "", &format!("{TIMING}\nfactors = 7\nreplications = 140"));
    found += &digests("singular", 75, "", SINGULAR);
    found += &digests("independent", 11, "common_random_numbers = false\nalpha = 0.1", REGRESSION);

    let changed: Vec<_> = found.lines().filter(|line| !DIGESTS.contains(line)).collect();
    assert!(found.lines().eq(DIGESTS.lines()), "these differ:\n{}", changed.join("\n"));
}

/// A process chooses its level once, so each level needs a process.
#[test]
fn every_level_of_this_cpu_gives_them() {
    for level in Level::available() {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "--nocapture", "golden::digests_are_those_of_revision_1"])
            .env("REPLICARLO_SIMD", level.to_string())
            .output()
            .unwrap();
        let ran = String::from_utf8_lossy(&output.stdout).contains(&format!("level: {level}"));
        assert!(
            ran && output.status.success(),
            "{level}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}
