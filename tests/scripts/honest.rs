//! Models with nothing wrong, which must raise no alarm.

use crate::models::{notices, python, r};
use crate::support::Sandbox;

/// Nothing is said by `check`, by a run, or by a longer one that reuses it.
fn assert_quiet(sandbox: &Sandbox, longer: u64) {
    assert_eq!(sandbox.json("check e.toml")["notices"], serde_json::json!([]));
    for more in [String::new(), format!("--replicates {longer}")] {
        let finished = sandbox.run(&format!("run e.toml --format json {more}"));
        // A busy machine may be slow to load the packages.
        let is_alarm = |line: &str| line.contains("WARN") && !line.contains("still waiting");
        assert!(!finished.stderr.lines().any(is_alarm), "{}", finished.stderr);
        let results = serde_json::from_str(&finished.success()).unwrap();
        assert_eq!(notices(&results), [""; 0]);
    }
}

#[test]
#[ignore = "needs R with lme4 and data.table"]
fn lme4_and_data_table() {
    let script = "library(lme4); library(data.table)
    simulate <- function(groups) {
      d <- data.table(g = gl(groups, 6), x = rnorm(6 * groups))
      d[, y := x + 3 * rnorm(1) + rnorm(.N), by = g]
      fit <- lmer(y ~ x + (1 | g), d)
      list(b = list(estimate = fixef(fit)[['x']], se = sqrt(vcov(fit)[2, 2]), truth = 1))
    }";
    assert_quiet(&r(script, 8, "[grid]\ngroups = [8, 12]"), 12);
}

#[test]
#[ignore = "needs Python with scikit-learn and statsmodels"]
fn scikit_learn_and_statsmodels() {
    let script = "import statsmodels.api as sm
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import KFold, cross_val_score
def simulate(rng):
    x = rng.normal(size=(30, 2)); y = x[:, 0] + rng.normal(size=30)
    fit = sm.OLS(y, sm.add_constant(x)).fit()
    folds = KFold(2, shuffle=True, random_state=0)
    score = cross_val_score(RandomForestRegressor(3), x, y, cv=folds).mean()
    return {'b': {'estimate': fit.params[1], 'se': fit.bse[1], 'truth': 1}, 'score': score}";
    assert_quiet(&python(script, 10, ""), 20);
}

#[test]
#[ignore = "needs R"]
fn honest_seeding_and_scratch_files_in_r() {
    let script = "set.seed(1); fixed <- runif(3)
    design <- function() { kept <- .Random.seed; on.exit(.Random.seed <<- kept); set.seed(5); runif(3) }
    simulate <- function(way) {
      x <- sum(fixed) + rnorm(1)
      if (way == 'drawn') set.seed(sample.int(1e6, 1))
      if (way == 'restored') x <- x + sum(design())
      if (way == 'scratch') { saveRDS(x, path <- tempfile()); x <- readRDS(path) }
      if (way == 'certain') return(list(reject = x > -100, size = 0.5))
      x <- x + rnorm(1)
      if (way == 'last') set.seed(1)
      x
    }";
    let ways = "[grid]\nway = ['drawn', 'restored', 'scratch', 'certain', 'last']";
    assert_quiet(&r(script, 300, ways), 400);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn honest_seeding_and_scratch_files_in_python() {
    let script = "import random, tempfile, numpy as np, helper
np.random.seed(1)
def simulate(rng, way):
    if way == 'certain': return {'reject': np.random.normal() > -100}
    if way == 'drawn': np.random.seed(rng.integers(10**6)); random.seed(int(rng.integers(10**6)))
    if way == 'unused': np.random.seed(1); random.seed(1); return rng.normal()
    if way == 'restored':
        kept = np.random.get_state(); np.random.seed(5); np.random.rand(); np.random.set_state(kept)
    if way == 'scratch':
        with tempfile.NamedTemporaryFile() as file: np.save(file, [1])
    return np.random.default_rng(3).normal() + np.random.normal() + random.random()";
    let more =
        "files = 'helper.py'\n[grid]\nway = ['certain', 'drawn', 'unused', 'restored', 'scratch']";
    let sandbox = python(script, 300, more);
    sandbox.write("helper.py", "");
    assert_quiet(&sandbox, 400);
}
