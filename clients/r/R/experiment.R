# Turns a call's arguments into an experiment's folder.

# These may be given as arguments of their own, as well as in `model`.
model_keys <- c("batch", "file", "files", "kind", "reproducible", "streams", "timeout")
# In R one value is a vector too, but these keys want a list.
list_keys <- c("alphas", "command", "files", "generators", "measures", "methods", "quantiles",
               "tests")

# Gives the path of the experiment file.
write_experiment <- function(folder, simulate, keys) {
  keys <- Filter(function(value) is.function(value) || length(value) > 0, keys)
  own <- names(keys) %in% model_keys
  model <- with_lists(c(as.list(keys[["model"]]), keys[own]))
  keys <- keys[!own]
  keys$model <- bring_files(folder, model)
  keys$summary <- with_lists(keys[["summary"]])
  keys$grid <- levels_of(keys[["grid"]])
  keys$cells <- cells_of(keys[["cells"]], folder)
  keys <- if (is.null(simulate)) add_formulas(folder, keys) else add_script(folder, simulate, keys)
  keys$name <- keys[["name"]] %||% "study"
  path <- file.path(folder, "experiment.toml")
  write_text(toml_document(keys[order(names(keys) != "model")]), path)
  path
}

write_text <- function(lines, path) writeLines(enc2utf8(lines), path, useBytes = TRUE)

with_lists <- function(table) {
  if (is.null(table)) return(NULL)
  table <- as.list(table)
  listed <- names(table) %in% list_keys
  table[listed] <- lapply(table[listed], function(values) unname(as.list(values)))
  table
}

levels_of <- function(grid) {
  if (is.data.frame(grid)) {
    bad_experiment("`grid` is a data frame; give it as `cells` to have a cell for each row")
  }
  if (!is.null(grid)) lapply(grid, function(levels) unname(as.list(levels)))
}

cells_of <- function(cells, folder) {
  if (!is.data.frame(cells)) return(bring_files(folder, cells))
  lapply(seq_len(nrow(cells)), function(row) lapply(cells, `[[`, row))
}

# Copies what `value` names from the working directory, since paths are the experiment's.
bring_files <- function(folder, value, key = "") {
  if (is.list(value) && !is.data.frame(value)) {
    value[] <- Map(bring_files, folder, value, names(value) %||% rep(key, length(value)))
  }
  if (!is_path(value, key)) return(value)
  if (grepl("^[/~]|(^|/)[.][.](/|$)", value)) return(normalizePath(value))
  parent <- dirname(file.path(folder, value))
  dir.create(parent, showWarnings = FALSE, recursive = TRUE)
  file.copy(value, parent, recursive = TRUE, copy.mode = FALSE)
  value
}

is_path <- function(value, key) {
  is_text <- is.character(value) && length(value) == 1 && key != "kind"
  is_text && file.exists(value) && (key == "files" || !dir.exists(value))
}

# For a formula model, or a built-in one.
add_formulas <- function(folder, keys) {
  if (any(c("data", "methods") %in% names(keys))) {
    keys$model$kind <- keys$model[["kind"]] %||% "formula"
  }
  if (length(keys$model) == 0) {
    bad_experiment("give a function, an experiment's path, `data` or `model`")
  }
  for (section in intersect(c("data", "methods", "truth"), names(keys))) {
    keys[[section]] <- lapply(keys[[section]], as_text)
  }
  # The grid of a built-in model may vary its data file.
  keys$grid <- bring_files(folder, keys[["grid"]])
  keys
}

as_text <- function(value) {
  if (inherits(value, "formula") && length(value) == 2) value <- value[[2]]
  if (is.language(value)) deparse1(value, control = "digits17") else value
}

# Writes the script, and leaves names in `keys` where there were functions.
add_script <- function(folder, simulate, keys) {
  methods <- Map(as_method, keys[["methods"]], names(keys[["methods"]]) %||% "")
  functions <- c(list(simulate), lapply(methods, `[[`, "function"))
  names(functions) <- c("simulate", make.names(sprintf("method_%s", names(methods))))

  # A matrix or a data frame must reach a function as it is, so it travels with it.
  objects <- Filter(Negate(is_plain), as.list(keys[["parameters"]]))
  for (name in setdiff(names(objects), unlist(lapply(functions, arguments_of)))) {
    bad_experiment("no function has an argument for the parameter `", name, "`; leave it out")
  }
  options <- c(list(list()), lapply(methods, function(method) method[names(method) != "function"]))
  functions <- Map(function(fun, own) {
    with_defaults(fun, c(Filter(Negate(is_plain), own), objects[!names(objects) %in% names(own)]))
  }, functions, options)

  script <- write_script(folder, functions)
  keys$model <- c(list(kind = "r", script = script$path, `function` = script$names[1]), keys$model)
  keys$model$files <- c(keys$model[["files"]], script$files)
  plain <- Filter(is_plain, as.list(keys[["parameters"]]))
  keys$parameters <- if (length(plain)) plain
  keys$methods <- if (length(methods)) {
    Map(function(own, name) c(list(`function` = name), Filter(is_plain, own)),
        options[-1], script$names[-1])
  }
  keys
}

as_method <- function(given, name) {
  if (!nzchar(name)) bad_experiment("name every method, as in list(ols = fit_ols)")
  method <- if (is.list(given)) given else list(`function` = given)
  # `function` needs backticks as a name, so the function may also come first without one.
  names(method) <- replace(names(method) %||% "", (names(method) %||% "") == "", "function")
  if (!is.function(method[["function"]])) {
    bad_experiment("methods$", name, " is not a function; methods can be expressions only when ",
                   "the data are too, with `data` in place of the function")
  }
  method
}

# Whether a function would get the same from the experiment's text.
is_plain <- function(value) {
  is_basic <- is.numeric(value) || is.character(value) || is.logical(value)
  is_basic && length(value) > 0 && is.null(attributes(value)) && !anyNA(value)
}

arguments_of <- function(fun) names(formals(fun))

with_defaults <- function(fun, values) {
  values <- values[names(values) %in% arguments_of(fun)]
  if (length(values) == 0) return(fun)
  environment(fun) <- list2env(list(.given = values), parent = environment(fun))
  formals(fun)[names(values)] <- lapply(names(values), function(name) bquote(.given[[.(name)]]))
  fun
}
