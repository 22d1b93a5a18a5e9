# Copies the variables that captured code refers to, each into the copy of its own environment.

take_references <- function(code, home, state) {
  found <- references(code)
  state$used <- union(state$used, c(found$variables, found$called))
  state$texts <- union(state$texts, found$texts)
  for (name in setdiff(found$variables, ".Random.seed")) take(name, holder(name, home), state)
  for (name in found$called) take(name, holder(name, home, "function"), state)
  # A text may name a helper, as in do.call("fit", ...).
  for (name in found$texts[nchar(found$texts, "bytes") < 100]) {
    where <- holder(name, home, "function")
    if (identical(where, globalenv()) || !is_shared(where)) take(name, where, state)
  }
}

# The environment in which R would find `name`, or the empty one.
holder <- function(name, where, mode = "any") {
  while (!identical(where, emptyenv())) {
    # An argument that was not given has no value to look at.
    if (tryCatch(exists(name, where, mode = mode, inherits = FALSE), error = function(e) FALSE)) {
      break
    }
    where <- parent.env(where)
  }
  where
}

# Whether every session has this environment, or can load it.
is_shared <- function(where) {
  name <- environmentName(where)
  isNamespace(where) || grepl("^(package|imports):", name) ||
    name %in% c("R_GlobalEnv", "R_EmptyEnv", "base", "Autoloads")
}

# What attach() has put on the search path counts as global.
is_global <- function(where) {
  is_attached <- function(i) identical(where, as.environment(i))
  identical(where, globalenv()) ||
    (!is_shared(where) && any(vapply(seq_along(search()), is_attached, NA)))
}

take <- function(name, where, state) {
  if (startsWith(environmentName(where), "package:")) {
    state$attached <- union(state$attached, sub("^package:", "", environmentName(where)))
  } else if (is_global(where)) {
    if (name %in% names(state$globals)) return()
    # The name is held first, since the value may refer back to it.
    state$globals[name] <- list(NULL)
    copy <- copy_named(name, get(name, where), state)
    state$globals[name] <- list(copy)
  } else if (!is_shared(where)) {
    take_local(name, where, state)
  }
}

take_local <- function(name, where, state) {
  frame <- frame_for(where, state)
  if (exists(name, frame, inherits = FALSE)) return()
  if (bindingIsActive(name, where)) {
    getter <- activeBindingFunction(name, where)
    frame[[name]] <- NULL
    getter <- copy_named(name, getter, state)
    rm(list = name, envir = frame)
    return(makeActiveBinding(name, getter, frame))
  }
  read <- if (name == "...") quote(list(...)) else as.name(name)
  # If it cannot be had here, the code that needs it fails in the worker, with its traceback.
  value <- tryCatch(list(eval(read, where)), error = function(e) NULL)
  if (is.null(value)) return()
  frame[[name]] <- NULL
  copy <- copy_named(name, value[[1]], state)
  if (name == "...") put_dots(copy, frame) else frame[[name]] <- copy
}

put_dots <- function(values, frame) {
  hold <- function(...) {
    list(...)
    environment()
  }
  frame[["..."]] <- do.call(hold, values, quote = TRUE)[["..."]]
}

# The copy of an environment, which starts empty.
frame_for <- function(where, state) {
  if (is_shared(where)) return(where)
  known <- Position(function(original) identical(original, where), state$originals)
  if (!is.na(known)) return(state$copies[[known]])
  frame <- new.env(hash = FALSE, parent = frame_for(parent.env(where), state))
  state$originals <- c(state$originals, where)
  state$copies <- c(state$copies, frame)
  frame
}

# An environment that is used as a value, such as a cache or an R6 object, is copied whole.
copy_environment <- function(where, state) {
  frame <- frame_for(where, state)
  if (is_shared(where) || any(vapply(state$taken, identical, NA, where))) return(frame)
  state$taken <- c(state$taken, where)
  for (name in sort(names(where), method = "radix")) take_local(name, where, state)
  copy_attributes(where, frame, state)
}
