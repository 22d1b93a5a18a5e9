# The program's output as data frames.

# The columns of text in each layout. A key or an outcome may have one of the other layouts' names.
text_columns <- list(results = c("outcome", "measure"),
                     long = c("method", "term", "error", "warning"), wide = "error")

# `text_keys` are the keys of the grid that are text, however much they look like numbers.
csv_frame <- function(connection, layout, text_keys) {
  on.exit(close(connection))
  frame <- utils::read.csv(connection, colClasses = "character", na.strings = "",
                           check.names = FALSE, encoding = "UTF-8")
  names(frame) <- unguarded(names(frame))
  # Wide rows end in `warning` only if there were any.
  own <- c(text_columns[[layout]], intersect(names(frame)[ncol(frame)], "warning"))
  is_text <- names(frame) %in% c(own, text_keys, paste0("grid.", text_keys))
  frame[is_text] <- lapply(frame[is_text], unguarded)
  frame[!is_text] <- lapply(frame[!is_text], typed)
  frame
}

# CSV puts an apostrophe before a text that a spreadsheet would run.
unguarded <- function(texts) sub("^'(?=[\t\r]|\\s*[=+@-])", "", texts, perl = TRUE)

typed <- function(texts) {
  given <- !is.na(texts)
  if (any(given) && all(texts[given] %in% c("TRUE", "FALSE"))) return(as.logical(texts))
  numbers <- suppressWarnings(as.double(texts))
  if (anyNA(numbers[given])) return(unguarded(texts))
  finite <- is.finite(numbers)
  numbers[finite] <- exact_doubles(texts[finite])
  numbers
}

# R's own reading of decimals is at times wrong in the last bit, and jsonlite's is not.
exact_doubles <- function(texts) {
  as.double(unlist(jsonlite::parse_json(paste0("[", paste(texts, collapse = ","), "]"))))
}

# Failures, warnings or notices: the grid's keys, then the columns of `empty` and any others.
message_frame <- function(entries, keys, empty) {
  column <- function(values) {
    if (any(vapply(values, is.list, NA))) return(I(values))
    unlist(lapply(values, `%||%`, NA))
  }
  fields <- setdiff(c(names(empty), unlist(lapply(entries, names))), "cell")
  columns <- c(
    lapply(keys, function(key) column(lapply(entries, function(x) x$cell[[key]])) %||% logical()),
    lapply(fields, function(field) column(lapply(entries, `[[`, field)) %||% empty[[field]])
  )
  names(columns) <- c(paste0(ifelse(keys %in% fields, "grid.", ""), keys), fields)
  list2DF(columns)
}
