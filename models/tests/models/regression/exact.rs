//! Simulated measures against theory, and against an independent simulation.

use replicarlo_common::measure::Measure::{Bias, Coverage, Rate, Sd};

use super::{EVERYTHING, experiment};
use crate::support::{assert_near, measured, model, rows, summary};

/// Kleijnen and Annink's timing cases. With equal correlation rho, a slope by OLS or GLS has the
/// variance (1 - rho) / (n m), and EGLS multiplies that by (m - 2) / (m - 2 - n + Q).
#[test]
fn the_timing_cases_have_their_exact_variances() {
    let cases: [(_, f64, _); 3] = [
        ("factors = 2\nreplications = 5", 0.5 / 20.0, 1.0),
        ("factors = 4\nreplications = 17", 0.5 / 272.0, 1.5),
        ("factors = 6\ngenerators = ['F=ABCDE']\nreplications = 33", 0.5 / 1056.0, 31.0 / 21.0),
    ];
    for (design, variance, inflation) in cases {
        let keys = format!("{design}\nterms = 'interactions'\nrho = 0.5\nintervals = false");
        let summary = summary(&experiment(&keys), 50_000);
        for term in ["A", "A:B"] {
            assert_near(&summary, &format!("ols_{term}"), Sd, variance.sqrt());
            assert_near(&summary, &format!("egls_{term}"), Sd, (variance * inflation).sqrt());
            assert_near(&summary, &format!("egls_{term}"), Bias, 0.0);
        }
    }
}

#[test]
fn exact_methods_hold_their_levels() {
    let keys = "factors = 3\nreplications = 14\nrho = 0.6\ncorrelation = 'ar1'\nsd = [1, 1, 1, 1, 2, 2, 4, 8]";
    let summary =
        summary(&format!("alpha = 0.1\n{}", experiment(&format!("{keys}{EVERYTHING}"))), 100_000);
    for outcome in
        ["ols_intercept", "ols_C", "gls_intercept", "gls_C", "egls_rao_intercept", "egls_rao_C"]
    {
        assert_near(&summary, outcome, Coverage, 0.9);
    }
    assert_near(&summary, "rao", Rate, 0.1);
    assert!(measured(&summary, "cv_ols", Rate).0 < 0.1);
    let ((gls, gls_mcse), (egls, egls_mcse)) =
        (measured(&summary, "gls_B", Sd), measured(&summary, "egls_B", Sd));
    assert!((egls - gls * (12.0f64 / 8.0).sqrt()).abs() < 4.0 * libm::hypot(gls_mcse, egls_mcse));
}

/// The power is that of noncentral F(4, 21) with noncentrality 9.
#[test]
fn raos_test_has_its_exact_power() {
    let keys = "factors = 3\nreplications = 25\nrho = 0.5\nmisfit = 'A:B'\nmisfit_size = 0.15\ntests = ['rao']";
    assert_near(&summary(&experiment(keys), 100_000), "rao", Rate, 0.55493);
}

/// With n - Q = 1 the n statistics are one and the same.
#[test]
fn cross_validation_has_size_alpha_over_n_with_one_residual() {
    let keys = "factors = 2\nreplications = 6\nsd = [1, 2, 3, 4]\ntests = ['cv_ols']";
    assert_near(&summary(&experiment(keys), 200_000), "cv_ols", Rate, 0.05 / 4.0);
}

#[test]
fn egls_is_ols_in_a_saturated_design() {
    let keys =
        "factors = 2\nterms = 'interactions'\nreplications = 5\nrho = 0.5\nsd = [1, 2, 3, 4]";
    let rows = rows(&*model(&experiment(keys)), 0..100);
    let (ols, egls) = rows.outcomes.split_at(4);
    assert!(ols.iter().zip(egls).all(|(ols, egls)| ols.columns() == egls.columns()));
}

/// The sizes come from 20,000 replicates in NumPy, whose error counts beside ours.
#[test]
fn the_validation_study_has_the_sizes_simulated_elsewhere() {
    let sizes = [
        ("normal", 0.0, [0.051, 0.035, 0.054]),
        ("normal", 0.9, [0.050, 0.026, 0.028]),
        ("lognormal", 0.0, [0.098, 0.081, 0.100]),
        ("lognormal", 0.9, [0.268, 0.164, 0.162]),
    ];
    for (errors, rho, sizes) in sizes {
        let keys = format!(
            "factors = 3\nsd = [1, 1, 1, 1, 2, 2, 4, 8]\nreplications = 25\nerrors = '{errors}'\n\
             rho = {rho}\nmethods = []\ntests = ['rao', 'cv_ols', 'cv_egls']"
        );
        let summary = summary(&experiment(&keys), 100_000);
        for (test, size) in ["rao", "cv_ols", "cv_egls"].into_iter().zip(sizes) {
            let (rate, mcse) = measured(&summary, test, Rate);
            let error = (mcse * mcse + size * (1.0 - size) / 20_000.0).sqrt();
            assert!((rate - size).abs() < 4.0 * error, "{test}, {errors}, rho = {rho}: {rate}");
        }
    }
}
