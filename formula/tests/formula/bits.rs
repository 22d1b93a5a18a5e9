//! A replicate's bits depend on nothing but its cell and its number.

use std::process::Command;

use replicarlo_common::Hasher;
use replicarlo_numerics::lanes::Level;

use crate::agreement::expressions;
use crate::judge::accept;
use crate::support::{Cell, cell, example, numbers};

/// The digests of revision 1. Lines may be added, and none may change. Other tests show that the
/// numbers behind them are right.
const DIGESTS: &str = include_str!("golden.txt");
const EXAMPLES: [&str; 8] =
    ["clusters", "instruments", "ipw", "logit", "robust", "survival", "unit-root", "welch"];

/// Rejection samplers with parameters that differ by lane, and fits that often fail.
const UNRULY: &str = r#"
[data]
k = "rnorm(1, 2)"
x = "rgamma(12, k)"
counts = "rpois(12, 30 * x) + rnbinom(12, k, mu = 3) + rbinom(12, 500, rbeta(12, k, 2))"
heavy = "rt(12, 1 + k) + rchisq(12, k) + rweibull(12, k) + rcauchy(12) + rlogis(12) + rlnorm(12)"
Z = "mvrnorm(12, c(0, k), toeplitz(c(k, 0.5)^2))"
y = "rbinom(12, 1, plogis(2 * x - 3))"
gaps = "ifelse(runif(12) < 0.1, NA, round(heavy))"
i = "sample(12, replace = TRUE, prob = x)"
[methods]
logit = "glm(y ~ x, binomial)"
poisson = "glm(counts ~ x, poisson, vcov = 'HC0')"
cox = "coxph(Surv(rank(gaps), y) ~ x)"
resampled = "lm(gaps[i] ~ y[i], cluster = sample(rep(1:4, 3)))"
ranks = "wilcox.test(gaps[y == 1], gaps[y == 0], exact = FALSE)"
orders = "c(median(gaps, TRUE), mean(heavy, 0.2), quantile(counts, 0.3), sort(gaps)[3], sum(ave(x, y)^2))"
series = "c(sum(filter(heavy, 0.5, 'recursive')), cor(Z, x), max(cumsum(Z %*% 1:2)), sd(x[y == 1]))"
elementary = "sum(sin(heavy) + cos(x) + log1p(x) + x^k + heavy %% k + round(x, 2) + log(x, 10))"
tails = "c(pt(heavy[1], k), qt(0.1, k), qchisq(0.2, k), pf(x[1], k, 3), qnorm(pnorm(heavy[2])))"
"#;

fn cells() -> impl Iterator<Item = (&'static str, Cell)> {
    EXAMPLES.into_iter().map(|name| (name, example(name))).chain([("unruly", cell(UNRULY))])
}

#[test]
fn portions_of_any_start_and_length_give_the_same_rows() {
    for (name, cell) in cells() {
        let whole = cell.rows(0..150);
        for first in [1, 7, 16, 42] {
            let checkpoint = cell.model.streams().checkpoint(first);
            let (mut simulator, mut start) = (cell.model.simulator(&checkpoint).unwrap(), first);
            for len in [1, 2, 17, 5, 64, 3] {
                let mut rows = cell.blank(start..start + len);
                simulator.fill(&mut rows);
                assert!(rows.encode() == whole.slice(rows.range()).encode(), "{name} from {start}");
                start += len;
            }
        }
    }
    let unruly = cell(UNRULY).rows(0..150);
    assert!(!unruly.failures.is_empty() && unruly.by_method["logit"].failures.len() > 10);
}

#[test]
fn digests_are_those_of_revision_1() {
    println!("level: {}", Level::from_environment().unwrap_or_else(|error| panic!("{error}")));
    let found = digests();
    print!("{found}");
    assert!(found == DIGESTS, "the digests differ from golden.txt");
}

/// A process chooses its level once, so each level needs a process.
#[test]
fn every_level_of_this_cpu_gives_the_same_digests() {
    let expected = digests();
    for level in Level::available() {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "--nocapture", "bits::digests_are_those_of_revision_1"])
            .env("REPLICARLO_SIMD", level.to_string())
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(printed.contains(&format!("level: {level}\n{expected}")), "{printed}\n{expected}");
    }
}

fn digests() -> String {
    let studies = cells().map(|(name, cell)| (cell.rows(0..150).fingerprint(), name));
    let draws = include_str!("draws.txt").lines().filter(|line| !line.starts_with('#'));
    let expressions = expressions().chain(draws).map(|expression| {
        let cell = accept(expression).unwrap_or_else(|problem| panic!("{problem}")).cell;
        let mut hasher = Hasher::new("golden");
        hasher.hash(cell.rows(0..100).fingerprint());
        // A matrix or a selection is no outcome, and shows only here.
        for replicate in 0..8 {
            hasher.floats(&numbers(&cell.data(replicate)["it"]));
        }
        (hasher.finish(), expression)
    });
    studies.chain(expressions).map(|(digest, name)| format!("{digest:.16} {name}\n")).collect()
}
