//! Calls that are refused before any work.

use crate::study::Study;

const DATA: &str = "x = rnorm(10)\ny = rnorm(10)\ng = rep(1:2, 5)\nshort = rnorm(4)";

#[test]
fn a_mistake_in_a_call_is_explained() {
    let cases = [
        ["lm(y)", "not a model formula"],
        ["lm(~ x)", "not a model formula"],
        ["lm(y ~ short)", "has 4 rows, and the response has 10"],
        ["lm(y ~ x, weights = short)", "has 4 rows"],
        ["lm(y ~ xx)", "`xx`"],
        ["lm(y ~ .)", "data frame"],
        ["lm(y ~ 2 * x)", "I()"],
        ["lm(y ~ x + y)", "both the response and a term"],
        ["lm(y ~ x | g)", "only ivreg()"],
        ["lm(y ~ x:offset(g))", "must be added"],
        ["lm(y ~ 0)", "no coefficient"],
        ["lm(y ~ factor(x > 0))", "random"],
        ["lm(y ~ factor(g), subset = g == 1)", "fewer than two levels"],
        ["lm(y ~ x, subset = g > 5)", "no rows"],
        ["lm(y ~ x, subset = sample(10))", "TRUE or FALSE"],
        ["lm(y ~ x, subset = c(-1, 2))", "negative indices"],
        ["lm(cbind(x, y) ~ g)", "must be a vector"],
        ["lm(y ~ cbind(a = x, a = g))", "two coefficients"],
        ["lm(y ~ matrix(x, 10, 30):matrix(g, 10, 30))", "more than 500 columns"],
        ["lm(y ~ x, data = g)", "`data`"],
        ["lm(y ~ x, vcov = 'HC4')", "'HC3'"],
        ["lm(y ~ x, vcov = 'NW')", "`lag`"],
        ["lm(y ~ x, lag = 2)", "Newey-West"],
        ["lm(y ~ x, cluster = g, vcov = 'HC3')", "'HC0' or 'HC1'"],
        ["glm(y ~ x)", "needs a family"],
        ["glm(y ~ x, Gamma)", "kind = \"r\""],
        ["glm(y ~ x, binomial('cloglog'))", "cloglog"],
        ["glm(y ~ x, poisson, vcov = 'NW')", "cannot be 'NW'"],
        ["ivreg(y ~ x)", "needs instruments"],
        ["ivreg(y ~ x + g | g)", "only 2 instruments"],
        ["ivreg(y ~ x + offset(g) | g)", "no offset"],
        ["ivreg(y ~ x | g, vcov = 'HC3')", "cannot be 'HC3'"],
        ["coxph(y ~ x)", "Surv()"],
        ["coxph(Surv(x, y, g) ~ x)", "kind = \"r\""],
        ["coxph(Surv(y, g) ~ x, weights = g)", "`weights`"],
        ["Surv(y, g)", "call of a fit"],
        ["coef(x)", "a fit"],
        ["predict(lm(y ~ x), newdata = g)", "`newdata`"],
        ["t.test(x, short, paired = TRUE)", "one length"],
        ["t.test(x[y > 0], y[x > 0], paired = TRUE)", "not selected alike"],
        ["t.test(y ~ x + g)", "one grouping variable"],
        ["t.test(x, conf.level = 95)", "between 0 and 1"],
        ["wilcox.test(x, y)", "exact = FALSE"],
        ["cor.test(x, y, method = 'kendall')", "exact = FALSE"],
        ["anova(lm(y ~ x))", "exactly two"],
        ["anova(lm(y ~ 1), lm(x ~ g))", "differ in their response"],
        ["anova(lm(y ~ x), lm(y ~ g))", "equally many"],
        ["anova(lm(y ~ 1), lm(y ~ x, vcov = 'HC1'))", "robust"],
    ];
    for [method, expected] in cases {
        let problem = Study::of(DATA, &[method]).check().err().map(|problem| problem.to_string());
        assert!(problem.as_ref().is_some_and(|p| p.contains(expected)), "{method}: {problem:?}");
    }
}

#[test]
fn a_formula_with_very_many_terms_is_refused_at_once() {
    let variables: Vec<_> = (1..=60).map(|k| format!("I(x^{k})")).collect();
    for side in [variables.join(" * "), format!("({})^60", variables.join(" + "))] {
        let problem = Study::of(DATA, &[&format!("lm(y ~ {side})")]).check().err().unwrap();
        assert!(problem.to_string().contains("more than 500 columns"), "{problem}");
    }
    let full = format!("({})", variables[..8].join(" * "));
    let method = format!("lm(y ~ {})", vec![full; 100].join(":"));
    let problem = Study::of(DATA, &[&method]).check().err().unwrap();
    assert!(problem.to_string().contains("steps"), "{problem}");
}
