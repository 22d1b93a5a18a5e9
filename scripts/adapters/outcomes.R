# Turns what a user's R function returns into named columns and their numbers.

FIELDS <- c("estimate", "se", "df", "lower", "upper", "truth")

unusable <- function(...) stop(simpleError(paste0(...)))

# The numbers of a scalar or a vector, named by the suffix that each adds to the outcome's name.
elements <- function(outcome, value) {
  if (is.null(value)) value <- NA
  if (!(is.numeric(value) || is.logical(value)) || sum(dim(value) > 1) > 1) {
    unusable("the outcome `", outcome, "` has the type ", class(value)[1],
             "; give a number, a logical, a vector, or a list with `estimate`")
  }
  labels <- names(drop(value))
  numbers <- if (is.logical(value)) as.logical(value) else as.double(value)
  if (is.null(labels) || !all(nzchar(labels))) labels <- seq_along(numbers)
  names(numbers) <- if (length(numbers) == 1) "" else sprintf("[%s]", labels)
  numbers
}

# A scalar field serves a whole vector estimate.
record <- function(outcome, fields) {
  given <- names(fields)
  if (!"estimate" %in% given || !all(given %in% FIELDS)) {
    unknown <- setdiff(given, FIELDS)
    fault <- if (length(unknown)) paste0("the field `", unknown[1], "`") else "no `estimate`"
    unusable("the outcome `", outcome, "` is a ", class(fields)[1], " that has ", fault,
             "; give `estimate` with any of ", toString(FIELDS[-1]))
  }
  suffixes <- names(elements(outcome, fields[["estimate"]]))
  if (is.null(fields[["df"]])) given <- given[given != "df"]
  unlist(lapply(given, function(field) {
    numbers <- elements(paste0(outcome, ".", field), fields[[field]])
    if (length(numbers) != 1 && length(numbers) != length(suffixes)) {
      unusable("`", field, "` and `estimate` of `", outcome, "` differ in length")
    }
    labels <- if (setequal(names(numbers), suffixes)) names(numbers) else suffixes
    structure(rep_len(as.double(numbers), length(labels)),
              names = sprintf("%s%s.%s", outcome, labels, field))
  }))
}

columns_of <- function(outcome, value) {
  if (is.list(value) && identical(names(value), "estimate")) {
    value <- value[["estimate"]]
  } else if (is.list(value)) {
    return(record(outcome, value))
  }
  given <- names(value)
  if (is.numeric(value) && length(value) > 1 && "estimate" %in% given && all(given %in% FIELDS)) {
    return(record(outcome, as.list(value)))
  }
  numbers <- elements(outcome, value)
  names(numbers) <- sprintf("%s%s.estimate", outcome, names(numbers))
  numbers
}

# The names of the columns, which of them are logical, and their numbers in the order given.
flatten <- function(result) {
  if (is.null(result)) unusable("the function returned NULL; return a number or a named list")
  if (is.data.frame(result) && nrow(result) != 1) {
    unusable("the function returned a data.frame with ", nrow(result), " rows; return one row")
  }
  if (is.matrix(result) && nrow(result) == 1) {
    result <- structure(c(result), names = colnames(result))
  }
  outcomes <- names(result)
  if (is.environment(result) || (is.null(outcomes) && !is.list(result)) || is.factor(result)) {
    parts <- list(columns_of("value", result))
  } else {
    if (is.null(outcomes)) outcomes <- character(length(result))
    unnamed <- which(!nzchar(outcomes))
    outcomes[unnamed] <- sprintf("value[%d]", unnamed)
    parts <- lapply(seq_along(outcomes), function(i) columns_of(outcomes[i], result[[i]]))
  }
  numbers <- unlist(parts)
  logical <- rep(vapply(parts, is.logical, NA), lengths(parts))
  list(columns = as.character(names(numbers)), flags = which(logical),
       numbers = as.double(numbers))
}

# flatten() of a result, with what it takes to flatten others like it: where in unlist() each
# column's number is. NULL if the result has a class whose methods might matter.
pattern_of <- function(result) {
  used <- 0
  classed <- is.object(result) && !is.data.frame(result)
  number <- function(value) {
    classed <<- classed || is.object(value)
    value[] <- used + seq_along(value)
    used <<- used + length(value)
    value
  }
  numbered <- rapply(list(result), number, how = "replace")[[1]]
  if (classed) return(NULL)
  flat <- flatten(result)
  places <- flatten(numbered)
  if (!identical(places$columns, flat$columns)) return(NULL)
  list(result = result, columns = flat$columns, flags = flat$flags, places = places$numbers)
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
  list(columns = pattern$columns, flags = pattern$flags, numbers = given[pattern$places, ])
}
