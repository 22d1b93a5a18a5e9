//! The studies that R recomputes, and whose bits must not depend on their lanes.

use crate::long;
use crate::study::Study;

pub(crate) const CLOSED: f64 = 1e-8;
pub(crate) const ITERATIVE: f64 = 1e-6;

/// Variables of `n` rows, with heteroskedastic errors.
///
/// R's sandwich multiplies out matrices and so keeps only five digits with `far`. It gets `shifted`,
/// and `closed_forms` tests ours with the larger shift.
pub(crate) fn common(n: usize) -> String {
    format!(
        "n = {n}
         x = rnorm(n)
         w = 0.5 * x + runif(n)
         d = as.numeric(runif(n) < 0.4)
         o = rnorm(n, 0, 0.3)
         u = 0.2 + 2 * runif(n)
         u0 = u * (runif(n) < 0.8)
         g = rep(1:6, length.out = n)
         h = ceiling(5 * runif(n)) / 10
         y = 1 + x - w + d + exp(x / 2) * rnorm(n)
         xm = ifelse(runif(n) < 0.03, NA, x)
         ym = ifelse(runif(n) < 0.03, NA, y)
         um = ifelse(runif(n) < 0.03, NA, u)
         far = 1e5 + x
         shifted = 100 + x
         huge = 1e12 * w
         tiny = 1e-11 * d
         z1 = x + rnorm(n)
         z2 = x + w + rnorm(n)
         b = as.numeric(runif(n) < plogis(0.8 * x - 0.5 * d))
         trials = floor(6 * runif(n))
         s = rbinom(n, trials, plogis(0.5 * x))
         k = rpois(n, exp(0.5 + 0.5 * x + o))
         time = rexp(n) / exp(0.5 * x - 0.5 * d)
         coarse = ceiling(3 * time)
         dead = runif(n) < 0.7"
    )
}

/// Each of `calls` with each of `options` in place of its last parenthesis.
fn crossed(calls: &[&str], options: &[&str]) -> Vec<String> {
    let with = |call: &str, option| format!("{}{option})", &call[..call.len() - 1]);
    calls.iter().flat_map(|call| options.iter().map(|option| with(call, option))).collect()
}

/// Sums that depend on every number that `readers` give for each of `fits`, and on its place.
pub(crate) fn read(fits: &[&str], readers: &[&str]) -> Vec<String> {
    let sum = |fit: &str, reader: &str| {
        let values = reader.replace("FIT", fit);
        if ["xm", "ym", "um", "subset = d"].iter().any(|m| fit.contains(m)) {
            format!("sum(exp({values} / 9))")
        } else {
            format!("sum(cumsum({values})^2)")
        }
    };
    fits.iter().flat_map(|fit| readers.iter().map(|reader| sum(fit, reader))).collect()
}

const HC: [&str; 5] = ["", ", vcov = 'HC0'", ", vcov = 'HC1'", ", vcov = 'HC2'", ", vcov = 'HC3'"];
const CLUSTERED: [&str; 5] = [
    ", cluster = g",
    ", cluster = h",
    ", cluster = ~g, vcov = 'HC0'",
    ", cluster = factor(h), vcov = 'HC1'",
    ", cluster = 1:n",
];
const NEWEY_WEST: [&str; 3] =
    [", vcov = 'NW', lag = 0", ", vcov = 'NW', lag = 4", ", vcov = 'NW', lag = 70"];

pub(crate) fn least_squares() -> Study {
    let calls = [
        "lm(y ~ x + w + d)",
        "lm(y ~ x + w, weights = u)",
        "lm(y ~ x + w, weights = u0)",
        "lm(ym ~ xm + w + offset(o), weights = um, subset = w > 0)",
        "lm(y ~ x, subset = g != 2, offset = o)",
        "lm(y ~ shifted + huge + tiny)",
        "lm(y ~ factor(g) + sqrt(1:n))",
        "lm(ym ~ factor(1:n %% 5), weights = 1:n)",
        "lm(y ~ 1)",
        "lm(y ~ g + xm)",
    ];
    Study::new(&common(41), crossed(&calls, &[&HC[..], &CLUSTERED, &NEWEY_WEST].concat()), CLOSED)
}

