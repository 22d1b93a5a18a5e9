//! The same bytes, however the work is cut up and spread.

use crate::experiments::{SMALL, parse, reused};
use crate::support::{Sandbox, figure, wait_until};

#[test]
fn threads_and_portions_change_nothing() {
    let sandbox = Sandbox::with(SMALL);
    let reference = sandbox.fresh("--threads 1");
    let threads = ["--threads 2", "--threads 7"];
    for arguments in threads.into_iter().chain([
        "--portion 1",
        "--portion 7",
        "--portion 1000",
        "--portion 2003",
    ]) {
        assert_eq!(sandbox.fresh(arguments), reference, "{arguments}");
    }
    assert_ne!(parse(&sandbox.fresh("--seed 8"))["digest"], parse(&reference)["digest"]);
}

/// Also checks that each of several workers had a part in it.
fn through_workers(experiment: &str, count: usize) -> String {
    let sandbox = Sandbox::with(experiment);
    let _coordinator = sandbox.coordinator("");
    let _workers = sandbox.workers(count);
    let results = sandbox.submit("--portion 7").success();
    wait_until("every worker is credited", || {
        let status = sandbox.json("status --store hub");
        status["workers"].as_array().unwrap().iter().filter(|worker| worker["done"] != 0).count()
            >= count.min(2)
    });
    results
}

#[test]
fn workers_change_nothing() {
    let reference = Sandbox::with(SMALL).fresh("");
    for count in [1, 2, 5] {
        assert_eq!(through_workers(SMALL, count), reference, "{count} workers");
    }
}

#[test]
fn every_model_is_invariant_with_its_quantiles() {
    let regression = "kind = 'regression'\nfactors = 3\nreplications = 11\nerrors = 'lognormal'
        methods = ['ols', 'gls', 'egls', 'egls_rao', 'egls_jackknife']\ntests = ['rao', 'cv_ols', 'cv_egls']";
    let queue = "kind = 'queue'\ncustomers = 40\nreplications = 5\ndesign = { service_time = [0.3, 0.5, 0.7] }";
    let models = [
        ("", regression),
        ("generator = 'cyber205'", regression),
        ("generator = 'minstd'", "kind = 'extremes'\nn = 21"),
        ("common_random_numbers = false", "kind = 'extremes'\n[grid]\nn = [20, 33]"),
        (
            "",
            "kind = 'bootstrap'\nn = 15\nresamples = 39\nmethods = ['percentile', 'basic', 'student']",
        ),
        ("", "kind = 'bootstrap'\nn = 15\nresamples = 39\nstatistic = 'median'"),
        ("", queue),
    ];
    for (settings, model) in models {
        let summary = "[summary]\nquantiles = [0.05, 0.5]";
        let sandbox = Sandbox::with(&format!(
            "replicates = 503\nseed = 11\n{settings}\n{summary}\n[model]\n{model}"
        ));
        let reference = sandbox.fresh("--threads 1");
        assert!(reference.contains("quantile_0.05"));
        assert_eq!(sandbox.fresh("--threads 3 --portion 7"), reference, "{model}");
        sandbox.ok("run e.toml --replicates 199 --portion 50");
        let resumed = sandbox.run("run e.toml --format json --portion 1");
        assert!(reused(&resumed) >= 199);
        assert_eq!(resumed.success(), reference, "{model}");
    }
}

#[test]
fn the_extremes_example_has_one_digest_for_any_number_of_portions() {
    let sandbox = Sandbox::with(include_str!("../../examples/extremes.toml"));
    let digests = [1, 20, 56, 2520].map(|portions| {
        parse(&sandbox.fresh(&format!("--portion {}", 2520 / portions)))["digest"].clone()
    });
    assert!(digests[0].is_string() && digests.iter().all(|digest| *digest == digests[0]));
}

#[test]
fn keeping_rows_changes_nothing_but_the_error_of_se_error() {
    let kept = Sandbox::with(&format!("keep_rows = true\n{SMALL}")).fresh("");
    let unkept = Sandbox::with(SMALL).fresh("");
    assert_eq!(kept.lines().count(), unkept.lines().count());
    for (kept, unkept) in kept.lines().zip(unkept.lines()).filter(|(a, b)| a != b) {
        let [mut kept, unkept] = [kept, unkept].map(|line| parse(line.trim_end_matches(',')));
        kept["mcse"] = unkept["mcse"].clone();
        assert!(kept == unkept && kept["measure"] == "se_error", "{kept} {unkept}");
    }
}

const STOPPED: &str = "replicates = 1e6\nseed = 3
[model]\nkind = 'regression'\nfactors = 2\nreplications = 6\nmisfit = 'A:B'\ntests = ['rao']
[grid]\nmisfit_size = [0, 0.5, 100]
[stop]\noutcome = 'rao'\nmeasure = 'rate'\nmcse = 0.005\n";

#[test]
fn stop_stops_at_the_same_count_on_any_workers() {
    let sandbox = Sandbox::with(STOPPED);
    let reference = sandbox.fresh("");
    assert_eq!(through_workers(STOPPED, 1), reference);
    assert_eq!(through_workers(STOPPED, 5), reference);

    let results = parse(&reference);
    let rates =
        results["results"].as_array().unwrap().iter().filter(|figure| figure["measure"] == "rate");
    let rates: Vec<_> =
        rates.map(|f| ["value", "mcse", "count"].map(|key| f[key].as_f64().unwrap())).collect();
    for [_, mcse, _] in &rates[..2] {
        // Looks are at most a quarter apart, so the error is within about a tenth of its target.
        assert!((0.004..=0.005).contains(mcse), "{rates:?}");
    }
    // With no miss, sqrt(2 (n + 2) / n) / (n + 4) first falls to 0.005 at the look of 320.
    assert_eq!(rates[2], [1.0, 0.0, 320.0]);
    assert_eq!(results["complete"], true);

    // Portions stored without [stop] straddle its looks.
    sandbox.write("plain.toml", STOPPED.split("[stop]").next().unwrap());
    sandbox.ok("run plain.toml --replicates 20000");
    assert_eq!(sandbox.ok("run e.toml --format json"), reference);
}

#[test]
fn stop_can_watch_a_quantile() {
    let sandbox = Sandbox::with(
        "replicates = 1e6\nseed = 3\n[model]\nkind = 'extremes'\nn = 20\n[summary]\nquantiles = [0.9]
         [stop]\noutcome = 'max'\nmeasure = 'quantile_0.9'\nmcse = 0.02",
    );
    let reference = sandbox.fresh("--threads 1");
    assert_eq!(sandbox.fresh("--threads 3 --portion 37"), reference);
    let results = parse(&reference);
    let quantile = figure(&results, "max", "quantile_0.9");
    let [value, mcse, count] =
        ["value", "mcse", "count"].map(|key| quantile[key].as_f64().unwrap());
    // The maximum of 20 has the normal's quantile at 0.9^(1/20).
    assert!((value - 2.558_637).abs() < 4.0 * mcse && mcse <= 0.02 && count < 1e4, "{quantile}");
}
