//! What fails in one replicate is counted there, and touches nothing else.

use replicarlo_common::rows::Rows;

use crate::support::{bits, cell};

fn values<'a>(rows: &'a Rows, name: &str) -> &'a [f64] {
    &rows.outcome(name).unwrap().value
}

fn failures(rows: &Rows, replicate: usize) -> Vec<(Option<&str>, &str)> {
    rows.failures_of(replicate as u64).collect()
}

#[test]
fn an_invalid_parameter_in_the_data_fails_its_replicates_alone() {
    let with = |shape: &str| {
        let data = format!("[data]\ns = 'rnorm(1, 1)'\ny = 'rgamma(9, {shape})'");
        cell(&format!("{data}\n[methods]\ns = 's'\nm = 'mean(y)'"))
    };
    let (model, valid) = (with("s"), with("abs(s)").rows(0..200));
    let rows = model.rows(0..200);
    assert!(rows.failures.len() > 10);
    for (replicate, &s) in values(&valid, "s").iter().enumerate() {
        let found = [values(&rows, "s")[replicate], values(&rows, "m")[replicate]];
        if s < 0.0 {
            let [(None, message)] = failures(&rows, replicate)[..] else { panic!("{replicate}") };
            assert!(message.starts_with("in `y`: rgamma() has an invalid parameter"), "{message}");
            assert_eq!(bits(&found), bits(&[f64::NAN; 2]));
            let data = model.data(replicate as u64);
            assert!(data["s"] == s && data["y"][0].is_null());
        } else {
            assert_eq!(
                (found, failures(&rows, replicate)),
                ([s, values(&valid, "m")[replicate]], vec![])
            );
        }
    }
}

#[test]
fn a_failure_in_a_method_spares_the_others() {
    let rows = cell(
        "[data]\nk = 'rpois(1, 1)'\nx = 'c(5, 6)'
         [methods]\nk = 'k'\npicked = 'x[k]'\ntwice = 'ifelse(is.na(picked), 0, 2 * picked)'",
    )
    .rows(0..100);
    assert!(rows.failures.is_empty() && rows.by_method.len() == 2);
    for (replicate, &k) in values(&rows, "k").iter().enumerate() {
        let expected = [f64::NAN, 10.0, 12.0].get(k as usize).copied().unwrap_or(0.0);
        assert_eq!(bits(&[values(&rows, "twice")[replicate]]), bits(&[expected]));
        let both = ["picked", "twice"].map(|method| (Some(method), "a random index is below 1"));
        assert_eq!(failures(&rows, replicate), if k == 0.0 { &both[..] } else { &[] });
    }
}

#[test]
fn a_fit_under_data_fails_only_what_depends_on_it() {
    let rows = cell(
        "[data]\nx = 'rbinom(4, 1, 0.3)'\ny = 'rnorm(4)'\nfit = 'lm(y ~ x)'
         again = 'rnorm(4, fitted(fit), sigma(fit))'
         [methods]\nones = 'sum(x)'\nboot = 'mean(again)'\n[truth]\nones = 'coef(fit)[1]'",
    )
    .rows(0..100);
    assert!(rows.failures.is_empty() && rows.by_method["boot"].failures.len() > 10);
    for (replicate, &ones) in values(&rows, "ones").iter().enumerate() {
        let is_singular = ones == 0.0 || ones == 4.0;
        assert_eq!(values(&rows, "boot")[replicate].is_nan(), is_singular);
        assert_eq!(rows.outcomes[0].truth[replicate].is_nan(), is_singular);
        assert_eq!(rows.warnings_of(replicate as u64).count(), usize::from(is_singular));
        for (method, message) in failures(&rows, replicate) {
            assert!(is_singular && method == Some("boot"));
            assert!(message.starts_with("in `fit`: ") && message.contains("singular"), "{message}");
        }
    }
}

#[test]
fn a_vector_that_r_would_shorten_is_not_used_whole() {
    let rows = cell(
        "[data]\nx = 'ifelse(runif(3) < 0.2, NA, 1:3)'
         [methods]\ngaps = 'sum(is.na(x))'\nweighted = 'sum(sort(x) * 1:3)'\nq = 'quantile(x, 0.5)'",
    )
    .rows(0..50);
    assert!(values(&rows, "gaps").contains(&1.0));
    for (replicate, &gaps) in values(&rows, "gaps").iter().enumerate() {
        assert_eq!(failures(&rows, replicate).len(), if gaps > 0.0 { 2 } else { 0 });
        assert_eq!(values(&rows, "weighted")[replicate] == 14.0, gaps == 0.0);
    }
}

#[test]
fn a_draw_within_a_fit_fails_the_same_replicates_whatever_reads_it() {
    for entry in ["lm(rnorm(9, 0, rnorm(1, 1)) ~ x)", "t.test(rnorm(9, 0, rnorm(1, 1)))"] {
        let with = |method: &str| {
            let data = format!("[data]\nx = 'rnorm(9)'\nf = '{entry}'");
            cell(&format!("{data}\n[methods]\na = 'mean(x)'\n{method}")).rows(0..70)
        };
        let (alone, beside) = (with(""), with("b = 'f'"));
        assert!(!alone.failures.is_empty());
        assert_eq!(bits(values(&alone, "a")), bits(values(&beside, "a")));
    }
}

#[test]
fn a_status_is_coded_before_a_subset_is_taken() {
    let fit = "coxph(Surv(rexp(8), rep(1:2, 4)) ~ rnorm(8), subset = rep(c(TRUE, FALSE), 4))";
    let rows = cell(&format!("[methods]\ncensored = '{fit}'")).rows(0..5);
    let failures = &rows.by_method["censored"].failures;
    assert!(failures.len() == 5 && failures[0].text.contains("no events"), "{failures:?}");
}
