# R: each formula study of ../../examples with the usual modelling functions, under replicate().
source("protocol.R")
set.seed(1)

# Whether each 95% interval holds the truth, from which the estimate is `miss` away.
covered <- function(miss, errors, df, outcomes) {
  setNames(abs(miss) <= qt(0.975, df) * errors, paste(outcomes, "coverage"))
}

# The error of one term of a likelihood fit, and whether its Wald interval holds the truth.
wald <- function(fit, method, term, truth) {
  outcome <- paste0(method, "_", term)
  miss <- coef(fit)[[term]] - truth
  c(setNames(miss, paste(outcome, "bias")), covered(miss, sqrt(vcov(fit)[term, term]), Inf, outcome))
}

welch <- function() {
  skewed <- function(n) rlnorm(n, sdlog = 0.5) - exp(0.125)
  small <- 2 * skewed(20)
  large <- skewed(40)
  c(
    "student rate" = t.test(small, large, var.equal = TRUE)$p.value < 0.05,
    "welch rate" = t.test(small, large)$p.value < 0.05
  )
}

robust <- function() {
  x <- rnorm(100)
  w <- rnorm(100, mean = x / 2)
  d <- rbinom(100, 1, 0.3)
  y <- 1 + 0.3 * x - w + d + exp(x / 2) * rt(100, df = 5)
  fit <- lm(y ~ x + w + d)
  errors <- sqrt(c(vcov(fit)["x", "x"], sandwich::vcovHC(fit, type = "HC3")["x", "x"]))
  covered(coef(fit)[["x"]] - 0.3, errors, 96, c("classical_x", "hc3_x"))
}

instruments <- function() {
  z <- matrix(rnorm(600), ncol = 3)
  shared <- rnorm(200)
  x <- 0.1 * rowSums(z) + shared
  y <- x + rnorm(200, mean = 0.8 * shared, sd = 0.6)
  tsls <- AER::ivreg(y ~ x | z)
  c(
    "ols_x bias" = coef(lm(y ~ x))[["x"]] - 1,
    covered(coef(tsls)[["x"]] - 1, sqrt(vcov(tsls)["x", "x"]), 198, "tsls_x")
  )
}

logit <- function() {
  x <- rnorm(200)
  w <- runif(200, min = -1)
  treated <- rep(c(0, 1), each = 100)
  y <- rbinom(200, 1, plogis(0.8 * x + 0.5 * w + 0.7 * treated - 1))
  wald(glm(y ~ x + w + treated, family = binomial), "logit", "treated", 0.7)
}

clusters <- function() {
  cluster <- rep(seq_len(20), each = 25)
  arm <- (sample(20) > 10)[cluster] + 0
  y <- rnorm(500, mean = rnorm(20, sd = sqrt(0.1))[cluster], sd = sqrt(0.9))
  fit <- lm(y ~ arm)
  errors <- sqrt(c(vcov(fit)[2, 2], sandwich::vcovCL(fit, cluster = cluster)[2, 2]))
  covered(coef(fit)[[2]], errors, c(498, 19), c("naive_arm", "clustered_arm"))
}

unit_root <- function() {
  walk <- cumsum(rnorm(101))
  c("tau mean" = summary(lm(diff(walk) ~ walk[-101]))$coefficients[2, 3])
}

survival <- function() {
  arm <- rbinom(200, 1, 0.5)
  age <- rnorm(200)
  event <- rexp(200, rate = 0.1 * exp(0.3 * age - 0.5 * arm))^(2 / 3)
  end <- runif(200, min = 2, max = 10)
  fit <- survival::coxph(survival::Surv(pmin(event, end), event <= end) ~ arm + age)
  wald(fit, "cox", "arm", -0.5)
}

study <- get(chartr("-", "_", commandArgs(trailingOnly = TRUE)))
serve(50, function() colMeans(do.call(rbind, replicate(50, study(), simplify = FALSE))))
