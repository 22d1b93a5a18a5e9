largest <- function(n) list(largest = max(rnorm(n)))

test_that("a function gives the rows of a plain loop and the bits of the JSON", {
  in_new_folder()
  set.seed(5)
  before <- .Random.seed
  study <- run(largest, replicates = 200, seed = 1, grid = list(n = c(10, 30)))
  expect_identical(.Random.seed, before)
  expected <- lapply(c(10, 30), function(n) plain_loop(function() max(rnorm(n)), 200, 1))
  expect_identical(rows(study)$largest, unlist(expected))
  printed <- command("results", "study")
  columns <- c("outcome", "measure", "value", "mcse")
  expect_identical(study$results[columns], printed$results[columns])
  expect_identical(study$digest, printed$digest)
  expect_named(study$failures, c("n", "message", "count", "first_replicate"))
  expect_output(print(study), study$digest)
  expect_match(readLines(report(study, "study.html")), "<svg", all = FALSE)
  expect_match(repr::repr_html(study), "<svg")
  expect_identical(command("run", folder = save(study, "saved"))$digest, study$digest)
})

test_that("a file runs with overrides, and is loaded and saved", {
  in_new_folder()
  writeLines(c("replicates = 5", "seed = 2", "[model]", "kind = 'extremes'", "n = 3"), "e.toml")
  study <- run("e.toml", replicates = 700, seed = 1e5, store = "s", recompute = TRUE)
  printed <- command("run", "e.toml", "--replicates=700", "--seed=100000")
  expect_identical(study$digest, printed$digest)
  loaded <- load("e", store = "s", measure = c("mean", "sd"))
  expect_setequal(loaded$results$measure, c("mean", "sd"))
  expect_identical(command("run", folder = save(loaded, "saved"))$digest, study$digest)
  expect_error(run("e.toml", grid = list(n = 1)), "`grid` cannot override a file")
})

test_that("numbers are written and read with all their bits", {
  set.seed(1)
  numbers <- c(rnorm(50000) * 10^runif(50000, -30, 30), 0.1, 1e15 + 0.5, 2^53, 2^63, 5e-324)
  expect_identical(typed(number_texts(numbers)), numbers)
  expect_identical(number_texts(c(0.1, 1e5, -Inf)), c("0.1", "100000", "-inf"))
})

test_that("texts stay texts, and infinities are kept", {
  in_new_folder()
  labels <- c("007", "NA", "=1+1", "a \"b\",\\ \u00e9")
  study <- suppressWarnings(run(function(label) list(x = Inf, `-y` = runif(1)), replicates = 5,
                                seed = 1, grid = list(label = labels)))
  expect_identical(unique(study$results$label), labels)
  expect_identical(unique(rows(study)$label), labels)
  expect_identical(unique(rows(study)$x), Inf)
  expect_true("-y" %in% study$results$outcome)
})

test_that("numbers stay numbers under the names of other layouts' texts", {
  in_new_folder()
  study <- run(function(error) list(outcome = error, u = runif(1)), replicates = 2, seed = 1,
               grid = list(error = c(0.5, 1)))
  expect_identical(unique(study$results$error), c(0.5, 1))
  expect_identical(unique(rows(study)$outcome), c(0.5, 1))
})

test_that("files, matrices and data frames arrive as they are", {
  in_new_folder()
  writeLines(c("x", "100", "200"), "x.csv")
  total <- function(sigma, pilot, shift) {
    det(sigma) + sum(pilot$x) + shift + sum(read.csv("x.csv")$x) + runif(1)
  }
  study <- run(total, replicates = 3, seed = 1, files = "x.csv",
               parameters = list(sigma = diag(2), pilot = data.frame(x = 1:4), shift = 1000))
  expect_identical(floor(rows(study)$value), rep(1311, 3))
})

test_that("errors are conditions with the user's traceback", {
  in_new_folder()
  helper <- function(x) stop("no good")
  expect_error(run(function() helper(1), replicates = 100, seed = 1),
               "helper\\(1\\).*no good", class = "replicarlo_error")
  expect_error(run(largest, replicates = 9, seed = 1, gird = list(n = 1)),
               "did you mean `grid`", class = "replicarlo_experiment_error")
  expect_error(run(largest, replicates = 9, seed = 1, grid = list(n = c(1, NA))),
               "grid\\$n has a missing value")
  old <- options(replicarlo.binary = "/gone/replicarlo")
  on.exit(options(old), add = TRUE)
  expect_error(load("study"), "cannot find the program.*cargo install")
})

test_that("failures and notices are warnings", {
  in_new_folder()
  fragile <- function() if (runif(1) < 0.2) stop("unlucky") else runif(1)
  expect_warning(study <- run(fragile, replicates = 100, seed = 1), "unlucky",
                 class = "replicarlo_warning")
  expect_identical(study$failures$count, sum(plain_loop(function() runif(1), 100, 1) < 0.2))
  expect_warning(run(model = list(kind = "regression", factors = 2), replicates = 9, seed = 1,
                     grid = list(replications = c(3, 9))), "egls")
})

test_that("progress shows in a notebook", {
  in_new_folder()
  old <- options(jupyter.in_kernel = TRUE)
  on.exit(options(old), add = TRUE)
  expect_output(run(largest, replicates = 50, seed = 1, grid = list(n = 2)), "%  0 of 50")
})

test_that("save() and load() still serve workspaces", {
  in_new_folder()
  x <- 1
  y <- 2
  save(x, y, file = "x.RData")
  rm(x, y)
  expect_identical(load("x.RData"), c("x", "y"))
  expect_identical(x + y, 3)
  other <- new.env()
  load(file = "x.RData", envir = other)
  expect_identical(other$y, 2)
})
