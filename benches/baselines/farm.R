# ../experiments/small.R under future.apply on two processes, or in a bare loop on one.
source("protocol.R")
source("../experiments/small.R")
set.seed(1, kind = "L'Ecuyer-CMRG")
size <- 50000
once <- function(index) simulate()

if (commandArgs(trailingOnly = TRUE) == "loop") {
  rows <- function() lapply(seq_len(size), once)
} else {
  future::plan(future::multicore, workers = 2)
  rows <- function() future.apply::future_lapply(seq_len(size), once, future.seed = TRUE)
}
serve(size, function() {
  means <- rowMeans(matrix(unlist(rows(), use.names = FALSE), nrow = 2))
  c("value[1] mean" = means[1], "value[2] mean" = means[2])
})
