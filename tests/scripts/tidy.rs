//! Fits, tests, tables and texts as outcomes, and values that must keep their names.

use crate::models::{counted, figure, python, r};
use crate::support::Sandbox;

/// Each outcome's fields must equal the outcomes that the script computes by other means, which
/// are called `want_` and then the column's name.
fn assert_as_wanted(sandbox: &Sandbox, columns: &[&str]) {
    let replay = sandbox.replay("--replicate 0");
    for column in columns {
        let [got, wanted] = [column.to_string(), format!("want_{column}")].map(|name| {
            replay["row"][&name].as_f64().unwrap_or_else(|| panic!("no {name} in {replay}"))
        });
        assert!((got - wanted).abs() <= 1e-9 * wanted.abs(), "{column}: {got}, not {wanted}");
    }
}

#[test]
#[ignore = "needs R with nlme"]
fn r_fits_tables_and_tests_have_their_own_intervals_and_p_values() {
    let script = "simulate <- function() data.frame(x = rnorm(12), y = rpois(12, 5))
        fit <- function(d) lm(y ~ x, d)
        tabled <- function(d) coef(summary(fit(d)))
        anova_fit <- function(d) aov(y ~ x, d)
        general <- function(d) nlme::gls(y ~ x, d)
        counts <- function(d) glm(y ~ x, poisson, d)
        welch <- function(d) t.test(d$x, d$y, conf.level = 0.9)
        tidy <- function(d) data.frame(term = '(Intercept)', estimate = 1, std.error = 2,
                                       conf.low = -1, conf.high = 4, p.value = 0.3)
        want <- function(d) list(
          fit_x.upper = confint(fit(d))[2, 2], fit_intercept.p = tabled(d)[1, 4],
          anova_fit_x.upper = confint(fit(d))[2, 2], general_x.upper = confint(fit(d))[2, 2],
          tabled_x.lower = confint(fit(d))[2, 1], tabled_x.statistic = tabled(d)[2, 3],
          counts_x.lower = confint.default(counts(d))[2, 1], welch = mean(d$x) - mean(d$y),
          welch.upper = welch(d)$conf.int[2], welch.p = welch(d)$p.value,
          tidy_intercept.se = 2, tidy_intercept.upper = 4, tidy_intercept.p = 0.3)";
    let methods = ["fit", "tabled", "anova_fit", "general", "counts", "welch", "tidy", "want"]
        .map(|m| format!("{m} = '{m}'\n"));
    let columns = "fit_x.upper fit_intercept.p tabled_x.lower tabled_x.statistic counts_x.lower \
                   anova_fit_x.upper general_x.upper \
                   welch welch.upper welch.p tidy_intercept.se tidy_intercept.upper tidy_intercept.p";
    let sandbox = r(script, 1, &format!("[methods]\n{}", methods.concat()));
    assert_as_wanted(&sandbox, &Vec::from_iter(columns.split_whitespace()));
}

