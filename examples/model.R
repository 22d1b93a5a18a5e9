# One replicate of r.toml. R's generator is already set, and the arguments are the keys of
# [parameters] and [grid].
simulate <- function(n, scale) {
  x <- rexp(n, rate = 1 / scale)
  list(
    # A record gives bias, coverage and the like; a logical a rate; a number its mean and sd.
    mean = list(estimate = mean(x), se = sd(x) / sqrt(n), df = n - 1, truth = scale),
    too_low = mean(x) < scale,
    largest = max(x)
  )
}
