//! A replicate's bits depend on neither its neighbours nor the SIMD level.

use std::ops::Range;
use std::process::Command;

use replicarlo_common::rows::Rows;
use replicarlo_common::{Hash, Hasher};
use replicarlo_numerics::lanes::Level;

use crate::cases;
use crate::study::{Answer, Study, rows};

/// The digests of revision 1. Lines may be added, and none may change. R judges the same cases.
const DIGESTS: &str = include_str!("golden.txt");

/// Every number of one method in `replicates`, and where it failed.
fn digest(rows: &Rows, method: usize, replicates: Range<u64>) -> Hash {
    let mut hasher = Hasher::new("golden");
    for answer in replicates.map(|replicate| Answer::of(rows, method, replicate)) {
        let numbers: Vec<_> = answer.numbers.iter().map(|&(.., number)| number).collect();
        hasher.integer(answer.failure.is_some().into()).floats(&numbers);
    }
    hasher.finish()
}

/// Dropped rows and ties are rare here, so some batches take the short cuts and others do not.
fn rare_troubles() -> Study {
    let data = "x = rnorm(12)
                y = ifelse(runif(12) < 0.01, NA, x + rnorm(12))
                time = round(rexp(12), 3)
                fixed = sqrt(1:12)";
    let methods = [
        "lm(y ~ x, vcov = 'NW', lag = 2)",
        "lm(y ~ fixed, vcov = 'HC3')",
        "lm(y ~ fixed, weights = 1:12, cluster = rep(1:3, 4))",
        "glm(y > 2 ~ fixed, binomial)",
        "ivreg(y ~ fixed | I(fixed^2))",
        "coxph(Surv(time, y < 1) ~ x)",
    ];
    Study { replicates: 400, ..Study::of(data, &methods) }
}

#[test]
fn a_replicate_is_the_same_beside_any_neighbours() {
    for study in cases::ALL.iter().map(|study| study()).chain([rare_troubles()]) {
        let (model, end) = (study.model(), study.replicates.max(20));
        let whole = rows(&*model, 0..end);
        for start in [1, 2, 7] {
            let shifted = rows(&*model, start..end);
            for (place, method) in study.methods.iter().enumerate() {
                let [a, b] = [&whole, &shifted].map(|rows| {
                    let failures = (start..end).map(|at| Answer::of(rows, place, at).failure);
                    (digest(rows, place, start..end), failures.collect::<Vec<_>>())
                });
                assert_eq!(a, b, "{method}, from replicate {start}");
            }
        }
    }
}

#[test]
fn digests_are_those_of_revision_1() {
    let mut found = String::new();
    for study in cases::ALL.iter().map(|study| study()).chain([rare_troubles()]) {
        let rows = rows(&*study.model(), 0..study.replicates);
        for (place, method) in study.methods.iter().enumerate() {
            found += &format!("{:.16} {method}\n", digest(&rows, place, 0..study.replicates));
        }
    }
    print!("{found}");
    assert!(found == DIGESTS, "the digests differ from golden.txt");
}

/// A process chooses its level once, so each level needs a process.
#[test]
fn every_level_of_this_cpu_gives_the_same_digests() {
    for level in Level::available().into_iter().filter(|&level| level != Level::current()) {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", "lanes::digests_are_those_of_revision_1"]);
        let output = command.env("REPLICARLO_SIMD", level.to_string()).output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert!(printed.contains("ok. 1 passed"), "at {level}: {printed}");
    }
}

#[test]
fn a_method_is_the_same_alone_as_when_it_shares_its_fit() {
    let together = cases::least_squares();
    let shared = rows(&*together.model(), 0..8);
    for place in [0, 4, 5, 11] {
        let alone = Study::of(&together.data, &[&together.methods[place]]);
        assert_eq!(digest(&rows(&*alone.model(), 0..8), 0, 0..8), digest(&shared, place, 0..8));
    }
}
