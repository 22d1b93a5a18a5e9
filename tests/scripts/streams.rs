//! Streams that a replicate derives, and draws that do not vary.

use std::collections::HashSet;

use crate::models::{notices, python, r};
use crate::support::{Sandbox, figure};

/// A 95% interval from the normals that `draws` gives, each from an inner task of its own.
fn r_interval(setup: &str, draws: &str, replicates: u64, more: &str) -> Sandbox {
    let script = format!(
        "{setup}
        simulate <- function() {{
          first <- rnorm(1)
          x <- c(first, unlist({draws}), rnorm(1))
          list(x = x, m = list(estimate = mean(x), se = 1 / sqrt(length(x)), truth = 0))
        }}"
    );
    r(&script, replicates, more)
}

/// No draw comes twice, neighbours are uncorrelated, and the intervals cover as they should.
fn assert_independent(sandbox: &Sandbox, places: std::ops::Range<usize>) {
    let results = sandbox.json("run e.toml");
    assert_eq!(notices(&results), [""; 0]);
    let rows = sandbox.export("");
    let draws: Vec<_> = places.flat_map(|place| rows.texts(&format!("x[{place}]"))).collect();
    assert_eq!(HashSet::<_>::from_iter(&draws).len(), draws.len());

    let means: Vec<f64> = rows.numbers("m").into_iter().flatten().collect();
    let count = means.len() as f64;
    let lagged: f64 = means.windows(2).map(|pair| pair[0] * pair[1]).sum();
    let correlation = lagged / means.iter().map(|mean| mean * mean).sum::<f64>();
    assert!(correlation.abs() < 4.0 / count.sqrt(), "{correlation}");
    let coverage = figure(&results, "m", "coverage")["value"].as_f64().unwrap();
    assert!((coverage - 0.95).abs() < 4.0 * (0.95 * 0.05 / count).sqrt(), "{coverage}");
}

#[test]
#[ignore = "needs R"]
fn forked_children_draw_apart_from_other_replicates() {
    let children = "parallel::mclapply(1:8, function(j) rnorm(1), mc.cores = 8)";
    assert_independent(&r_interval("", children, 120, ""), 1..11);
    let jobs = "parallel::mccollect(lapply(1:2, function(j) parallel::mcparallel(rnorm(1))))";
    assert_independent(&r_interval("", &format!("unname({jobs})"), 60, ""), 1..5);
}

#[test]
#[ignore = "needs R with doRNG"]
fn inner_dorng_tasks_draw_apart_from_other_replicates() {
    let (setup, tasks) = ("library(doRNG); registerDoSEQ()", "foreach(j = 1:25) %dorng% rnorm(1)");
    assert_independent(&r_interval(setup, tasks, 200, "streams = 'doRNG'"), 1..28);
}

#[test]
#[ignore = "needs R with future.apply"]
fn inner_futures_draw_apart_from_other_replicates() {
    let tasks = "future.apply::future_sapply(1:25, function(j) rnorm(1), future.seed = TRUE)";
    assert_independent(&r_interval("", tasks, 100, "streams = 'future'"), 1..28);
}

#[test]
#[ignore = "needs R"]
fn a_step_is_diverted_however_far_the_replicate_has_drawn() {
    let steps = "{
        runif(sample(c(1, 1e6), 1)); seed <- parallel::nextRNGSubStream(.Random.seed)
        lapply(1:3, function(j) { .Random.seed <<- seed <<- parallel::nextRNGStream(seed); rnorm(1) })
    }";
    assert_independent(&r_interval("", steps, 40, ""), 1..6);
}

