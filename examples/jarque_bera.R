# The Jarque-Bera statistic of a normal sample, and whether the asymptotic 5% test rejects.
asymptotic <- qchisq(0.95, df = 2)

simulate <- function(n) {
  x <- rnorm(n)
  x <- x - mean(x)
  variance <- mean(x^2)
  skewness <- mean(x^3) / variance^1.5
  kurtosis <- mean(x^4) / variance^2
  statistic <- n / 6 * (skewness^2 + (kurtosis - 3)^2 / 4)
  list(statistic = statistic, rejected = statistic > asymptotic)
}
