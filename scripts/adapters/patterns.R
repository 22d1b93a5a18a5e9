# Flattens many results of one shape at once, which is far cheaper than looking at each.

# flatten() of a result, with what it takes to flatten others like it: where in unlist() each
# column's number is. NULL if the result holds anything whose reading depends on more than its
# shape: a class, a text, or a table of coefficients.
pattern_of <- function(result) {
  used <- 0
  plain <- TRUE
  number <- function(value) {
    if (is.object(value) && !is.data.frame(value) || is.character(value) || is_table(value)) {
      plain <<- FALSE
    } else if (is.list(value)) {
      for (i in which(lengths(value) > 0)) value[[i]] <- number(value[[i]])
    } else {
      value[] <- used + seq_along(value)
      used <<- used + length(value)
    }
    value
  }
  numbered <- number(result)
  if (!plain) return(NULL)
  flat <- flatten(result)
  places <- flatten(numbered)
  if (!identical(places$columns, flat$columns) || length(flat$texts)) return(NULL)
  list(result = result, flat = flat, places = places$numbers)
}

# Which of `results` have the pattern's types, lengths and attributes, at every depth of lists.
resembling <- function(pattern, results) {
  kept <- if (!is.null(pattern)) seq_along(results)
  ours <- list(pattern$result)
  theirs <- results
  while (length(ours) && length(kept)) {
    types <- vapply(ours, typeof, "")
    same <- vapply(theirs, typeof, "") == types & lengths(theirs) == lengths(ours)
    wanted <- rep(lapply(ours, attributes), length(kept))
    found <- lapply(theirs, attributes)
    if (!identical(found, wanted)) same <- same & mapply(identical, found, wanted)
    agree <- colSums(matrix(!same, length(ours))) == 0
    kept <- kept[agree]
    theirs <- theirs[rep(agree, each = length(ours)) & types == "list"]
    theirs <- unlist(theirs, recursive = FALSE, use.names = FALSE)
    ours <- unlist(ours[types == "list"], recursive = FALSE, use.names = FALSE)
  }
  seq_along(results) %in% kept
}

# As flatten(), with the numbers of each result in turn. All must resemble the pattern.
flatten_alike <- function(pattern, results) {
  given <- matrix(as.double(unlist(results, use.names = FALSE)), ncol = length(results))
  flat <- pattern$flat
  flat$numbers <- given[pattern$places, ]
  flat
}
