# Recomputes, from the long export alone, every figure in results.csv that was given on request.
# Arguments: the reference, then the grid keys.
arguments <- commandArgs(trailingOnly = TRUE)
reference <- arguments[1]
keys <- arguments[-1]
rows <- read.csv("long.csv", check.names = FALSE, colClasses = c(term = "character"))
results <- read.csv("results.csv", check.names = FALSE)
rows$outcome <- ifelse(rows$term == "", rows$method, paste(rows$method, rows$term, sep = "_"))
cell_of <- function(table) do.call(paste, table[keys])

# Each takes the rows of one outcome, and gives a value and its count.
present <- function(values, f = mean) c(f(values[!is.na(values)]), sum(!is.na(values)))
error <- function(r) r$estimate - r$truth
holds <- function(r, value) ifelse(is.na(r$lower + r$upper), NA, r$lower <= value & value <= r$upper)
rejects <- function(r) if (all(is.na(r$p))) r$estimate else r$p <= 0.05
single <- list(
  rmse = function(r) present(error(r), function(e) sqrt(mean(e^2))),
  relative_bias = function(r) present(error(r) / r$truth),
  median_bias = function(r) present(error(r), median),
  mae = function(r) present(abs(error(r))),
  bias_eliminated_coverage = function(r) present(holds(r, mean(r$estimate, na.rm = TRUE))),
  rate_0.01 = function(r) present(r$p <= 0.01),
  rate_0.1 = function(r) present(r$p <= 0.1)
)

# Each also takes the reference's rows, of the same replicates.
both <- function(own, other, f) {
  pair <- !is.na(own) & !is.na(other)
  c(f(own[pair], other[pair]), sum(pair))
}
difference <- function(own, other) mean(own) - mean(other)
paired <- list(
  precision_gain = function(r, o) both(r$estimate, o$estimate, function(a, b) (sd(b) / sd(a))^2 - 1),
  mse_ratio = function(r, o) both(error(r), error(o), function(a, b) mean(a^2) / mean(b^2)),
  mean_difference = function(r, o) both(r$estimate, o$estimate, difference),
  coverage_difference = function(r, o) both(holds(r, r$truth), holds(o, o$truth), difference),
  power_difference = function(r, o) both(!holds(r, 0), !holds(o, 0), difference),
  rate_difference = function(r, o) both(rejects(r), rejects(o), difference)
)

asked <- results[results$measure %in% c(names(single), names(paired)), ]
cells <- split(rows, cell_of(rows))
for (i in seq_len(nrow(asked))) {
  figure <- asked[i, ]
  cell <- cells[[cell_of(figure)]]
  own <- cell[cell$outcome == figure$outcome, ]
  other <- cell[cell$method == reference & cell$term == own$term[1], ]
  expected <- if (figure$measure %in% names(single)) {
    single[[figure$measure]](own)
  } else {
    stopifnot(identical(own$replicate, other$replicate))
    paired[[figure$measure]](own, other)
  }
  if (abs(figure$value - expected[1]) > 1e-10 || figure$count != expected[2]) {
    print(figure)
    stop("R gives ", expected[1], " from ", expected[2], " replicates")
  }
}
cat(nrow(asked), "figures of", length(unique(asked$measure)), "measures agree\n")