#[test]
#[ignore = "needs Python with SciPy, pandas and statsmodels"]
fn python_fits_and_tests_have_their_own_intervals_and_p_values() {
    let script = "import numpy as np, pandas as pd, statsmodels.api as sm
from scipy import stats
def simulate(rng): return pd.DataFrame({'x': rng.normal(size=12), 'y': rng.poisson(5, 12)})
def fit(d):
    groups = {'groups': np.arange(12) // 3}
    return sm.OLS(d.y, sm.add_constant(d.x)).fit(cov_type='cluster', cov_kwds=groups, use_t=True)
def counts(d): return sm.Poisson(d.y.values, sm.add_constant(d.x.values)).fit(disp=0)
def welch(d): return stats.ttest_ind(d.x, d.y, equal_var=False)
def less(d): return stats.ttest_1samp(d.x, 1, alternative='less')
def ranks(d): return stats.mannwhitneyu(d.x, d.y)
def want(d): return {
    'fit_x.upper': fit(d).conf_int().iloc[1, 1], 'fit_intercept.p': fit(d).pvalues['const'],
    'counts_x1.lower': counts(d).conf_int()[1, 0], 'welch': d.x.mean() - d.y.mean(),
    'welch.upper': welch(d).confidence_interval().high, 'ranks.p': ranks(d).pvalue,
    'less.upper': less(d).confidence_interval().high}";
    let methods =
        ["fit", "counts", "welch", "less", "ranks", "want"].map(|m| format!("{m} = '{m}'\n"));
    let columns =
        "fit_x.upper fit_intercept.p counts_x1.lower welch welch.upper ranks.p less.upper";
    let sandbox = python(script, 1, &format!("[methods]\n{}", methods.concat()));
    assert_as_wanted(&sandbox, &Vec::from_iter(columns.split_whitespace()));
}

#[test]
#[ignore = "needs R, and Python with SciPy"]
fn what_was_a_vector_without_methods_stays_one() {
    let in_python = "from scipy import stats
def simulate(rng): return {'t': stats.ttest_1samp(rng.normal(size=5), 0), 'p': 2}";
    let in_r = "simulate <- function() list(t = c(statistic = rnorm(1), pvalue = 2), p = c(x = 2))";
    for sandbox in [python(in_python, 1, ""), r(in_r, 1, "")] {
        let replay = sandbox.replay("--replicate 0");
        let names: Vec<_> = replay["row"].as_object().unwrap().keys().collect();
        assert_eq!(names, ["t[statistic]", "t[pvalue]", "p"]);
    }
}

#[test]
#[ignore = "needs R, and Python with pandas"]
fn a_data_frame_gives_an_outcome_for_each_row() {
    let in_r = "simulate <- function() data.frame(method = c('a', 'a', 'b'),
        term = c('(Intercept)', 'x', 'x'), estimate = runif(1) + c(0, 1, 2), se = 1)";
    let in_python = "import numpy as np, pandas as pd
def simulate(rng): return pd.DataFrame({'method': ['a', 'a', 'b'],
    'term': ['(Intercept)', 'x', 'x'], 'estimate': rng.uniform() + np.arange(3), 'se': 1})";
    let truth = "[truth]\n'*' = 7\nx = 1";
    for sandbox in [r(in_r, 30, truth), python(in_python, 30, truth)] {
        let results = sandbox.invariant_results();
        let bias = |outcome| figure(&results, outcome, "bias")["value"].as_f64().unwrap();
        let mean = figure(&results, "a_intercept", "mean")["value"].as_f64().unwrap();
        for (outcome, offset) in [("a_intercept", -7.0), ("a_x", 0.0), ("b_x", 1.0)] {
            assert!((bias(outcome) - mean - offset).abs() < 1e-12, "{outcome}");
        }
        let figure = figure(&results, "b_x", "coverage");
        assert_eq!((&figure["method"], &figure["term"]), (&"b".into(), &"x".into()));
    }
}

#[test]
#[ignore = "needs R, and Python with NumPy"]
fn a_text_gives_rates_and_a_returned_error_costs_only_its_outcome() {
    let in_r = "simulate <- function() {
        u <- runif(1)
        list(u = u, side = factor(if (u < 0.3) 'left' else 'ri\tght'),
             a = try(if (u < 0.3) stop('stuck') else u, silent = TRUE))
    }";
    let in_python = "def simulate(rng):
    u = rng.uniform()
    left = u < 0.3
    return {'u': u, 'side': 'left' if left else 'ri\\tght', 'a': ValueError('stuck') if left else u}";
    for sandbox in [r(in_r, 60, ""), python(in_python, 60, "")] {
        let results = sandbox.invariant_results();
        let left = sandbox.export("").numbers("u").iter().filter(|u| u.unwrap() < 0.3).count();
        assert_eq!(figure(&results, "side[left]", "rate")["value"], left as f64 / 60.0);
        assert_eq!(figure(&results, "side[ri\tght]", "rate")["count"], 60);
        assert_eq!(figure(&results, "a", "mean")["count"], 60 - left);
        assert_eq!(counted(&results, "failures")[0].1, left as u64);
        assert_eq!(results["failures"][0]["method"], "a");
    }
}