#[test]
#[ignore = "needs R"]
fn streams_derived_from_a_drawn_seed_keep_their_bits() {
    let script = "simulate <- function() {
        set.seed(sample.int(1e9, 1))
        sum(unlist(parallel::mclapply(1:2, function(j) runif(1), mc.cores = 2)))
    }";
    let sandbox = r(script, 12, "");
    assert_eq!(notices(&sandbox.json("run e.toml")), [""; 0]);
    let plain = "source('model.R'); set.seed(42, kind = \"L'Ecuyer-CMRG\"); s <- .Random.seed
        for (i in 1:12) {
          .Random.seed <- s; s <- parallel::nextRNGStream(s); cat(sprintf('%.17g ', simulate()))
        }";
    assert_eq!(sandbox.export("").numbers("value"), sandbox.evaluate("Rscript", "-e", plain));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn jumped_generators_draw_apart_from_other_replicates() {
    let script = "import copy, numpy as np
def simulate(rng):
    bits = [rng.bit_generator.jumped(j + 1) for j in range(20)]
    bits += [bits[-1].jumped(), copy.deepcopy(rng).bit_generator.jumped(30)]
    x = np.array([g.normal() for g in [rng, *rng.spawn(2), *map(np.random.Generator, bits)]])
    return {'x': x, 'm': {'estimate': x.mean(), 'se': 0.2, 'truth': 0}}";
    assert_independent(&python(script, 2000, ""), 0..25);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn long_jumps_keep_their_bits_unless_they_overlap() {
    let script = |jumps| {
        format!(
            "import numpy as np
def simulate(rng):
    return sum(np.random.Generator(rng.bit_generator.jumped(j)).random() for j in {jumps})"
        )
    };
    let sandbox = python(&script("(10**9, 2 * 10**9)"), 5, "");
    sandbox.ok("run e.toml");
    let plain = "from numpy.random import *; from model import simulate
for r in range(5): print(simulate(Generator(PCG64(42).jumped(r))))";
    assert_eq!(sandbox.export("").numbers("value"), sandbox.evaluate("python3", "-c", plain));
    let overlapping = python(&script("(10**9, 10**9 + 1)"), 5, "");
    overlapping.run("run e.toml").failure(2, &["jumped(1000000001)", "rng.spawn"]);
}

/// `check`, standard error and the results' notices all say `phrase`, and so does a second run.
fn assert_told(sandbox: &Sandbox, phrase: &str) {
    assert!(sandbox.ok("check e.toml").contains(phrase));
    for _ in 0..2 {
        sandbox.run("run e.toml --format csv").failure(0, &[phrase, "reseed"]);
    }
    assert!(notices(&sandbox.json("results e")).iter().any(|notice| notice.contains(phrase)));
}

#[test]
#[ignore = "needs R"]
fn reseeding_in_r_is_pointed_out() {
    let helper = "folds <- function() { set.seed(7); sample(5) }
        simulate <- function(n) { x <- rnorm(n); folds(); mean(x) - mean(rnorm(rpois(1, 9) + n)) }";
    assert_told(&r(helper, 200, "[grid]\nn = [20, 50]"), "set.seed() in folds()");
    assert_told(&r("simulate <- function() TRUE", 20, ""), "the same row");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn reseeding_in_python_is_pointed_out() {
    let cases = [
        ("return np.random.default_rng(42).normal() > 0", "the same row"),
        ("rng.normal(); return np.random.default_rng(42).normal()", "the same row"),
        ("np.random.seed(7); return rng.normal() + np.random.normal()", "numpy.random.seed() in"),
        ("random.seed(7); return rng.normal() + random.random()", "random.seed() in simulate()"),
    ];
    for (body, phrase) in cases {
        let script = format!("import random, numpy as np\ndef simulate(rng): {body}");
        assert_told(&python(&script, 100, ""), phrase);
    }
}

#[test]
#[ignore = "needs R"]
fn the_spare_box_muller_normal_does_not_reach_the_next_replicate() {
    let script = "RNGkind(normal.kind = 'Box-Muller'); simulate <- function() rnorm(1)";
    let sandbox = r(script, 20, "");
    sandbox.invariant_results();
    let plain = "set.seed(42, kind = \"L'Ecuyer-CMRG\"); s <- .Random.seed
        for (i in 1:20) {
          .Random.seed <- s; s <- parallel::nextRNGStream(s); RNGkind(normal.kind = 'Box-Muller')
          cat(sprintf('%.17g ', rnorm(1)))
        }";
    assert_eq!(sandbox.export("").numbers("value"), sandbox.evaluate("Rscript", "-e", plain));
}
