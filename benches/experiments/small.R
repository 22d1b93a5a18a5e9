# The mean of 30 exponential draws, and its standard error.
simulate <- function() {
  draws <- rexp(30)
  c(mean(draws), sd(draws) / sqrt(30))
}
