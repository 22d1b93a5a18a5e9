# R: a function for one replicate, vectorised within it, under replicate().
source("protocol.R")
set.seed(1)
work <- commandArgs(trailingOnly = TRUE)

regression <- function(factors, fraction = FALSE) {
  design <- expand.grid(rep(list(c(-1, 1)), factors))
  if (fraction) design$generated <- Reduce(`*`, design)
  x <- unname(model.matrix(~ .^2, design))
  n <- nrow(x)
  m <- n + 1
  root <- chol(diag(0.5, n) + 0.5)
  weights <- qr.solve(x, diag(n))
  expected <- rowSums(x)
  once <- function() {
    errors <- matrix(rnorm(m * n), m, n) %*% root
    centre <- .colMeans(errors, m, n)
    ybar <- expected + centre
    weighted <- solve.default((crossprod(errors) - m * tcrossprod(centre)) / (m - 1), x, tol = 0)
    c(weights %*% ybar, solve.default(crossprod(weighted, x), crossprod(weighted, ybar), tol = 0))
  }
  serve(200, function() {
    mse <- rowMeans((replicate(200, once()) - 1)^2)
    c("ols_A mse" = mse[2], "egls_A mse" = mse[ncol(x) + 2])
  })
}

extremes <- function() {
  sample <- rnorm(4000)
  c("min mean" = min(sample), "max mean" = max(sample))
}

bootstrap <- function() {
  # Indexing by uniforms is several times as fast as sample().
  means <- .colMeans(rnorm(200)[runif(200 * 299, 1, 201)], 200, 299)
  bounds <- quantile(means, c(0.05, 0.95), names = FALSE)
  c("percentile coverage" = bounds[1] <= 0 && bounds[2] >= 0, "percentile width" = diff(bounds))
}

switch(work,
  case1 = regression(2),
  case2 = regression(4),
  case3 = regression(5, fraction = TRUE),
  extremes = serve(20, function() rowMeans(replicate(20, extremes()))),
  bootstrap = serve(20, function() rowMeans(replicate(20, bootstrap())))
)
