//! `batch`: functions that are vectorised over replicates.

use crate::models::{counted, figure, python, r};

const R: &str = "simulate <- function(size) {
    u <- runif(size)
    list(u = u, low = u < 0.5, side = ifelse(u < 0.5, 'left', 'right'), t = list(p = u),
         b = list(estimate = cbind(x = u, y = -u), se = 1, truth = c(y = -0.5, x = 0.5)), k = 3)
}";

const PYTHON: &str = "import numpy as np
def simulate(rng, size):
    u = rng.uniform(size=size)
    b = {'estimate': {'x': u, 'y': -u}, 'se': 1, 'truth': {'y': -0.5, 'x': 0.5}}
    return {'u': u, 'low': u < 0.5, 'side': np.where(u < 0.5, 'left', 'right'), 't': {'p': u},
            'b': b, 'k': 3}";

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn batch_j_uses_stream_j_whatever_the_portions_and_l() {
    let in_r = "set.seed(42, kind = \"L'Ecuyer-CMRG\"); s <- .Random.seed; for (j in 1:5) { \
                .Random.seed <- s; cat(sprintf('%.17g ', runif(10))); s <- parallel::nextRNGStream(s) }";
    let in_python = "from numpy.random import *\n\
                     for j in range(5): print(*Generator(PCG64(42).jumped(j)).uniform(size=10))";
    let cases = [
        (r(R, 47, "batch = 10"), "Rscript", "-e", in_r),
        (python(PYTHON, 47, "batch = 10"), "python3", "-c", in_python),
    ];
    for (sandbox, program, flag, code) in cases {
        let draws = &sandbox.evaluate(program, flag, code)[..47];
        sandbox.ok("run e.toml --replicates 13");
        let results = sandbox.invariant_results();
        assert_eq!(sandbox.export("").numbers("u"), draws);
        assert_eq!(sandbox.replay("--replicate 25")["row"]["u"].as_f64(), draws[25]);
        let share = |bound| draws.iter().filter(|u| u.unwrap() <= bound).count() as f64 / 47.0;
        let value =
            |outcome, measure| figure(&results, outcome, measure)["value"].as_f64().unwrap();
        assert_eq!([value("low", "rate"), value("side[left]", "rate")], [share(0.5); 2]);
        assert_eq!((value("t", "rate"), value("k", "mean")), (share(0.05), 3.0));
        assert!((value("b[y]", "bias") - (0.5 - value("u", "mean"))).abs() < 1e-15);

        for shard in ["1/2", "2/2"] {
            sandbox.ok(&format!("run e.toml --shard {shard} --store part{}", &shard[..1]));
        }
        sandbox.ok("merge e.toml part1 part2 --store whole");
        assert_eq!(sandbox.json("results e.toml --store whole"), results);
        sandbox.write("e.toml", sandbox.read("e.toml").replace("batch = 10", "batch = 11"));
        assert_ne!(sandbox.json("run e.toml")["digest"], results["digest"]);
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn a_batch_s_failures_and_warnings_count_for_each_of_its_replicates() {
    let in_r = "simulate <- function(size) runif(size)
        good <- function(u) { warning('odd'); u }
        bad <- function(u, size) if (u[1] < 0.5) stop('no') else rep(1, size)";
    let in_python = "import warnings
def simulate(rng, size): return rng.uniform(size=size)
def good(u): warnings.warn('odd'); return u
def bad(u, size): return 1 / int(u[0] >= 0.5) + 0 * u[:size]";
    let more = "batch = 4\n[methods]\ngood = 'good'\nbad = 'bad'";
    for sandbox in [r(in_r, 42, more), python(in_python, 42, more)] {
        let results = sandbox.invariant_results();
        let draws = sandbox.export("").numbers("good");
        let failed = draws.chunks(4).filter(|batch| batch[0].unwrap() < 0.5).map(<[_]>::len);
        assert_eq!(counted(&results, "failures")[0].1, failed.sum::<usize>() as u64);
        assert_eq!(counted(&results, "warnings")[0].1, 42);
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn a_value_that_is_not_one_for_each_replicate_stops_the_run() {
    let function = |value| format!("def simulate(rng, size): return {{'m': {value}}}");
    let pooled = "{'estimate': (x := rng.normal(size=size)), 'se': x.std()}";
    let cases = [
        (python(&function(pooled), 30, "batch = 10"), "one se"),
        (r("simulate <- function(size) list(m = runif(size - 1))", 30, "batch = 10"), "9 values"),
        (
            r("simulate <- function(size) list(m = mean(runif(size)))", 30, "batch = 10"),
            "one value",
        ),
        (python(&function("rng.uniform(size=(3, size))"), 30, "batch = 10"), "3 rows"),
        (python(&function("rng.uniform(size=size).mean()"), 30, "batch = 10"), "one value"),
    ];
    for (sandbox, words) in cases {
        let finished = sandbox.run("run e.toml --portion 1");
        assert_ne!(finished.code, Some(0));
        let said = |words: &str| finished.stderr.contains(words);
        assert!(said(&format!("`m` has {words}")) && said("`size` in all"), "{}", finished.stderr);
    }
}
