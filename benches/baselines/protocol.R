# Answers the harness as protocol.py describes. `compute` does `size` replicates and returns the
# named checks.
serve <- function(size, compute) {
  compute()
  input <- file("stdin", "r")
  now <- function() as.numeric(Sys.time())
  while (length(line <- readLines(input, 1)) > 0) {
    totals <- 0
    batches <- 0
    start <- now()
    while (batches == 0 || now() - start < as.numeric(line)) {
      totals <- totals + compute()
      batches <- batches + 1
    }
    checks <- paste(sprintf('"%s": %.17g', names(totals), totals / batches), collapse = ", ")
    cat(sprintf(
      '{"replicates": %.0f, "seconds": %.6f, "checks": {%s}}\n', batches * size, now() - start, checks
    ))
    flush(stdout())
  }
}