#[test]
#[ignore = "needs R, and Python with pandas"]
fn values_that_cannot_be_right_stop_the_run() {
    let in_r = |value| r(&format!("simulate <- function() list(b = {value})"), 5_000, "");
    let in_python = |value| {
        python(
            &format!("import pandas as pd\ndef simulate(rng): return {{'b': {value}}}"),
            5_000,
            "",
        )
    };
    let names = "`truth` of `b` has the names (x, One), but `estimate` has (one, x)";
    let cases = [
        (in_r("list(estimate = c(one = 1, x = runif(1)), truth = c(x = 0, One = 1))"), names),
        (in_r("list(estimate = c(one = 1, x = runif(1)), truth = c(x = 0))"), "has the names (x)"),
        (in_r("list(p = 1 + runif(1))"), "`b` has a `p` outside [0, 1]"),
        (in_r("as.character(runif(1))"), "`b` is a text with more than 200 levels"),
        (
            in_python(
                "{'estimate': pd.Series({'one': 1, 'x': 2}), 'truth': pd.Series({'x': 0, 'One': 1})}",
            ),
            names,
        ),
        (in_python("{'pvalue': -rng.uniform()}"), "`b` has a `p` outside [0, 1]"),
        (in_python("str(rng.uniform())"), "`b` is a text with more than 200 levels"),
    ];
    for (sandbox, words) in cases {
        let finished = sandbox.run("run e.toml");
        assert!(finished.code != Some(0) && finished.stderr.contains(words), "{finished:?}");
    }
}

#[test]
#[ignore = "needs R, and Python with pandas"]
fn a_selection_keeps_its_names_however_few_are_selected() {
    let in_r = "simulate <- function() {
        u <- c(x1 = runif(1), x2 = runif(1), x3 = runif(1))
        kept <- u[u > 0.5]
        list(u = u, b = kept, e = list(estimate = kept, truth = c(x3 = 3, x1 = 1, x2 = 2)))
    }";
    let in_python = "import pandas as pd
def simulate(rng):
    u = pd.Series(rng.uniform(size=3), ['x1', 'x2', 'x3'])
    kept = u[u > 0.5]
    return {'u': u, 'b': kept, 'e': {'estimate': kept, 'truth': {'x3': 3, 'x1': 1, 'x2': 2}}}";
    for sandbox in [r(in_r, 80, ""), python(in_python, 80, "")] {
        let results = sandbox.invariant_results();
        let rows = sandbox.export("");
        for (name, truth) in [("x1", 1.0), ("x2", 2.0), ("x3", 3.0)] {
            let draws = rows.numbers(&format!("u[{name}]")).into_iter();
            let kept: Vec<_> = draws.map(|u| u.filter(|&u| u > 0.5)).collect();
            assert_eq!(rows.numbers(&format!("b[{name}]")), kept);
            let kept: Vec<_> = kept.into_iter().flatten().collect();
            let bias = figure(&results, &format!("e[{name}]"), "bias");
            assert_eq!(bias["count"], kept.len());
            let mean = kept.iter().sum::<f64>() / kept.len() as f64;
            assert!((bias["value"].as_f64().unwrap() - (mean - truth)).abs() < 1e-12);
        }
    }
}

#[test]
#[ignore = "needs R"]
fn a_lone_element_gets_the_truth_of_its_own_name() {
    let selecting = "draw <- function() c(x1 = rnorm(1, 1), x2 = rnorm(1))
        select <- function(b) if (b[['x1']] > 1) b['x1'] else b\n";
    let cases = [
        ("draw", "[methods]\nm = 'select'\n[truth]\nx1 = 1\nx2 = 0", "m_x1"),
        ("function() list(b = select(draw()))", "[truth]\n'b[x1]' = 1\n'b*' = 0", "b[x1]"),
        ("function() list(b = unname(select(draw())))", "[truth]\n'b[1]' = 1\n'b*' = 0", "b[1]"),
    ];
    for (function, sections, outcome) in cases {
        let sandbox = r(&format!("{selecting}simulate <- {function}"), 60, sections);
        let results = sandbox.json("run e.toml");
        let [mean, bias] = ["mean", "bias"].map(|measure| figure(&results, outcome, measure));
        assert_eq!(bias["count"], 60);
        let [mean, bias] = [mean, bias].map(|figure| figure["value"].as_f64().unwrap());
        assert!((mean - 1.0 - bias).abs() < 1e-12, "{outcome}: {mean}, {bias}");
    }
}
