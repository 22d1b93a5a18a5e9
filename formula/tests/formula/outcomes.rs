//! What methods, truths, parameters and files give.

use serde_json::json;

use crate::support::cell;

#[test]
fn methods_name_their_outcomes() {
    let model = cell(
        "[data]\nx = 'rnorm(9)'\ny = 'rnorm(9)'
         [methods]
         ols = 'lm(y ~ x)'
         slope = 'coef(ols)[\"x\"]'
         ends = 'c(low = min(x), max(x))'
         positive = 'slope > 0'
         test = 't.test(x)'
         absent = 'if (FALSE) 1'",
    );
    let names = ["ols_intercept", "ols_x", "slope", "ends_low", "ends_2", "positive", "test"];
    assert_eq!(model.names(), names);
    let label = &model.model.labels()["ols_x"];
    assert_eq!((label.method.as_deref(), label.term.as_deref()), (Some("ols"), Some("x")));
    let rows = model.rows(0..100);
    let [_, ols, slope, _, _, positive, test] = &rows.outcomes[..] else { unreachable!() };
    assert_eq!(ols.value, slope.value);
    assert!(positive.value.is_empty() && test.flag.contains(&1.0));
    for i in 0..100 {
        assert_eq!(positive.flag[i], f64::from(slope.value[i] > 0.0));
        assert_eq!(test.flag[i], f64::from(test.p[i] <= 0.05));
    }
}

#[test]
fn a_written_record_gets_the_interval_of_its_se_and_df() {
    let rows = cell(
        "[data]\nx = 'rnorm(9)'
         [methods]
         test = 't.test(x)'
         own = 'c(estimate = mean(x), se = sd(x) / 3, df = 8, p = test$p.value)'
         wrong = 'c(estimate = 0, se = x[1])'
         first = 'x[1]'",
    )
    .rows(0..50);
    let [test, own, wrong, first] = &rows.outcomes[..] else { unreachable!() };
    assert_eq!((&test.p, &test.flag), (&own.p, &own.flag));
    for i in 0..50 {
        assert!(
            (test.lower[i] - own.lower[i]).abs() + (test.upper[i] - own.upper[i]).abs() < 1e-10
        );
        assert_eq!(wrong.value[i].is_nan(), first.value[i] < 0.0);
        assert_eq!(rows.failures_of(i as u64).count(), usize::from(first.value[i] < 0.0));
    }
}

#[test]
fn the_names_that_c_appends_are_ignored_or_are_terms() {
    let model = cell(
        "[data]\nx = 'rnorm(9)'\nfit = 'lm(rnorm(9) ~ x)'
         [methods]
         range = 'c(estimate = median(x), lower = quantile(x, 0.1), upper = quantile(x, 0.9))'
         normal = 'c(estimate = coef(fit), se = se(fit))'
         plain = 'c(p.one = 0.1, p.two = 0.2)'",
    );
    let names = ["range", "normal_intercept", "normal_x", "plain_p.one", "plain_p.two"];
    assert_eq!(model.names(), names);
    let rows = model.rows(0..1);
    let [range, _, slope, ..] = &rows.outcomes[..] else { unreachable!() };
    assert!(range.lower[0] < range.value[0] && range.value[0] < range.upper[0]);
    assert!(((slope.upper[0] - slope.value[0]) / slope.se[0] - 1.959964).abs() < 1e-6);
}

#[test]
fn a_name_outranks_a_term_and_a_term_a_pattern() {
    let model = cell(
        "[parameters]\nmu = 7
         [data]\nx = 'rnorm(9)'\ny = 'rnorm(9)'
         [methods]\na = 'lm(y ~ x)'\nb = 'lm(y ~ x)'\nmu = 'mean(y)'\nfree = 'sd(y)'\nsample = 'median(y)'
         [truth]\n'*_*' = 1\nx = 'mu - 5'\nb_x = 3\nmu = 'mu'\nsample = 'mean(y)'",
    );
    let truths: Vec<_> = model.model.outcomes().iter().map(|outcome| outcome.truth).collect();
    assert_eq!(truths, [Some(1.0), Some(2.0), Some(1.0), Some(3.0), Some(7.0), None, None]);
    let rows = model.rows(0..9);
    assert_eq!(rows.outcome("sample").unwrap().truth, rows.outcome("mu").unwrap().value);
}

#[test]
fn parameters_and_columns_are_variables() {
    let model = cell(
        "file = 'pilot.csv'
         [parameters]\nS = [[1, 2, 3], [4, 5, 6]]\nk = 1\nspare = 0
         [grid]\nk = [2, 3]
         [data]
         turned = 't(S)'
         row = 'S[k, ]'
         seen = 'response[treated]'
         gaps = 'c(response[2], Inf)'
         north = 'site == \"north\"'
         codes = 'as.numeric(factor(site))'
         [methods]\nm = 'sum(dose)'",
    );
    let expected = json!({
        "turned": [[1.0, 4.0], [2.0, 5.0], [3.0, 6.0]],
        "row": [4.0, 5.0, 6.0],
        "seen": [2.5, 3.5, 6.0],
        "gaps": [null, "Inf"],
        "north": [true, false, true, false],
        "codes": [2.0, 3.0, 2.0, 1.0],
    });
    assert_eq!(model.data(0), expected);
    assert_eq!(model.rows(0..2).outcomes[0].value, [15.0, 15.0]);
    assert_eq!(model.notices, ["no expression uses the parameter `spare`"]);
}

#[test]
fn the_identity_follows_all_that_can_change_a_row() {
    let base = "[parameters]\nk = 1\nv = [1, 2]\n[data]\nx = 'rnorm(2, k * v)'\n[methods]\nm = 'sum(x)'\n[truth]\nm = 3";
    let identity = |from: &str, to: &str| cell(&base.replace(from, to)).identity;
    let changes = [
        ("", ""),
        ("k = 1", "k = 2"),
        ("k = 1", "k = true"),
        ("[1, 2]", "[2, 1]"),
        ("[1, 2]", "[[1, 2]]"),
        ("[1, 2]", "{ a = 1, b = 2 }"),
        ("k * v", "k + v"),
        ("m = ", "n = "),
        ("m = 3", "m = 4"),
    ];
    let distinct: std::collections::HashSet<_> =
        changes.map(|(from, to)| identity(from, to)).into();
    assert_eq!(distinct.len(), changes.len());
    let as_grid = format!("{}\n[grid]\nk = [1.0, 5]", base.replace("k = 1\n", ""));
    assert_eq!(cell(&as_grid).identity, identity("", ""));
}
