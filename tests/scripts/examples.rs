//! The examples of users' models, as `init` writes them, against published and exact values.

use serde_json::Value;

use crate::support::Sandbox;

fn results(example: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("init {example}"));
    let results = sandbox.json(&format!("run {example}.toml"));
    assert_eq!(results["failures"], Value::Array(Vec::new()));
    assert_eq!(results["notices"], Value::Array(Vec::new()));
    results
}

/// Asserts that in each of the first cells, a figure is within four Monte Carlo standard errors.
#[track_caller]
fn assert_near(results: &Value, outcome: &str, measure: &str, by_cell: &[f64]) {
    let figures = results["results"].as_array().unwrap().iter();
    let figures: Vec<_> =
        figures.filter(|f| f["outcome"] == outcome && f["measure"] == measure).collect();
    assert!(figures.len() >= by_cell.len(), "no {measure} of {outcome}");
    for (figure, expected) in figures.into_iter().zip(by_cell) {
        let [value, mcse] = ["value", "mcse"].map(|key| figure[key].as_f64().unwrap());
        assert!((value - expected).abs() <= 4.0 * mcse, "{figure} is far from {expected}");
    }
}

/// The mean of 10 or 30 exponentials has a gamma distribution: these are R's `pgamma(n, n)`.
fn assert_exponential_means(results: &Value) {
    assert_near(results, "too_low", "rate", &[0.542070, 0.524283]);
    assert_near(results, "mean", "bias", &[0.0, 0.0]);
    assert_near(results, "mean", "mse", &[1.0 / 10.0, 1.0 / 30.0]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn python_starter() {
    assert_exponential_means(&results("python"));
}

#[test]
#[ignore = "needs R"]
fn r_starter() {
    assert_exponential_means(&results("r"));
}

#[test]
#[ignore = "needs Perl"]
fn command() {
    assert_exponential_means(&results("command"));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn dickey_fuller_matches_mackinnon() {
    assert_near(&results("dickey-fuller"), "t", "quantile_0.05", &[-1.9440, -2.8909, -3.4553]);
}

#[test]
#[ignore = "needs R"]
fn jarque_bera_matches_wuertz_and_katzgraber() {
    let results = results("jarque-bera");
    assert_near(&results, "statistic", "quantile_0.9", &[2.3470]);
    assert_near(&results, "statistic", "quantile_0.95", &[3.7954]);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn forecast_statistic_equals_refitting_at_every_date() {
    let sandbox = Sandbox::new();
    sandbox.ok("init forecast");
    let code = "import numpy as np; from forecast import *
y, x = Y[1:], X[:-1]
big = sum((y[t] - np.polyval(np.polyfit(x[:t], y[:t], 1), x[t])) ** 2 for t in range(40, len(y)))
small = sum((y[t] - y[:t].mean()) ** 2 for t in range(40, len(y)))
print(observed(40), (len(y) - 40) * (small - big) / big)";
    let [Some(observed), Some(refitted)] = sandbox.evaluate("python3", "-c", code)[..] else {
        panic!("two numbers were expected")
    };
    assert!((observed - refitted).abs() < 1e-9, "{observed} is not {refitted}");

    sandbox.write("e.toml", sandbox.read("forecast.toml"));
    let results = sandbox.json("run e.toml --replicates 500");
    let bootstrapped = &sandbox.export("").numbers("mse_f")[..500];
    let as_large = bootstrapped.iter().filter(|&&statistic| statistic >= Some(observed)).count();
    assert_eq!(
        crate::support::figure(&results, "as_large", "rate")["value"],
        as_large as f64 / 500.0
    );
}

/// Least squares is unbiased, and with nearly normal errors its t interval is exact. Under t errors
/// with 3 degrees of freedom, Huber's estimator has about half its variance.
fn assert_comparison(example: &str) {
    let results = results(example);
    assert_near(&results, "ols_x", "bias", &[0.0; 3]);
    assert_near(&results, "huber_x", "bias", &[0.0; 3]);
    let by_cell = |outcome: &str, measure: &str| -> Vec<f64> {
        let figures = results["results"].as_array().unwrap().iter();
        let figures = figures.filter(|f| f["outcome"] == outcome && f["measure"] == measure);
        figures.map(|figure| figure["value"].as_f64().unwrap()).collect()
    };
    assert!((by_cell("ols_x", "coverage")[2] - 0.95).abs() < 4.0 * (0.95f64 * 0.05 / 1e3).sqrt());
    let ratios = by_cell("huber_x", "mse_ratio");
    assert!(ratios[1] < 1.0 && ratios[2] > 1.0, "{ratios:?}");
}

#[test]
#[ignore = "needs R"]
fn r_comparison() {
    assert_comparison("compare-r");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn python_comparison() {
    assert_comparison("compare-python");
}

/// The size of the t test is one minus the coverage of the t interval, which the starter computes
/// a replicate at a time.
#[test]
#[ignore = "needs Python with SciPy"]
fn batched_t_test() {
    let (batched, starter) = (results("batch"), results("python"));
    let size = crate::models::figure(&batched, "t_test", "rate")["value"].as_f64().unwrap();
    assert_near(&starter, "mean", "coverage", &[1.0 - size]);
}
