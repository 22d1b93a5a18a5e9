# With `batch`, a value has an element or a row for each replicate, unless it never varies.

# As elements(), but each value is all of a batch's, or the one that they share.
batch_elements <- function(name, value, plain, is_field) {
  size <- study$size
  if (is.matrix(value) && nrow(value) == size) {
    columns <- lapply(seq_len(ncol(value)), function(j) plain(value[, j]))
    return(labelled(columns, colnames(value)))
  }
  if (!is.matrix(value) || length(value) == 1) {
    if (length(value) %in% c(1, size)) return(labelled(list(plain(value)), NULL))
    if (is_field) return(labelled(as.list(plain(value)), names(value)))
  }
  unusable("the outcome `", name, "` has ", NROW(value),
           if (is.matrix(value)) " rows" else " values", " in a batch of ", size,
           "; give it one for each replicate, `size` in all")
}

# The columns of a batch, the `words` that describe each, and the `numbers` of those that vary.
flatten_batch <- function(result) {
  all <- read_all(result)
  varies <- lengths(all$values) > 1
  describe <- function(value) {
    if (is.character(value)) {
      if (length(value) == 1) return(quoted(value))
      levels <- unique(value[!is.na(value)])
      return(c(paste0("texts ", length(levels)), quoted(levels)))
    }
    if (length(value) > 1) return(if (is.logical(value)) "flags" else "numbers")
    if (is.logical(value)) as.character(value) else sprintf("%a", value)
  }
  numbers <- function(value) {
    as.double(if (is.character(value)) match(value, unique(value[!is.na(value)])) - 1 else value)
  }
  list(columns = list(fields = as.character(all$columns), alone = all$alone),
       words = unlist(lapply(all$values, describe)),
       numbers = as.double(unlist(lapply(all$values[varies], numbers))))
}
