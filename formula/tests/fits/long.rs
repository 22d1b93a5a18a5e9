//! Studies with so many rows that they are computed in blocks, of which the last has one row.

use crate::cases::{CLOSED, ITERATIVE, common, read};
use crate::study::Study;

const ROWS: usize = 641;

/// `late` is aliased with the intercept in the first blocks, and `gone` drops whole blocks.
fn study(methods: &[&str], fits: &[&str], readers: &[&str], tolerance: f64) -> Study {
    let data = common(ROWS)
        + "
         late = as.numeric(1:n > 400)
         gone = ifelse(1:n < 200 | 1:n > 380 & 1:n < 520, NA, y)
         school = (1:n) %/% 50
         M = matrix(rnorm(64 * n), n)";
    let methods = methods.iter().map(|&method| method.into()).chain(read(fits, readers));
    Study { replicates: 2, ..Study::new(&data, methods.collect(), tolerance) }
}

pub(crate) fn closed_forms() -> Study {
    let methods = [
        "lm(y ~ x + w + d)",
        "lm(y ~ x + w + d, vcov = 'HC3')",
        "lm(y ~ x + late, vcov = 'HC1')",
        "lm(y ~ far + huge + tiny)",
        "lm(y ~ shifted + huge + tiny, vcov = 'HC2')",
        "lm(gone ~ xm + offset(o), weights = um, subset = w > 0, vcov = 'HC3')",
        "lm(y ~ x, weights = u0, cluster = g)",
        "lm(gone ~ x, cluster = school)",
        "lm(y ~ x + xm - xm, cluster = h)",
        "lm(ym ~ x, vcov = 'NW', lag = 4)",
        "lm(y ~ factor(school) + x, cluster = g)",
        "lm(y ~ I(0.5^(1:n)) + x)",
        "lm(y ~ M)",
        "lm(sqrt(1:n) ~ late, vcov = 'HC0')",
        "lm(y ~ x + I(2 * x))",
        "ivreg(y ~ x + d | z1 + z2 + d)",
        "ivreg(y ~ x + late | z1 + I(2 * z1) + z2 + late, vcov = 'HC1')",
        "ivreg(ym ~ shifted | z1 + um, weights = u0, cluster = school)",
        "anova(lm(y ~ x), lm(y ~ x + w + d))",
        "t.test(gone, far)",
        "t.test(y ~ d, var.equal = TRUE)",
        "t.test(xm, ym, paired = TRUE)",
        "wilcox.test(round(y, 1) ~ d, exact = FALSE)",
        "cor.test(1e6 + 1e-7 * x, y, method = 'spearman', exact = FALSE)",
        "oneway.test(ym ~ h)",
        "mean(ym, na.rm = TRUE) + sum(y[d == 1])",
        "min(y) * max(y[1:n < 300]) + any(x > 3)",
        "median(y) + quantile(x, 0.99, names = FALSE) + mean(y, 0.1)",
        "sd(cumsum(y)) + sum(diff(y)^2)",
        "sum(rank(-round(y), ties.method = 'first') * 1:n)",
    ];
    let fits = ["lm(y ~ far + late)", "lm(ym ~ x, weights = u0)", "ivreg(y ~ x | z1)"];
    study(&methods, &fits, &["fitted(FIT)", "residuals(FIT)", "sigma(FIT)"], CLOSED)
}

pub(crate) fn likelihoods() -> Study {
    let methods = [
        "glm(b ~ x + w + d + late, binomial)",
        "glm(b ~ x + d, binomial, vcov = 'HC3')",
        "glm(b ~ far + huge + tiny, binomial)",
        "glm(b ~ xm + offset(o), binomial('probit'), weights = um, vcov = 'HC2')",
        "glm(cbind(s, trials - s) ~ x, binomial, subset = trials > 0, cluster = school)",
        "glm(k ~ gone + offset(o), poisson, weights = u0, vcov = 'HC0')",
        "glm(k ~ M, poisson)",
        "glm(b * (1 - late) ~ x + late, binomial)",
        "anova(glm(b ~ x, binomial), glm(b ~ x + d, binomial))",
        "coxph(Surv(time, dead) ~ x + d)",
        "coxph(Surv(round(time, 4), dead) ~ x * d + w + late)",
        "coxph(Surv(round(time, 2), dead + 1) ~ gone + offset(o))",
        "coxph(Surv(coarse, dead) ~ x + d)",
        "coxph(Surv(coarse, dead) ~ x + d, ties = 'breslow')",
        "coxph(Surv(pmin(time, 1)) ~ far + huge + tiny, subset = w > 0)",
        "coxph(Surv(time, dead) ~ exp(3 * x) + offset(300 + 3 * o))",
        "anova(coxph(Surv(coarse, dead) ~ x), coxph(Surv(coarse, dead) ~ x + d))",
    ];
    let fits = [
        "glm(k ~ xm, poisson, weights = u0)",
        "coxph(Surv(time, dead) ~ x + d)",
        "coxph(Surv(coarse, dead) ~ xm + offset(o))",
    ];
    study(&methods, &fits, &["fitted(FIT)", "residuals(FIT)"], ITERATIVE)
}
