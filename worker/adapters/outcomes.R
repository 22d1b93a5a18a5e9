# Turns what a user's R function returns into named columns and their numbers.

FIELDS <- c("estimate", "se", "df", "lower", "upper", "truth")

unusable <- function(...) {
  stop(structure(list(message = paste0(...)), class = c("unusable", "error", "condition")))
}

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

# The types, lengths and attributes that all of `results` share, at each depth of their lists.
# Results of one shape have the same columns. NULL if they differ, or hold more than bare numbers.
shared_shape <- function(results) {
  count <- length(results)
  shape <- list()
  values <- results
  while (length(values)) {
    traits <- list(vapply(values, typeof, ""), lengths(values), lapply(values, attributes))
    own <- seq_len(length(values) %/% count)
    first <- lapply(traits, `[`, own)
    classed <- Filter(is.object, values[own])
    bare <- all(first[[1]] %in% c("list", "double", "integer", "logical"), first[[2]] > 0,
                vapply(classed, is.data.frame, NA))
    if (!bare || !identical(traits, lapply(first, rep, count))) return(NULL)
    shape <- c(shape, first)
    values <- unlist(values[traits[[1]] == "list"], recursive = FALSE, use.names = FALSE)
  }
  shape
}
