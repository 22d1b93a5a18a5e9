# Records: an estimate or a test, with the fields that belong to it.

ESTIMATE_FIELDS <- c("estimate", "se", "df", "lower", "upper", "truth")
FIELDS <- c(ESTIMATE_FIELDS, "p", "statistic")
ALIASES <- c(std.error = "se", p.value = "p", pvalue = "p", conf.low = "lower",
             conf.high = "upper")

field_names <- function(value) {
  given <- as.character(names(value))
  alias <- match(given, names(ALIASES), 0L)
  given[alias > 0] <- ALIASES[alias]
  given
}

is_record <- function(value) any(c("estimate", "p") %in% field_names(value))

# Outside a method, a named vector with a test's fields is an ordinary vector.
is_record_vector <- function(value, at) {
  if (!is.numeric(value) || is.null(names(value))) return(FALSE)
  if (nzchar(at$method)) return(is_record(value) && all(field_names(value) %in% FIELDS))
  length(value) > 1 && "estimate" %in% names(value) && all(names(value) %in% ESTIMATE_FIELDS)
}

read_record <- function(at, fields) {
  lead <- leading_elements(at$name, fields)
  record(element_places(at, lead$labels), at$name, fields, lead, alone_at(at, lead))
}

# A record for each term, however few there are.
read_terms <- function(at, fields) {
  lead <- leading_elements(at$name, fields)
  terms <- c(lead$labels, lead$alone, "1")[seq_along(lead$values)]
  record(term_places(at, terms), at$name, fields, lead)
}

# The elements of `estimate`, or else of `p`, which the other fields follow.
leading_elements <- function(name, fields) {
  given <- field_names(fields)
  unknown <- setdiff(given, FIELDS)
  if (length(unknown) || !is_record(fields)) {
    fault <- if (length(unknown)) paste0("the field `", unknown[1], "`") else "no `estimate`"
    unusable("the outcome `", name, "` is a ", class(fields)[1], " that has ", fault,
             "; give `estimate` or `p`, with any of ", toString(setdiff(FIELDS, c("estimate", "p"))))
  }
  field <- if ("estimate" %in% given) "estimate" else "p"
  value <- fields[[match(field, given)]]
  if (is.character(value) || is.factor(value)) elements(name, value, is_field = TRUE)
  c(elements(name, value), field = field)
}

record <- function(places, name, fields, lead, alone = NULL) {
  given <- field_names(fields)
  kept <- which(given != "df" | !vapply(fields, is.null, NA))
  parts <- lapply(kept, function(i) {
    found <- elements(paste0(name, ".", given[i]), fields[[i]], is_field = TRUE)
    positions <- matched(name, given[i], found, lead)
    if (!is.unsorted(positions)) {
      return(part(places, given[i], lapply(found$values[positions], as.double)))
    }
    # Outcomes are ordered as first given, which may be by this field.
    own <- order(positions)
    part(lapply(places, function(words) rep_len(words, length(own))[own]), given[i],
         lapply(found$values[positions[own]], as.double))
  })
  combined(c(parts, list(list(alone = alone))))
}

# For each of the leading field's elements, the position of its own in another field: by name, by
# position, or the one that serves all. Positions are refused where the names contradict them.
matched <- function(name, field, found, lead) {
  count <- length(lead$values)
  is_aligned <- length(found$values) == count
  if (found$named && lead$named) {
    ours <- c(lead$labels, lead$alone)
    theirs <- c(found$labels, found$alone)
    positions <- match(ours, theirs)
    if (!anyNA(positions)) return(positions)
    shared <- which(!is.na(positions))
    if (length(shared) && (!is_aligned || any(positions[shared] != shared))) {
      unusable("`", field, "` of `", name, "` has the names (", toString(theirs), "), but `",
               lead$field, "` has (", toString(ours), "); give them the same names")
    }
  }
  if (is_aligned) return(seq_len(count))
  if (length(found$values) == 1) return(rep(1L, count))
  unusable("`", field, "` and `", lead$field, "` of `", name, "` differ in length")
}

# Whether it is a data frame whose rows are named by a `method` or a `term` column. Outside a
# method, a column of numbers under such a name is an outcome if there is only one row.
is_tidy <- function(value, at) {
  if (!is.data.frame(value) || !is.null(study$size)) return(FALSE)
  keys <- .subset(value, intersect(c("method", "term"), names(value)))
  length(keys) > 0 && (nrow(value) != 1 || nzchar(at$method) || !all(vapply(keys, is.numeric, NA)))
}

read_tidy <- function(at, table) {
  key <- function(column) {
    texts <- as.character(.subset2(table, column))
    if (anyNA(texts)) unusable("the data.frame's `", column, "` has missing values; fill them in")
    if (length(texts)) texts else character(nrow(table))
  }
  fields <- lapply(.subset(table, setdiff(names(table), c("method", "term"))), unname)
  places <- if (nzchar(at$name)) {
    term_places(at, joined(key("method"), sub("^[(]Intercept[)]$", "intercept", key("term"))))
  } else {
    terms <- term_places(at, key("term"))$term
    place(joined(key("method"), terms), key("method"), terms)
  }
  name <- if (nzchar(at$name)) at$name else places$name[1]
  lead <- leading_elements(name, fields)
  if (identical(names(fields), "estimate")) return(part(places, "estimate", lead$values))
  record(places, name, fields, lead)
}
