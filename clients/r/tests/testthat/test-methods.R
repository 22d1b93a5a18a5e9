test_that("methods are compared on listed cells", {
  in_new_folder()
  shrunk <- function(x, factor) list(estimate = factor * mean(x), se = sd(x) / sqrt(length(x)))
  study <- run(
    function(n, mu) rnorm(n, mu), replicates = 100, seed = 3,
    cells = data.frame(n = c(5, 20), mu = c(1.5, 0.5)),
    methods = list(half = list(shrunk, factor = 0.5), mean = mean),
    truth = list("*" = "mu"), summary = list(measures = "rmse", reference = "mean")
  )
  all <- rows(study)
  expect_identical(all$half, all$mean / 2)
  rmse <- subset(study$results, outcome == "half" & measure == "rmse")$value
  expect_equal(rmse, sqrt(as.vector(tapply((all$half - all$mu)^2, all$n, mean))), tolerance = 1e-12)
  expect_true("mse_ratio" %in% study$results$measure)
  expect_setequal(rows(study, layout = "long", cell = "n=5")$method, c("half", "mean"))
  expect_identical(command("run", folder = save(study, "saved"))$digest, study$digest)
})

test_that("expressions make a formula model, quoted or as texts", {
  in_new_folder()
  study <- run(data = alist(x = rnorm(n), y = 1 + beta * x + rt(n, 5)),
               methods = list(hc3 = "lm(y ~ x, vcov = 'HC3')"), truth = list(x = "beta"),
               grid = list(n = 20, beta = c(0, 0.3)), replicates = 300, seed = 4)
  writeLines(c(
    "replicates = 300", "seed = 4", "[model]", "kind = 'formula'",
    "[data]", "x = 'rnorm(n)'", "y = '1 + beta * x + rt(n, 5)'",
    "[methods]", "hc3 = \"lm(y ~ x, vcov = 'HC3')\"", "[truth]", "x = 'beta'",
    "[grid]", "n = [20]", "beta = [0, 0.3]"
  ), "formula.toml")
  expect_identical(study$digest, command("run", "formula.toml", "--store", "other")$digest)
})
