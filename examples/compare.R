# The functions of compare-r.toml. `generate` gives one replicate's data, and each method analyses
# them. A method may return a fit, a test, a number or a list of estimates.
generate <- function(n, df, beta) {
  x <- rnorm(n)
  data.frame(x = x, y = 1 + beta * x + rt(n, df))
}

fit_ols <- function(data) lm(y ~ x, data)

# Iteratively reweighted least squares, with Huber's estimate of the covariance.
fit_huber <- function(data, k) {
  design <- cbind(intercept = 1, x = data$x)
  fit <- lm.fit(design, data$y)
  for (step in 1:20) {
    scale <- mad(fit$residuals, center = 0)
    fit <- lm.wfit(design, data$y, pmin(1, k * scale / abs(fit$residuals)))
  }
  clipped <- pmax(-k * scale, pmin(k * scale, fit$residuals))
  df <- nrow(design) - 2
  variance <- sum(clipped^2) / df / mean(clipped == fit$residuals)^2
  list(estimate = fit$coefficients, se = sqrt(variance * diag(solve(crossprod(design)))), df = df)
}

fit_trimmed <- function(data, share) {
  size <- abs(residuals(lm(y ~ x, data)))
  lm(y ~ x, data[size <= quantile(size, 1 - share), ])
}
