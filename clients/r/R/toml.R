# Writing an experiment as TOML. A named list is a table, and an unnamed one an array. A vector is
# an array unless it has one element.

toml_document <- function(experiment) {
  is_section <- vapply(experiment, is_table, NA)
  is_listed <- names(experiment) == "cells" & vapply(experiment, is.list, NA) & !is_section
  section <- function(table, name, form) c("", sprintf(form, name), toml_entries(table, name))
  c(
    toml_entries(experiment[!is_section & !is_listed], NULL),
    unlist(Map(section, experiment[is_section], toml_key(names(experiment)[is_section]), "[%s]")),
    unlist(lapply(experiment[is_listed], lapply, section, "cells", "[[%s]]"))
  )
}

is_table <- function(value) (is.list(value) || is.atomic(value)) && !is.null(names(value))

toml_entries <- function(table, place) {
  if (!all(nzchar(names(table)))) bad_experiment("name every element of ", place)
  places <- paste0(place, if (length(place)) "$", names(table))
  values <- vapply(seq_along(table), function(i) toml_value(table[[i]], places[i]), "")
  sprintf("%s = %s", toml_key(names(table)), values)
}

toml_key <- function(names) ifelse(grepl("^[A-Za-z0-9_-]+$", names), names, toml_texts(names))

toml_value <- function(value, place) {
  if (is.matrix(value)) value <- lapply(unname(asplit(unname(value), 1)), as.list)
  if (is.data.frame(value)) value <- lapply(value, as.list)
  if (is_table(value)) return(paste("{", toString(toml_entries(value, place)), "}"))
  parts <- if (is.list(value)) vapply(value, toml_value, "", place) else toml_scalars(value, place)
  if (length(value) == 1 && !is.list(value)) parts else paste0("[", toString(parts), "]")
}

toml_scalars <- function(values, place) {
  if (is.language(values)) bad_experiment(place, " is an expression; give its value")
  if (is.atomic(values) && anyNA(values)) {
    bad_experiment(place, " has a missing value; give a number or a text in its place")
  }
  if (is.character(values) || is.factor(values)) return(toml_texts(as.character(values)))
  if (is.logical(values)) return(tolower(values))
  if (is.numeric(values)) return(number_texts(values))
  bad_experiment(place, " is of class ", class(values)[1], ", which an experiment cannot hold; ",
                 "give numbers, logicals or texts")
}

toml_texts <- function(texts) {
  vapply(enc2utf8(texts), function(text) {
    codes <- utf8ToInt(text)
    characters <- intToUtf8(codes, multiple = TRUE)
    characters[codes %in% c(34, 92)] <- paste0("\\", characters[codes %in% c(34, 92)])
    is_control <- codes < 32 | codes == 127
    characters[is_control] <- sprintf("\\u%04x", codes[is_control])
    paste0("\"", paste(characters, collapse = ""), "\"")
  }, "", USE.NAMES = FALSE)
}

# With as few digits as give the same bits. A whole number is an integer, as `n = 10` is meant.
number_texts <- function(numbers) {
  numbers <- as.double(numbers)
  texts <- tolower(sprintf("%.0f", numbers))
  open <- which(is.finite(numbers) & (numbers != round(numbers) | abs(numbers) > 2^53))
  for (digits in 15:17) {
    texts[open] <- sprintf("%.*e", digits - 1L, numbers[open])
    small <- open[abs(numbers[open]) < 1e15]
    texts[small] <- sprintf("%.*g", digits, numbers[small])
    open <- open[exact_doubles(texts[open]) != numbers[open]]
  }
  texts
}
