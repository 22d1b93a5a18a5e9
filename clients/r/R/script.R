# The script and the data file that define a study's functions in another R.

default_packages <- c("base", "datasets", "graphics", "grDevices", "methods", "stats", "utils")

# Gives the script's `path`, the other `files`, and the `names` that `functions` have in it.
write_script <- function(folder, functions) {
  captured <- capture(functions)
  globals <- captured$globals
  names <- character()
  for (i in seq_along(functions)) {
    name <- names(functions)[i]
    # The name must hide nothing that the code uses, such as stats::simulate.
    while (name %in% c(captured$used, names(globals))) name <- paste0(name, "_")
    globals[[name]] <- captured$functions[[i]]
    names[i] <- name
  }
  sources <- Filter(Negate(is.null), lapply(globals, source_of))
  values <- globals[!names(globals) %in% names(sources)]
  # The second format writes 1:3 and c(1L, 2L, 3L) alike.
  saveRDS(values, file.path(folder, "captured.rds"), compress = FALSE, version = 2)
  attached <- intersect(rev(sub("^package:", "", search())), captured$attached)
  definitions <- Map(function(name, lines) {
    c("", paste(deparse(as.name(name), backtick = TRUE), "<-", lines[1]), lines[-1])
  }, names(sources), sources)
  write_text(c(
    "# The model that replicarlo::run() captured. captured.rds holds the values that it refers to.",
    sprintf("library(%s)", setdiff(attached, default_packages)),
    sprintf("loadNamespace(\"%s\")", setdiff(captured$loaded, c(attached, default_packages))),
    "base::list2env(base::readRDS(\"captured.rds\"), base::globalenv())",
    unlist(definitions)
  ), file.path(folder, "study.R"))
  list(path = "study.R", files = list("captured.rds"), names = names)
}

# The text of a global function, if that reads back as the very same function.
source_of <- function(value) {
  if (!is.function(value) || !identical(environment(value), globalenv())) return(NULL)
  if (!is.null(attributes(value))) return(NULL)
  written <- call("function", formals(value), body(value))
  lines <- deparse(written, 90, control = c("keepInteger", "keepNA", "niceNames", "digits17"))
  again <- tryCatch(eval(str2lang(paste(lines, collapse = "\n")), globalenv()), error = identity)
  if (identical(again, value, num.eq = FALSE)) lines
}
