//! Real R recomputes each replicate's methods from its data.

use std::collections::HashMap;
use std::fmt::Write;
use std::process::Command;

use replicarlo_common::model::Model;
use serde_json::Value;

use crate::study::{ALPHA, Answer, Study, rows};
use crate::{cases, long};

/// The errors of `reference.R` whose words our own message must have.
const REASONS: [&str; 3] = ["singular", "separated", "leverage"];

/// A standard error below this is 0. The smallest true one, for the column `huge`, is near 1e-13.
const NOISE: f64 = 2e-15;

/// A variable of `replay`'s data, as R code.
fn literal(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            let join = if items.first().is_some_and(Value::is_array) { "rbind" } else { "c" };
            format!("{join}({})", items.iter().map(literal).collect::<Vec<_>>().join(",\n"))
        }
        Value::Null => "NA".into(),
        Value::Bool(flag) => flag.to_string().to_uppercase(),
        other => other.to_string(),
    }
}

fn ask_r(study: &Study, model: &dyn Model) -> HashMap<(u64, String), Answer> {
    let methods = study.methods.iter().enumerate().map(|(place, m)| format!("m{place} = {m}"));
    let mut script = include_str!("reference.R").to_owned();
    writeln!(script, "methods <- alist({})", methods.collect::<Vec<_>>().join(",\n")).unwrap();
    for replicate in 0..study.replicates {
        let data = model.data(&model.streams().checkpoint(replicate)).unwrap();
        let entry = |(name, value)| format!("{name} = {}", literal(value));
        let data: Vec<_> = data.as_object().unwrap().iter().map(entry).collect();
        let data = data.join(",\n");
        writeln!(script, "recompute({replicate}, list({data}), methods, {ALPHA})").unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    // Given the file itself, R would parse a call again for each of its thousands of lines.
    let sourcing = ["--vanilla", "-e", "source(commandArgs(TRUE))"];
    let output = Command::new("Rscript").args(sourcing).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let mut answers = HashMap::<_, Answer>::new();
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let [replicate, method, outcome, field, value] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("R printed {line:?}");
        };
        let answer = answers.entry((replicate.parse().unwrap(), method.into())).or_default();
        if field == "error" {
            answer.failure = Some(value.into());
        } else {
            let number = if value == "NA" { f64::NAN } else { value.parse().unwrap() };
            answer.numbers.push((outcome.into(), field.into(), number));
        }
    }
    answers
}

/// The first way in which our answer is not R's.
fn difference(ours: &Answer, theirs: &Answer, study: &Study) -> Option<String> {
    if ours.failure.is_some() || theirs.failure.is_some() {
        let agreed = match (&ours.failure, theirs.failure.as_deref()) {
            (Some(ours), Some(theirs)) => !REASONS.contains(&theirs) || ours.contains(theirs),
            _ => false,
        };
        let missing = ours.numbers.iter().all(|number| number.2.is_nan());
        let (ours, theirs) = (&ours.failure, &theirs.failure);
        return (!agreed || !missing)
            .then(|| format!("we fail with {ours:?}, and R with {theirs:?}"));
    }
    let outcomes = |answer: &Answer| {
        let mut names: Vec<_> = answer.numbers.iter().map(|number| number.0.clone()).collect();
        names.dedup();
        names
    };
    if outcomes(ours) != outcomes(theirs) {
        return Some(format!("we have {:?}, and R has {:?}", outcomes(ours), outcomes(theirs)));
    }
    ours.numbers.iter().chain(&theirs.numbers).find_map(|(outcome, field, _)| {
        let [a, b] = [ours, theirs].map(|answer| answer.get(outcome, field).unwrap_or(f64::NAN));
        // Where the exact error is 0, both have only rounding noise.
        let is_noise = |answer: &Answer| answer.get(outcome, "se").is_some_and(|se| se < NOISE);
        if is_noise(ours) && is_noise(theirs) && ["se", "p", "statistic"].contains(&field.as_str())
        {
            return None;
        }
        // So near to separation, the information is below 1e-10 and rounding decides the sixth digit.
        let is_vague =
            |answer: &Answer| answer.get(outcome, "se").is_some_and(|se| se > study.vague);
        if is_vague(ours) && is_vague(theirs) {
            return None;
        }
        // An estimate that is near 0 by chance has the rounding error of its standard error.
        let floor = match field.as_str() {
            "value" | "lower" | "upper" => theirs.get(outcome, "se").unwrap_or(0.01),
            "statistic" => 1.0,
            // Further out, a p-value magnifies the statistic's relative error by more than 20.
            "p" => 1e-6,
            _ => 0.0,
        };
        let same = a == b || a.is_nan() && b.is_nan();
        let near = b.is_finite() && (a - b).abs() <= study.tolerance * b.abs().max(floor);
        (!same && !near).then(|| format!("{outcome}'s {field} is {a:e}, and R's is {b:e}"))
    })
}

/// Asserts that R agrees in every replicate, and returns the failures that both found.
fn judge(study: &Study) -> Vec<String> {
    let model = study.model();
    let (rows, answers) = (rows(&*model, 0..study.replicates), ask_r(study, &*model));
    let (mut differences, mut failures) = (Vec::new(), Vec::new());
    for (place, method) in study.methods.iter().enumerate() {
        for replicate in 0..study.replicates {
            let ours = Answer::of(&rows, place, replicate);
            let theirs = &answers[&(replicate, format!("m{place}"))];
            if let Some(difference) = difference(&ours, theirs, study) {
                differences.push(format!("{method}, replicate {replicate}: {difference}"));
            }
            failures.extend(ours.failure);
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    failures
}

/// Agreeing only that everything fails would show nothing.
fn judge_sound(study: &Study) {
    let failures = judge(study);
    let answers = study.methods.len() * study.replicates as usize;
    assert!(10 * failures.len() < answers, "{failures:?}");
}

macro_rules! judged {
    ($($study:ident),*) => {$(
        #[test]
        #[ignore = "needs R with sandwich, AER and survival"]
        fn $study() {
            judge_sound(&cases::$study());
        }
    )*};
}

judged!(least_squares, model_formulas, instruments, generalised, survival);
judged!(linear_readers, likelihood_readers, tests);

#[test]
#[ignore = "needs R with sandwich, AER and survival"]
fn long_data_are_computed_in_blocks() {
    judge_sound(&long::closed_forms());
    judge_sound(&long::likelihoods());
}

#[test]
#[ignore = "needs R with sandwich, AER and survival"]
fn tiny_samples_fail_where_r_has_no_answer() {
    let failures = judge(&cases::tiny_samples());
    for reason in ["singular", "leverage", "not enough", "constant", "two values", "two clusters"] {
        assert!(failures.iter().any(|failure| failure.contains(reason)), "none is {reason}");
    }
}

#[test]
#[ignore = "needs R with sandwich, AER and survival"]
fn data_are_separated_where_r_drifts_away() {
    let study = cases::separation();
    let separated = judge(&study).iter().filter(|failure| failure.contains("separated")).count();
    let answers = study.methods.len() * study.replicates as usize;
    assert!((answers / 10..answers * 9 / 10).contains(&separated), "{separated} of {answers}");
}
