# Uses only the generator's own uniforms and exact sums, so that R's version does not matter.
simulate <- function(n, scale) {
  Sys.sleep(as.double(Sys.getenv("PAUSE_SECONDS", "0")))
  words <- floor(runif(n) * 2^20)
  if (words[1] %% 11 == 0) stop("a multiple of 11")
  if (words[2] %% 7 == 0) warning("a multiple of 7")
  mean <- list(estimate = scale * sum(words) / n / 2^20, se = 0.25, df = n, truth = scale / 2)
  list(mean = mean, even = words[1] %% 2 == 0, first = words[1:2])
}
