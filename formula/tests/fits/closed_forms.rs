//! Results that algebra gives, which need no R.

use crate::study::{Answer, Study, rows};

const DATA: &str = "d = rep(0:1, c(18, 22))
    x = rnorm(40)
    z = x + rnorm(40)
    y = x + d + (1 + d) * rnorm(40)
    b = as.numeric(c(0, 1, runif(36) < 0.5, 0, 1))
    k = b + rpois(40, 3)
    p0 = mean(b[1:18])
    p1 = mean(b[19:40])
    v0 = var(y[1:18])
    v1 = var(y[19:40])";

/// Asserts that the two sides of each identity agree in every replicate.
fn assert_identities(identities: &[[&str; 2]], tolerance: f64) {
    let sides = identities.iter().flatten().map(|side| format!("sum({side})")).collect();
    let rows = rows(&*Study::new(DATA, sides, tolerance).model(), 0..20);
    for ([left, right], outcomes) in identities.iter().zip(rows.outcomes.chunks(2)) {
        for (a, b) in outcomes[0].value.iter().zip(&outcomes[1].value) {
            assert!((a - b).abs() <= tolerance * (1.0 + b.abs()), "{left} is {a}; {right} is {b}");
        }
    }
}

#[test]
fn a_fit_may_have_no_coefficients() {
    for n in [5, 600] {
        let data = format!("y = rpois({n}, 2)\nf = lm(y ~ 0, vcov = 'HC3')");
        let methods = [
            "sigma(f) - sqrt(mean(y^2))",
            "sigma(ivreg(y ~ 0 | seq_len(length(y)))) - sigma(f)",
            "sigma(lm(c(1, 2, 2) ~ 0)) - sqrt(3)",
            "max(abs(residuals(glm(y ~ 0, poisson), 'response') - (y - 1)))",
        ];
        let rows = rows(&*Study::of(&data, &methods).model(), 0..9);
        for (outcome, method) in rows.outcomes.iter().zip(methods) {
            assert!(outcome.value.iter().all(|gap| gap.abs() < 1e-12), "{method} with {n} rows");
        }
    }
}

/// So many rows are fetched ahead, and the rare NA gives only some batches weights other than 1.
#[test]
fn repeating_every_row_leaves_the_estimates() {
    let data = "x = rnorm(41)
                b = ifelse(runif(41) < 0.004, NA, runif(41) < plogis(x))
                time = rexp(41, exp(x))
                X = rep(x, 500)
                B = rep(b, 500)
                Time = rep(time, 500)";
    let methods = [
        "max(abs(coef(glm(B ~ X, binomial)) - coef(glm(b ~ x, binomial))))",
        "max(abs(se(glm(B ~ X, poisson)) * sqrt(500) - se(glm(b ~ x, poisson))))",
        "sum(coef(coxph(Surv(Time, B) ~ X, ties = 'breslow')) - coef(coxph(Surv(time, b) ~ x)))",
    ];
    let rows = rows(&*Study::of(data, &methods).model(), 0..24);
    for (outcome, method) in rows.outcomes.iter().zip(methods) {
        assert!(outcome.value.iter().all(|gap| gap.abs() < 1e-7), "{method}: {:?}", outcome.value);
    }
}

#[test]
fn least_squares_has_its_textbook_forms() {
    let identities = [
        ["coef(lm(y ~ x))['x']", "cov(x, y) / var(x)"],
        ["se(lm(y ~ 1))", "sd(y) / sqrt(40)"],
        ["coef(lm(y ~ 1, weights = k))", "sum(k * y) / sum(k)"],
        ["se(lm(y ~ d, vcov = 'HC2'))['d']", "sqrt(v0 / 18 + v1 / 22)"],
        ["se(lm(y ~ d, vcov = 'HC3'))['d']", "sqrt(v0 / 17 + v1 / 21)"],
        ["se(lm(y ~ 1, cluster = rep(1:8, 5)))", "sd(rowMeans(matrix(y, 8))) / sqrt(8)"],
        ["se(lm(y ~ x, vcov = 'NW', lag = 0))", "se(lm(y ~ x, vcov = 'HC0'))"],
        ["coef(ivreg(y ~ x | z))['x']", "cov(z, y) / cov(z, x)"],
        ["residuals(lm(y ~ x))^2", "39 * var(y) * (1 - cor(x, y)^2)"],
    ];
    assert_identities(&identities, 1e-12);
}

#[test]
fn a_shift_of_a_column_costs_only_its_own_digits() {
    let identities = [
        ["se(lm(y ~ I(1e5 + x), vcov = 'HC3'))[2]", "se(lm(y ~ x, vcov = 'HC3'))[2]"],
        ["se(lm(y ~ I(1e5 + x), cluster = k))[2]", "se(lm(y ~ x, cluster = k))[2]"],
        ["se(ivreg(y ~ I(1e5 + x) | z, vcov = 'HC1'))[2]", "se(ivreg(y ~ x | z, vcov = 'HC1'))[2]"],
        [
            "se(glm(k ~ I(1e5 + x), poisson, vcov = 'HC2'))[2]",
            "se(glm(k ~ x, poisson, vcov = 'HC2'))[2]",
        ],
    ];
    assert_identities(&identities, 1e-9);
    let identities = [
        ["coef(glm(k ~ I(1e8 + x), poisson))[2]", "coef(glm(k ~ x, poisson))[2]"],
        ["coef(coxph(Surv(k) ~ I(1e8 + x)))", "coef(coxph(Surv(k) ~ x))"],
    ];
    assert_identities(&identities, 1e-6);
}