pub(crate) fn model_formulas() -> Study {
    let data = common(60)
        + "
         X = matrix(c(x, w), n)
         M = matrix(rnorm(3 * n), n)
         a = rep(c(10, 2, 2, 10, 2), 12)
         gap = c(NA, 2:n)";
    let sides = [
        "x * w",
        "w:x + x",
        "x * w * d",
        "x * w * d - x:w:d",
        "(x + w + d)^2",
        "(x + w):(d + o)",
        "x / w",
        "x + w - w",
        "x + xm - xm",
        "x - 1",
        "0 + x + w",
        "-1 + x",
        "x - 1 + 1",
        "x + I(x^2) + log(u) + I((x + 1) * w / 2)",
        "pmin(x, 0.5) + x[n:1] + c(NA, head(y, -1))",
        "X",
        "M + d",
        "cbind(x, w)",
        "far + huge + tiny",
        "I(2000 + x) + I((2000 + x)^2 / 1e6 + w)",
        "X:d + M[, 2]",
        "cbind(one = x, two = w^2)",
        "matrix(x)",
        "I(x > 0) + w",
        "(x > 0) * w",
        "dead - 1",
        "x + dead + I(w > 0.5) - 1",
        "factor(g)",
        "factor(g) - 1",
        "x + factor(g) + factor(a) - 1",
        "factor(g) * x",
        "factor(g):x",
        "x + factor(a):x",
        "factor(a) / x",
        "factor(a) * factor(g %% 3)",
        "factor(a):factor(g %% 3) - 1",
        "factor(a) + factor(a):factor(g %% 3)",
        "x:w + x:factor(a)",
        "factor(a):X",
        "factor(pmin(1:n, 2) + (1:n > 30)) + gap",
        "x + offset(o) + offset(w)",
        "factor(g), subset = g > 2",
        "x, subset = -(1:5)",
        "x, subset = c(1:20, 3, 3, 0)",
        "x, subset = xm > -1",
    ];
    let mut methods: Vec<_> = sides.iter().map(|side| format!("lm(y ~ {side})")).collect();
    methods.extend(
        ["lm(log(u) + y ~ x)", "lm(y > 1 ~ x)", "coef(lm(y ~ x * w * d))[6]"].map(Into::into),
    );
    Study::new(&data, methods, CLOSED)
}

pub(crate) fn instruments() -> Study {
    let calls = [
        "ivreg(y ~ x | z1)",
        "ivreg(y ~ x + d | z1 + z2 + d)",
        "ivreg(y ~ x + w | z1 * z2 + factor(g), weights = u)",
        "ivreg(ym ~ xm | z1 + um, weights = u0, subset = w > 0)",
        "ivreg(y ~ shifted + tiny | huge + z1 + tiny)",
        "ivreg(y ~ x - 1 | z1 + I(2 * z1) + z2)",
        "ivreg(y ~ g | I(g^2))",
    ];
    Study::new(&common(41), crossed(&calls, &[&HC[..3], &CLUSTERED].concat()), CLOSED)
}

pub(crate) fn generalised() -> Study {
    let calls = [
        "glm(b ~ x + w + d, binomial)",
        "glm(b ~ x + w + d + o + z1 + z2, family = binomial())",
        "glm(b ~ x + d, binomial('probit'))",
        "glm(k ~ x + d + offset(o), poisson)",
        "glm(b ~ xm + offset(o), binomial(link = probit), weights = um, subset = w > 0)",
        "glm(cbind(s, trials - s) ~ x, 'binomial', weights = u, subset = trials > 0)",
        "glm(s / trials ~ x, binomial, weights = trials)",
        "glm(k ~ xm + factor(g), poisson(link = 'log'), weights = u0)",
        "glm(dead ~ factor(g %% 2), binomial)",
        "glm(b ~ shifted + huge + tiny, binomial)",
    ];
    let mut methods = crossed(&calls, &[&HC[..], &CLUSTERED[..4]].concat());
    methods.extend(
        [
            "glm(cbind(s, trials - s) ~ x, binomial('probit'))",
            "glm(round(exp(12 + 2 * x + o)) ~ x, poisson)",
            "glm(k ~ 1, poisson, offset = 20 + o)",
            "glm(b ~ x - 1, binomial, offset = 3 + 4 * o)",
            "glm(b ~ exp(4 * x), binomial)",
            "glm(k ~ far + huge + tiny, poisson)",
            "glm(b ~ far + huge + tiny, binomial)",
            "glm(b ~ far + huge, binomial('probit'))",
        ]
        .map(Into::into),
    );
    Study::new(&common(61), methods, ITERATIVE)
}

