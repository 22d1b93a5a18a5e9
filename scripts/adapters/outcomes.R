# Turns what a user's R function returns into columns and their values.
#
# A place says where a value is filed: under the outcome `name`, which may declare a `method` and a
# `term`. A part is a list of `columns`, with four words for each, and of one value for each.

# What the experiment says: its `methods` and, with `batch`, the `size` of a batch.
study <- new.env()

unusable <- function(...) stop(simpleError(paste0(...)))

place <- function(name, method = "", term = "") list(name = name, method = method, term = term)

is_whole_method <- function(at) nzchar(at$method) && !nzchar(at$term)

joined <- function(left, right) paste0(left, ifelse(nzchar(left) & nzchar(right), "_", ""), right)

# The places of the terms of a fit, a table or a method.
term_places <- function(at, terms) {
  terms[terms == "(Intercept)"] <- "intercept"
  place(joined(at$name, terms), if (nzchar(at$method)) at$method else at$name,
        joined(at$term, terms))
}

# The places of a vector's elements, or `at` itself if there are no `labels`.
element_places <- function(at, labels) {
  if (is.null(labels)) return(at)
  if (is_whole_method(at)) return(term_places(at, labels))
  place(sprintf("%s[%s]", at$name, labels), at$method,
        if (nzchar(at$term)) sprintf("%s[%s]", at$term, labels) else "")
}

part <- function(at, field, values, alone = NULL) {
  if (!length(values)) return(NULL)
  list(columns = rbind(at$name, at$method, at$term, field), values = values, alone = alone)
}

# One of a part's components, from each of some parts in turn.
gathered <- function(parts, component) {
  unlist(lapply(parts, `[[`, component), recursive = FALSE, use.names = FALSE)
}

combined <- function(parts) {
  list(columns = gathered(parts, "columns"), values = gathered(parts, "values"),
       alone = gathered(parts, "alone"))
}

# The `values` of a scalar or a vector. A vector has `labels`, which are its names if it is `named`.
# R cannot tell a scalar from a vector that happens to have one element, so that one's name is
# given as `alone`.
elements <- function(name, value, is_field = FALSE) {
  if (is.null(value)) value <- NA
  if (is.factor(value)) value <- structure(as.character(value), names = names(value))
  is_text <- is.character(value) && !is_field
  most_dimensions <- if (is.null(study$size)) 1 else 2
  if (!(is.numeric(value) || is.logical(value) || is_text) ||
        sum(dim(value) > 1) > most_dimensions) {
    unusable("the outcome `", name, "` has the type ", class(value)[1],
             "; give a number, a logical, a text, a vector, or a list with `estimate` or `p`")
  }
  plain <- if (is_text) as.character else if (is.logical(value)) as.logical else as.double
  if (!is.null(study$size)) return(batch_elements(name, value, plain, is_field))
  labelled(as.list(plain(value)), names(drop(value)))
}

labelled <- function(values, labels) {
  named <- !is.null(labels) && all(nzchar(labels))
  if (length(values) == 1) return(list(values = values, named = named, alone = labels[named]))
  list(values = values, named = named,
       labels = if (named) labels else as.character(seq_along(values)))
}

# The outcome's name and its only element's, if that has one.
alone_at <- function(at, found) {
  if (length(found$alone)) c(at$name, if (is_whole_method(at)) term_places(at, found$alone)$term
                             else found$alone)
}

is_failure <- function(value) inherits(value, c("try-error", "error"))

failure_text <- function(value) {
  if (inherits(value, "try-error")) value <- attr(value, "condition")
  paste(conditionMessage(value), collapse = "\n")
}

# What `method` failed with or warned of.
remark <- function(method, field, texts) {
  part(place("", method), rep(field, length(texts)), as.list(texts))
}

read_outcome <- function(at, value) {
  if (is.object(value)) {
    if (is_failure(value)) {
      return(remark(if (nzchar(at$method)) at$method else at$name, "error", failure_text(value)))
    }
    if (inherits(value, "htest")) return(read_record(at, fields_of_test(value)))
    if (is_tidy(value, at)) return(read_tidy(at, value))
    if (is_fit(value)) return(read_terms(at, fields_of_fit(value)))
  }
  # Outside a method, one row of numbers is a vector, whatever its columns are called.
  if (is_table(value) && (nrow(value) > 1 || nzchar(at$method))) {
    return(read_terms(at, fields_of_table(value)))
  }
  if (is.list(value) && identical(names(value), "estimate")) {
    value <- value[["estimate"]]
  } else if (is.list(value)) {
    return(read_record(at, value))
  } else if (is_record_vector(value, at)) {
    return(read_record(at, as.list(value)))
  }
  found <- elements(at$name, value)
  part(element_places(at, found$labels), "estimate", found$values, alone_at(at, found))
}

