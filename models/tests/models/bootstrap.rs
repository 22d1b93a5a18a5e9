//! The bootstrap against a plain loop, exact coverages and a published study.

use replicarlo_common::Problem;
use replicarlo_common::rows::Outcome;

use crate::trial::{Plain, Trial, assert_close, assert_mean, mean_and_se, numbers};

const ALL_METHODS: &str = "methods = ['percentile', 'basic', 'student']";
const DISTRIBUTIONS: [&str; 4] = ["normal", "lognormal", "exponential", "uniform"];
const DATA: [f64; 7] = [3.5, -1.25, 8.0, 0.5, 2.75, 13.0, 4.25];
const CSV: &str = "who,time\na,3.5\nb,-1.25\nc,8\nd,0.5\ne,2.75\nf,13\ng,4.25\n";

fn bootstrap(top: &str, keys: &str) -> Result<Trial, Problem> {
    Trial::with_csv(top, &format!("kind = 'bootstrap'; {keys}"), CSV)
}

fn covered(outcome: &Outcome) -> Vec<f64> {
    let truth = outcome.fixed_truth.unwrap();
    let bounds = outcome.lower.iter().zip(&outcome.upper);
    bounds.map(|(&lower, &upper)| f64::from(lower <= truth && truth <= upper)).collect()
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

fn quantile(values: &[f64], p: f64) -> f64 {
    let (x, h) = (sorted(values), p * (values.len() - 1) as f64);
    x[h.floor() as usize] * (1.0 - h.fract()) + x[h.ceil() as usize] * h.fract()
}

fn median_and_se(values: &[f64]) -> (f64, f64) {
    let (x, n) = (sorted(values), values.len() as f64);
    let c = (((n + 1.0) / 2.0).floor() - n.sqrt().floor()).max(1.0);
    let rise = x[(n - c) as usize] - x[c as usize - 1];
    (quantile(values, 0.5), rise * n.sqrt() / (2.0 * (n + 1.0 - 2.0 * c)))
}

fn plain_sample(draws: &mut Plain, population: &str, n: usize) -> Vec<f64> {
    match population {
        "distribution = 'normal'" => draws.normals(n),
        "distribution = 'lognormal'" => draws.normals(n).into_iter().map(libm::exp).collect(),
        "distribution = 'exponential'" => (0..n).map(|_| -libm::log(draws.uniform())).collect(),
        "distribution = 'uniform'" => (0..n).map(|_| draws.uniform()).collect(),
        _ => (0..n).map(|_| DATA[((u128::from(draws.word()) * 7) >> 64) as usize]).collect(),
    }
}

/// Each word picks one of the n^k tuples of indices, which division takes apart.
fn plain_indices(draws: &mut Plain, n: usize, k: u32) -> Vec<usize> {
    let base = n as u128;
    let tuple = |_| {
        let number = (u128::from(draws.word()) * base.pow(k)) >> 64;
        (0..k).rev().map(move |place| (number / base.pow(place) % base) as usize)
    };
    (0..n.div_ceil(k as usize)).flat_map(tuple).take(n).collect()
}

/// The value and bounds of the percentile, basic and student intervals, at alpha = 0.2.
fn plain_row(draws: &mut Plain, sample: &[f64], statistic: &str, k: u32) -> Vec<f64> {
    let estimate = if statistic == "mean" { mean_and_se } else { median_and_se };
    let (value, se) = estimate(sample);
    let resample = |_| {
        let indices = plain_indices(draws, sample.len(), k);
        let (star, se_star) = estimate(&indices.iter().map(|&i| sample[i]).collect::<Vec<_>>());
        (star, if star == value { 0.0 } else { (star - value) / se_star })
    };
    let (stars, pivots): (Vec<_>, Vec<_>) = (0..24).map(resample).unzip();
    let [low, high] = [0.1, 0.9].map(|p| quantile(&stars, p));
    let [t_low, t_high] = [0.1, 0.9].map(|p| quantile(&pivots, p));
    let basic = [value, 2.0 * value - high, 2.0 * value - low];
    [[value, low, high], basic, [value, value - t_high * se, value - t_low * se]].concat()
}

#[test]
fn rows_match_a_plain_loop() {
    let cases = [
        ("distribution = 'normal'", 21, 4),
        ("distribution = 'lognormal'", 22, 4),
        ("distribution = 'exponential'", 23, 4),
        ("distribution = 'uniform'", 2048, 4),
        ("distribution = 'normal'", 2051, 2),
        ("distribution = 'normal'", 21, 1),
        ("distribution = 'uniform'", 22, 1),
        ("data = 'x.csv'; column = 'time'", 23, 1),
    ];
    for (population, n, k) in cases {
        for statistic in ["mean", "median"] {
            let generator = if k == 1 { "minstd" } else { "xoshiro256++" };
            let top = format!("replicates = 11; seed = 5; alpha = 0.2; generator = '{generator}'");
            let keys = format!("{population}; n = {n}; resamples = 24; statistic = '{statistic}'");
            let rows = bootstrap(&top, &format!("{keys}; {ALL_METHODS}")).unwrap().rows();
            let mut draws = Plain::Minstd(5);
            for r in 0..rows.len {
                if k > 1 {
                    draws = Plain::xoshiro(5, r);
                }
                let sample = plain_sample(&mut draws, population, n);
                let row = rows.outcomes.iter().flat_map(|o| [o.value[r], o.lower[r], o.upper[r]]);
                assert_close(
                    &row.collect::<Vec<_>>(),
                    &plain_row(&mut draws, &sample, statistic, k),
                );
            }
            // Leaving out the other methods takes another path to the same bits.
            let alone = &bootstrap(&top, &keys).unwrap().rows().outcomes[0];
            assert_eq!(alone.columns(), rows.outcomes[0].columns());
        }
    }
}

#[test]
fn replay_shows_the_sample_and_its_resamples() {
    let data = bootstrap("replicates = 9; seed = 5", "n = 6; resamples = 3").unwrap().data(8);
    let mut draws = Plain::xoshiro(5, 8);
    let sample = draws.normals(6);
    assert_close(&numbers(&data["sample"]), &sample);
    for (resample, estimate) in numbers(&data["estimates"]).into_iter().enumerate() {
        let indices = plain_indices(&mut draws, 6, 4);
        assert_eq!(data["indices"][resample], serde_json::json!(indices));
        assert_close(&[estimate], &[indices.iter().map(|&i| sample[i] / 6.0).sum()]);
    }
}

/// The example of ParallelRNGs.jl covered in 448 of 500 replicates.
#[test]
fn percentile_coverage_agrees_with_the_published_study() {
    let top = "replicates = 5000; seed = 84537423; alpha = 0.1";
    let rows = bootstrap(top, "n = 200; resamples = 299").unwrap().rows();
    let (coverage, se) = mean_and_se(&covered(&rows.outcomes[0]));
    let published_variance = 0.896 * 0.104 / 500.0;
    assert!((coverage - 0.896).abs() < 4.0 * (se * se + published_variance).sqrt(), "{coverage}");
}

/// The median of a resample of 5 is the smallest value with probability P(Binomial(5, 1/5) >= 3),
/// which is 0.058, and the second with probability 0.260. So an 80% interval runs from the second
/// value to the fourth, and holds the true median with probability (10 + 10) / 32.
#[test]
fn the_median_interval_has_its_exact_coverage_for_every_distribution() {
    for distribution in DISTRIBUTIONS {
        let keys = format!("n = 5; statistic = 'median'; distribution = '{distribution}'");
        let rows = bootstrap("replicates = 4000; seed = 1; alpha = 0.2", &keys).unwrap().rows();
        assert_mean(&covered(&rows.outcomes[0]), 0.625);
    }
}

#[test]
fn sample_means_centre_on_the_declared_truth() {
    let distributions = DISTRIBUTIONS.map(|name| format!("distribution = '{name}'"));
    for population in distributions.iter().map(|d| &**d).chain(["data = 'x.csv'; column = 'time'"])
    {
        let keys = format!("n = 10; resamples = 2; {population}");
        let rows = bootstrap("replicates = 50_000; seed = 1", &keys).unwrap().rows();
        assert_mean(&rows.outcomes[0].value, rows.outcomes[0].fixed_truth.unwrap());
    }
    let median = "data = 'x.csv'; column = 'time'; statistic = 'median'";
    let rows = bootstrap("replicates = 1; seed = 1", median).unwrap().rows();
    assert_eq!(rows.outcomes[0].fixed_truth, Some(3.5));
}

#[test]
fn resamples_without_spread_leave_student_bounds_missing_and_not_huge() {
    // A quarter of the resamples of two values repeat the one, and a quarter the other.
    let keys = format!("n = 2; distribution = 'lognormal'; {ALL_METHODS}");
    let rows = bootstrap("replicates = 500; seed = 1", &keys).unwrap().rows();
    let [percentile, _, student] = &rows.outcomes[..] else { panic!("three methods") };
    assert!(percentile.lower.iter().all(|bound| bound.is_finite()));
    assert!(student.lower.iter().chain(&student.upper).all(|bound| bound.is_nan()));
}

#[test]
fn data_are_identified_by_their_numbers() {
    let id = |column: &str, csv: &str| {
        let model = format!("kind = 'bootstrap'; data = 'x.csv'; {column}");
        Trial::with_csv("replicates = 1; seed = 1", &model, csv).unwrap().id
    };
    let clean = id("", "1.5\n2\n");
    assert_eq!(id("column = 'TIME'; n = 2", "who;time\r\na;1,5\r\nb;2,0\r\n"), clean);
    assert_eq!(id("column = 2", "7,1.5\n8,2\n"), clean);
    assert_ne!(id("", "1.5\n3\n"), clean);
}

#[test]
fn bad_keys_are_explained() {
    for (keys, expected) in [
        ("", "`n` is missing"),
        ("n = 1", "from 2 to"),
        ("n = 9; resamples = 0", "from 2 to"),
        ("n = 1e6; resamples = 1e6", "at most 10,000"),
        ("n = 9; methods = ['basic', 'Basic']", "twice"),
        ("n = 9; methods = []", "one or more"),
        ("n = 9; methods = ['bca']", "\"percentile\", \"basic\", \"student\""),
        ("n = 9; column = 'time'", "`column` needs `data`"),
        ("data = 'x.csv'; distribution = 'normal'", "both given"),
        ("data = 'y.csv'", "missing"),
        ("data = 'x.csv'", "set `column` to one of the names [\"who\", \"time\"]"),
        ("data = 'x.csv'; column = 'tme'", "did you mean \"time\""),
        ("data = 'x.csv'; column = 2", "one of the names"),
        ("data = 'x.csv'; column = 'who'", "row 2, column \"who\""),
    ] {
        let problem = bootstrap("replicates = 1; seed = 1", keys).err().expect(keys).to_string();
        assert!(problem.contains(expected), "{keys}: {problem}");
    }
    let few = bootstrap("replicates = 1; seed = 1", "n = 9; resamples = 20").unwrap();
    assert!(few.notices[0].contains("too few"));
    assert!(
        bootstrap("replicates = 1; seed = 1", "n = 9; resamples = 39").unwrap().notices.is_empty()
    );
}