pub(crate) fn survival() -> Study {
    let calls = [
        "coxph(Surv(time, dead) ~ x + d)",
        "coxph(Surv(coarse, dead) ~ x * d + factor(g))",
        "coxph(Surv(round(time, 2), dead + 1) ~ x)",
        "coxph(Surv(coarse + 1e-10 * u, event = dead) ~ x - 1)",
        "coxph(Surv(coarse) ~ xm + offset(o), subset = w > 0)",
        "coxph(Surv(time, ifelse(is.na(ym), NA, dead)) ~ xm + um)",
        "coxph(Surv(1e6 * time, dead) ~ far + huge + tiny)",
        "coxph(Surv(time, dead) ~ g)",
        "coxph(Surv(time, dead) ~ exp(3 * x) + offset(300 + 3 * o))",
    ];
    Study::new(&common(50), crossed(&calls, &["", ", ties = 'breslow'"]), ITERATIVE)
}

pub(crate) fn linear_readers() -> Study {
    let fits = [
        "lm(y ~ x + w)",
        "lm(y ~ far + offset(o), weights = u0)",
        "lm(ym ~ xm, weights = um, vcov = 'HC1')",
        "lm(y ~ x, subset = d == 1)",
        "lm(y ~ x, subset = g > 2)",
    ];
    let readers =
        ["coef(FIT)", "se(FIT)", "sigma(FIT)", "fitted(FIT)", "predict(FIT)", "residuals(FIT)"];
    let mut methods = read(&fits, &readers);
    methods.extend(read(&fits, &["resid(FIT, 'pearson')", "residuals(FIT, type = 'deviance')"]));
    methods.extend(read(&["ivreg(y ~ x | z1)", "ivreg(ym ~ x | z1, weights = u0)"], &readers));
    methods.extend(
        [
            "lm(y ~ fitted(lm(x ~ z1 + z2)))",
            "lm(y ~ x, weights = 1 / exp(fitted(lm(log(residuals(lm(y ~ x))^2) ~ x))))",
            "coef(lm(y ~ x))['x'] / se(lm(y ~ x, vcov = 'HC3'))['x']",
            "anova(lm(y ~ x), lm(y ~ x + w + d))",
            "anova(lm(y ~ x * factor(g), weights = u0), lm(y ~ x, weights = u0))",
            "anova(lm(ym ~ 0), lm(ym ~ far))",
            "anova(lm(y ~ 1), lm(y ~ xm))",
            "anova(lm(y ~ x), lm(y ~ x + w))$F[2]",
            "ivreg(y ~ far + tiny | huge + z1 + tiny)",
            "coefficients(lm(y ~ x))[2]",
        ]
        .map(Into::into),
    );
    Study::new(&common(37), methods, CLOSED)
}

pub(crate) fn likelihood_readers() -> Study {
    let fits = [
        "glm(b ~ x + offset(o), binomial, weights = u0)",
        "glm(cbind(s, trials - s) ~ xm, binomial('probit'))",
        "glm(k ~ x, poisson, weights = u0)",
    ];
    let readers = [
        "sigma(FIT)",
        "fitted(FIT)",
        "predict(FIT)",
        "predict(FIT, type = 'response')",
        "residuals(FIT)",
        "residuals(FIT, 'pearson')",
        "residuals(FIT, 'working')",
        "residuals(FIT, 'response')",
    ];
    let mut methods = read(&fits, &readers);
    let fits =
        ["coxph(Surv(coarse, dead) ~ x + d + offset(o))", "coxph(Surv(time, dead) ~ xm * d)"];
    let readers = ["fitted(FIT)", "predict(FIT)", "predict(FIT, type = 'risk')", "residuals(FIT)"];
    methods.extend(read(&fits, &readers));
    methods.extend(
        [
            "lm(y ~ b, weights = ifelse(b == 1, 1, 0.5) / fitted(glm(b ~ x, binomial)), vcov = 'HC0')",
            "anova(glm(b ~ x, binomial), glm(b ~ x + w + d, binomial))",
            "anova(glm(k ~ x * d, poisson), glm(k ~ 1, poisson), test = 'LRT')",
            "anova(coxph(Surv(coarse, dead) ~ x), coxph(Surv(coarse, dead) ~ x + d))",
            "anova(coxph(Surv(time, dead) ~ 1), coxph(Surv(time, dead) ~ x))",
        ]
        .map(Into::into),
    );
    Study::new(&common(53), methods, ITERATIVE)
}

const SIDES: [&str; 3] = ["", ", alternative = 'less'", ", alternative = 'g'"];