read_method <- function(method, value) {
  at <- place(method, method)
  if (is.null(value)) unusable("the method returned NULL; return a number, a list or a fit")
  is_plain_list <- is.list(value) && (!is.object(value) || is.data.frame(value))
  if (!is_plain_list || is_tidy(value, at) || is_record(value)) return(read_outcome(at, value))
  terms <- names(value)
  if (is.null(terms)) terms <- character(length(value))
  terms[!nzchar(terms)] <- which(!nzchar(terms))
  combined(lapply(seq_along(value), function(i) {
    read_outcome(term_places(at, terms[i]), value[[i]])
  }))
}

# `result` has each method's value in turn, and as `warnings` what each warned of.
read_methods <- function(result) {
  parts <- lapply(names(result), function(method) {
    tryCatch(read_method(method, result[[method]]),
             error = function(e) remark(method, "error", failure_text(e)))
  })
  warned <- attr(result, "warnings")
  combined(c(parts, Map(remark, names(warned), "warning", warned)))
}

read_result <- function(result) {
  if (is.null(result)) unusable("the function returned NULL; return a number or a named list")
  if (is_failure(result)) unusable(failure_text(result))
  is_batch <- !is.null(study$size)
  if (is.matrix(result) && is_batch && !is.null(colnames(result))) result <- as.data.frame(result)
  if (is.matrix(result) && !is_batch && nrow(result) == 1) {
    result <- structure(c(result), names = colnames(result))
  }
  if (is_tidy(result, place("")) || is_table(result) || is_fit(result)) {
    return(read_outcome(place(""), result))
  }
  if (is.data.frame(result) && !is_batch && nrow(result) != 1) {
    unusable("the function returned a data.frame with ", nrow(result), " rows; return one row, ",
             "or name the rows in a `method` or `term` column")
  }
  outcomes <- if (is.list(result) || !is_batch) names(result)
  is_one <- is.environment(result) || is.factor(result) || inherits(result, "htest")
  if (is_one || (is.null(outcomes) && !is.list(result))) {
    return(read_outcome(place("value"), result))
  }
  if (is.null(outcomes)) outcomes <- character(length(result))
  unnamed <- which(!nzchar(outcomes))
  outcomes[unnamed] <- sprintf("value[%d]", unnamed)
  combined(lapply(seq_along(outcomes), function(i) read_outcome(place(outcomes[i]), result[[i]])))
}

read_all <- function(result) {
  if (length(study$methods)) read_methods(result) else read_result(result)
}

# The columns, and their numbers. `flags` and `texts` say which are logical or text instead, and
# `words` has the texts.
flatten <- function(result) {
  all <- read_all(result)
  values <- all$values
  types <- vapply(values, typeof, "")
  texts <- which(types == "character")
  words <- as.character(values[texts])
  values[texts] <- NA
  list(columns = list(fields = as.character(all$columns), alone = all$alone),
       flags = which(types == "logical"), texts = texts, words = words,
       numbers = as.double(unlist(values)))
}

escaped <- function(texts) {
  texts <- iconv(enc2utf8(texts), "UTF-8", "UTF-8", sub = "byte")
  texts <- gsub("\\", "\\\\", substr(texts, 1, LONGEST_TEXT), fixed = TRUE)
  gsub("\n", "\\n", gsub("\t", "\\t", texts, fixed = TRUE), fixed = TRUE)
}

quoted <- function(texts) ifelse(is.na(texts), "NA", paste0("\"", escaped(texts), "\""))

# The values of `count` flattened results as the protocol spells them, each after a tab.
spelt <- function(flat, count) {
  numbers <- matrix(flat$numbers, ncol = count)
  texts <- matrix(sprintf("\t%a", numbers), ncol = count)
  texts[flat$flags, ] <- c("\tfalse", "\ttrue", "\tNA")[match(numbers[flat$flags, ], 0:1, 3L)]
  if (length(flat$texts)) texts[flat$texts, ] <- paste0("\t", quoted(flat$words))
  texts
}
