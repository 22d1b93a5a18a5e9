# Recomputes a run's means, rates and quantiles from its CSV export, in the current folder.
rows <- read.csv("rows.csv", check.names = FALSE)
results <- read.csv("results.csv", check.names = FALSE)
keys <- names(rows)[seq_len(match("replicate", names(rows)) - 1)]
figures <- results[grepl("^(mean|rate|quantile_.*)$", results$measure), ]

for (i in seq_len(nrow(figures))) {
  figure <- figures[i, ]
  in_cell <- Reduce(`&`, lapply(keys, function(key) rows[[key]] == figure[[key]]))
  values <- rows[in_cell, figure$outcome]
  values <- values[!is.na(values)]
  expected <- if (startsWith(figure$measure, "quantile_")) {
    unname(quantile(values, as.numeric(sub("quantile_", "", figure$measure))))
  } else {
    mean(values)
  }
  stopifnot(
    is.logical(values) == (figure$measure == "rate"),
    length(values) == figure$count,
    isTRUE(all.equal(expected, figure$value, tolerance = 1e-12))
  )
}
cat(nrow(figures), "figures agree\n")
