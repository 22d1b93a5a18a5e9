//! The examples, against published values and the same studies written in R.

use std::io::{BufRead, Write};
use std::process::{Command, Stdio};

use replicarlo_common::rows::Rows;
use serde_json::Value;

use crate::support::example;

/// The mean of such as `hc3_x coverage`, and its standard error.
fn measure(rows: &Rows, name: &str) -> (f64, f64) {
    let (outcome, measure) = name.rsplit_once(' ').unwrap();
    let outcome = rows.outcome(outcome).unwrap();
    let truth = outcome.fixed_truth.unwrap_or(f64::NAN);
    let value = |i: usize| match measure {
        "rate" => outcome.flag[i],
        "mean" => outcome.value[i],
        "bias" => outcome.value[i] - truth,
        "coverage" => f64::from(outcome.lower[i] <= truth && truth <= outcome.upper[i]),
        _ => panic!("{measure}"),
    };
    let n = rows.len as f64;
    let mean = (0..rows.len).map(value).sum::<f64>() / n;
    (mean, (0..rows.len).map(value).map(|x| (x - mean) * (x - mean)).sum::<f64>().sqrt() / n)
}

/// Fuller (1976), table 8.5.2, gives -2.89 for n = 100 with an intercept.
#[test]
fn the_unit_root_study_gives_the_dickey_fuller_point() {
    let mut tau = example("unit-root").rows(0..400_000).outcomes.remove(0).value;
    let (_, point, _) = tau.select_nth_unstable_by(20_000, f64::total_cmp);
    // Half of the table's last digit, and three Monte Carlo errors of 0.003.
    assert!((*point + 2.89).abs() < 0.014, "{point}");
}

#[test]
fn weighting_removes_the_bias_of_confounding() {
    let rows = example("ipw").rows(0..2_000);
    let ((naive, se), (weighted, _)) =
        (measure(&rows, "naive_treated bias"), measure(&rows, "ipw_treated bias"));
    assert!(naive > 50.0 * se && weighted.abs() < naive / 20.0, "{naive} {weighted}");
}

#[test]
#[ignore = "needs R, with sandwich, AER and survival"]
fn seven_studies_agree_with_r_within_four_standard_errors() {
    for study in ["welch", "robust", "instruments", "logit", "clusters", "unit-root", "survival"] {
        let (answers, rows) = (baseline(study, 30), example(study).rows(0..20_000));
        let count: f64 = answers.iter().map(|answer| answer["replicates"].as_f64().unwrap()).sum();
        let names = answers[0]["checks"].as_object().unwrap().keys();
        assert!(names.len() > 0 && count == 1_500.0);
        for name in names {
            let theirs = answers.iter().map(|answer| answer["checks"][name].as_f64().unwrap());
            let (theirs, (ours, se)) =
                (theirs.sum::<f64>() / answers.len() as f64, measure(&rows, name));
            let se = se * (1.0 + rows.len as f64 / count).sqrt();
            assert!((ours - theirs).abs() < 4.0 * se, "{study}, {name}: {ours}, and {theirs} in R");
        }
    }
}

/// The benchmarks' R version of `study`. Asked to work for no time, it computes one batch.
fn baseline(study: &str, batches: usize) -> Vec<Value> {
    let mut r = Command::new("Rscript")
        .args(["formulas_r.R", study])
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../benches/baselines"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    r.stdin.take().unwrap().write_all("0\n".repeat(batches).as_bytes()).unwrap();
    let output = r.wait_with_output().unwrap();
    assert!(output.status.success());
    output.stdout.lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect()
}
