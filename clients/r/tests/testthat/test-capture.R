study_code <- "
weights <- c(1, 2, 3)
x <- 1
weigh <- function(x, power = 1) sum(weights * x)^power
make <- function(scale) function() {
  x <- runif(3)
  scale * weigh(x)
}
study <- replicarlo::run(make(5), replicates = 10, seed = 1)
cat(study$reused, study$digest)"

test_that("a new process reuses everything until something is edited", {
  in_new_folder()
  first <- fresh_r(study_code)
  expect_identical(first[1], "0")
  # Neither source references, byte code nor a variable that is not used may count.
  again <- sub("x <- 1", "x <- 2", study_code, fixed = TRUE)
  writeLines(sub("study <-", "for (i in 1:9) make(1)(); study <-", again), "again.R")
  expect_identical(fresh_r("source('again.R', keep.source = TRUE)"), c("10", first[2]))
  edits <- c("* x)" = "* x * x)", "2, 3" = "2.5, 3", "= 1) s" = "= 2) s", "make(5)" = "make(6)")
  for (old in names(edits)) {
    edited <- fresh_r(sub(old, edits[[old]], study_code, fixed = TRUE))
    expect_identical(edited[1], "0")
    expect_false(edited[2] == first[2])
  }
})

test_that("packages, methods, fits and environments travel with the same bytes", {
  in_new_folder()
  code <- "
library(splines)
pilot <- data.frame(x = 1:6, y = c(1, 3, 2, 5, 4, 7), g = factor(c('a', 'b')))
square <- function(x) x^2
fit <- glm(y ~ square(x), poisson, pilot)
share <- ecdf(pilot$y)
area <- function(shape) UseMethod('area')
area.default <- function(shape) 0
area.box <- function(shape) shape$side^2
format.box <- function(x, ...) 'a box'
`side<-` <- function(shape, value) replace(shape, 'side', value)
`%+%` <- function(a, b) a + b + 0.1
by_name <- function() 4
cache <- new.env()
cache$self <- cache
cache$value <- 8
partial <- function(f, ..., unused) function(x) f(x, ...)
rounded <- partial(round, digits = 1)
each <- Vectorize(function(a, b) max(a, b))
tests <- list(twice = function(x) 2 * square(x))
c <- 3
simulate <- function() {
  pilot <- pilot[1:5, ]
  if (runif(1) > 2) c <- 0
  box <- structure(list(), class = 'box')
  side(box) <- 3
  unname(c(
    nrow(pilot), c, predict(fit, data.frame(x = 2)), share(3), median(share(1:2)), area(box),
    area(1), nchar(format(box)), 1 %+% 2, do.call('by_name', list()), cache$self$value,
    rounded(pi), each(1:2, 2:1), tests$twice(3), ncol(bs(pilot$x)), knots(share)[2],
    length(stats::simulate(fit)), coef(lm(as.formula('y ~ square(x)'), pilot))
  ))
}
study <- suppressWarnings(replicarlo::run(simulate, replicates = 2, seed = 1))
rows <- replicarlo::rows(study)
cat(study$reused, identical(unname(unlist(rows[1, grep('value', names(rows))])), simulate()))"
  expect_identical(fresh_r(code), c("0", "TRUE"))
  expect_identical(fresh_r(sub("study <-", "warm <- replicate(3, simulate()); study <-", code)),
                   c("2", "TRUE"))
})

test_that("a variable counts only if it may be read before it is set", {
  found <- references(quote(function(a) {
    b <- a + one
    if (a) c <- 1 else c <- 2
    if (a) two <- 1
    for (i in three) four[i] <- b + c + two + x$field + base::pi
  }))
  expect_setequal(found$variables, c("one", "two", "three", "four", "x"))
})

test_that("what cannot be captured is named", {
  in_new_folder()
  log_file <- file("log", "w")
  on.exit(close(log_file), add = TRUE)
  note <- function() writeLines("x", log_file)
  expect_error(run(function() note(), replicates = 1, seed = 1),
               "`log_file`, which simulate -> note uses", class = "replicarlo_capture_error")
})