#[test]
fn a_likelihood_for_two_groups_has_a_closed_form() {
    let identities = [
        ["coef(glm(b ~ d, binomial))['d']", "qlogis(p1) - qlogis(p0)"],
        ["se(glm(b ~ d, binomial))['intercept']", "1 / sqrt(18 * p0 * (1 - p0))"],
        ["coef(glm(b ~ d, binomial('probit')))['d']", "qnorm(p1) - qnorm(p0)"],
        ["coef(glm(k ~ d, poisson))['d']", "log(mean(k[d == 1]) / mean(k[d == 0]))"],
        ["se(glm(k ~ d, poisson))['d']", "sqrt(1 / sum(k[d == 1]) + 1 / sum(k[d == 0]))"],
        // With one time, Breslow's likelihood is Poisson's.
        ["coef(coxph(Surv(rep(1, 40), b) ~ d, ties = 'breslow'))", "log(p1 / p0)"],
        // The likelihood is r / (2 r + 1) / (r + 1), which is greatest at r = 1 / sqrt(2).
        ["coef(coxph(Surv(1:3 + runif(1)) ~ c(1, 0, 1)))", "-log(2) / 2 + 0 * p0"],
    ];
    assert_identities(&identities, 1e-7);
}

#[test]
fn tests_agree_with_their_equivalents() {
    let identities = [
        ["t.test(y ~ d)$stderr", "sqrt(v0 / 18 + v1 / 22)"],
        ["oneway.test(y ~ d)$p.value", "t.test(y ~ d)$p.value"],
        ["anova(lm(y ~ 1), lm(y ~ d))$F[2]", "t.test(y ~ d, var.equal = TRUE)$statistic^2"],
        ["cor.test(x, y)$statistic", "coef(lm(y ~ x))[2] / se(lm(y ~ x))[2]"],
        ["wilcox.test(k ~ d, exact = FALSE)$statistic", "sum(rank(k)[1:18]) - 171"],
    ];
    assert_identities(&identities, 1e-12);
}

#[test]
fn bad_data_fail_one_method_with_the_reason() {
    let cases = [
        ["lm(y ~ x + I(3 * x - 1))", "singular"],
        ["lm(y ~ I(x / d))", "infinite"],
        ["lm(y ~ I(1e200 * x))", "rescale"],
        ["lm(y ~ x, weights = x)", "weight is negative"],
        ["lm(y ~ x, subset = x > 99)", "not enough"],
        ["lm(y ~ x, cluster = c(NA, 2:40))", "no cluster"],
        ["lm(y ~ x + I(1:40 == 3), vcov = 'HC3')", "leverage"],
        ["glm(x > 0 ~ x, binomial)", "separated"],
        ["glm(b * d ~ x + d, binomial('probit'))", "separated"],
        ["glm(k * d ~ x + d, poisson)", "separated"],
        ["glm(k ~ x, binomial)", "outside 0 to 1"],
        ["glm(-k ~ x, poisson)", "count is negative"],
        ["coxph(Surv(exp(x)) ~ x)", "separated"],
        ["coxph(Surv(exp(y), b * d) ~ x + d)", "separated"],
        ["coxph(Surv(exp(y), 0 * b) ~ x)", "no events"],
        ["coxph(Surv(exp(y), 3 * b) ~ x)", "status"],
        ["coxph(Surv(d + 1, d) ~ I(x * (1 - d)))", "singular"],
        ["t.test(0 * x + 0.1)", "constant"],
        ["anova(lm(y ~ I(y + x / 99)), lm(y ~ d + z))", "not nested"],
        ["mean(fitted(glm(x > 0 ~ x, binomial)))", "separated"],
    ];
    let methods: Vec<_> = cases.iter().map(|[method, _]| *method).chain(["lm(y ~ x)"]).collect();
    let rows = rows(&*Study::of(DATA, &methods).model(), 0..20);
    for replicate in 0..20 {
        for (place, [method, reason]) in cases.iter().enumerate() {
            let Answer { numbers, failure } = Answer::of(&rows, place, replicate);
            assert!(failure.as_ref().is_some_and(|f| f.contains(reason)), "{method}: {failure:?}");
            assert!(numbers.iter().all(|number| number.2.is_nan()), "{method}: {numbers:?}");
        }
        let sound = Answer::of(&rows, cases.len(), replicate);
        assert!(sound.failure.is_none() && sound.numbers.iter().all(|n| n.2.is_finite()));
    }
}