pub(crate) fn tests() -> Study {
    let samples = [
        "(x)",
        "(ym, mu = 0.5)",
        "(x, head(y, 9))",
        "(round(xm), round(ym), mu = -1)",
        "(round(xm), round(ym), paired = TRUE)",
        "(y[d == 1], y[d == 0])",
        "(x[d == 1], ym[d == 1], paired = TRUE, mu = 0.1)",
        "(ym ~ d)",
        "(y ~ dead, subset = w > 0)",
        "(y ~ factor(g > 3))",
        "(far, 1e5 + w)",
    ];
    let calls = |name: &str| samples.map(|samples| format!("{name}{samples}"));
    let with = |calls: &[String], options: &[&str]| {
        crossed(&calls.iter().map(String::as_str).collect::<Vec<_>>(), options)
    };
    let mut methods = with(&calls("t.test"), &["", ", var.equal = TRUE, conf.level = 0.8"]);
    methods.extend(with(&calls("wilcox.test"), &[", exact = FALSE", ", exact = F, correct = F"]));
    let pairs = ["x, y", "round(xm), round(ym)", "x[d == 0], y[d == 0]", "far, huge"];
    let ranked = [", method = 'spearman', exact = FALSE", ", method = 'k', exact = FALSE"];
    let pairs = pairs.map(|pair| format!("cor.test({pair})"));
    methods.extend(with(&pairs, &["", ", conf.level = 0.9", ranked[0], ranked[1]]));
    let mut methods = with(&methods, &SIDES);
    let layouts = ["y ~ g", "ym ~ factor(h)", "far ~ d", "round(y) ~ g, subset = w > -0.5"];
    let layouts = layouts.map(|layout| format!("oneway.test({layout})"));
    methods.extend(with(&layouts, &["", ", var.equal = TRUE"]));
    let fields = ["p.value", "statistic", "parameter", "stderr", "estimate[2]", "conf.int[1]"];
    methods.extend(fields.map(|field| format!("t.test(x, y)${field}")));
    methods.extend(["cor.test(x, y)$estimate", "oneway.test(y ~ g)$parameter[2]"].map(Into::into));
    Study::new(&common(33), methods, CLOSED)
}

/// So few rows that many replicates are singular or have no test.
pub(crate) fn tiny_samples() -> Study {
    let mut methods = crossed(&["lm(y ~ x + d)", "lm(ym ~ d, subset = u0 > 0)"], &HC);
    methods.extend(
        [
            "lm(y ~ x + w + z1)",
            "lm(y ~ x + w + z1 + z2)",
            "lm(y ~ x + I(2 * x))",
            "lm(y ~ x, cluster = d)",
            "lm(y ~ x, vcov = 'NW', lag = 2)",
            "ivreg(y ~ x | d)",
            "t.test(y[d == 1])",
            "t.test(y[d == 1], y[d == 0])",
            "t.test(y ~ d, var.equal = TRUE)",
            "t.test(y ~ h)",
            "t.test(d + 1, b + 1)",
            "wilcox.test(d, b, exact = FALSE)",
            "wilcox.test(y[d == 1], y[d == 0], exact = FALSE)",
            "cor.test(x, d)",
            "cor.test(x[dead], y[dead])",
            "oneway.test(y ~ d)",
            "oneway.test(y ~ d, var.equal = TRUE)",
        ]
        .map(Into::into),
    );
    Study { replicates: 48, ..Study::new(&common(5), methods, CLOSED) }
}

/// So few rows that many replicates are separated, wholly or in part.
pub(crate) fn separation() -> Study {
    let methods = [
        "glm(b ~ x, binomial)",
        "glm(b ~ x + d, binomial)",
        "glm(b ~ x + d, binomial('probit'))",
        "glm(b ~ d - 1, binomial)",
        "glm(k * b ~ x + d, poisson)",
        "coxph(Surv(time, dead) ~ x + d)",
        "coxph(Surv(coarse, b) ~ d)",
    ];
    Study {
        replicates: 64,
        vague: 1e5,
        ..Study::new(&common(9), methods.map(Into::into).into(), ITERATIVE)
    }
}

pub(crate) const ALL: [fn() -> Study; 12] = [
    least_squares,
    model_formulas,
    instruments,
    generalised,
    survival,
    linear_readers,
    likelihood_readers,
    tests,
    tiny_samples,
    separation,
    long::closed_forms,
    long::likelihoods,
];
