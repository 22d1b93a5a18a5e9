# Copies functions with all that they refer to, and nothing else.
#
# The copies are the model's identity, so the same code and data must give the same bytes in every
# session. They therefore have no source references and no byte code.

# Gives the copies of `functions`, the `globals` that they use, the packages to have `attached` and
# `loaded`, and every name that is `used`.
capture <- function(functions) {
  state <- list2env(list(
    globals = list(), attached = character(), loaded = character(), used = character(),
    texts = character(), originals = list(), copies = list(), taken = list(), trail = character()
  ))
  state$functions <- Map(copy_named, names(functions), functions, list(state))
  take_methods(state)
  as.list(state)
}

copy_named <- function(name, value, state) {
  state$trail <- c(state$trail, name)
  on.exit(state$trail <- utils::head(state$trail, -1))
  copy_value(value, state)
}

copy_value <- function(value, state) {
  if (is.name(value) || is.null(value) || is.primitive(value)) return(value)
  refuse_unportable(value, state)
  if (is.environment(value)) return(copy_environment(value, state))
  held <- attributes(value)
  copy <- switch(typeof(value),
    closure = copy_closure(value, state),
    language = copy_call(value, state),
    list = lapply(unclass(value), copy_value, state),
    pairlist = as.pairlist(lapply(value, copy_value, state)),
    value
  )
  if (is.null(held)) copy else copy_attributes(value, copy, state)
}

copy_attributes <- function(value, copy, state) {
  held <- attributes(value)
  # data.table's pointer to itself is made anew when it is needed.
  dropped <- c("srcref", "srcfile", "wholeSrcref", ".internal.selfref")
  # attributes() spells out the row names that a data frame only counts.
  if (is.data.frame(value)) held$row.names <- .row_names_info(value, 0L)
  home <- held[[".Environment"]]
  held <- lapply(held[!names(held) %in% c(dropped, ".Environment")], copy_value, state)
  if (is.environment(home)) {
    if (is.call(value)) take_references(unclass(value), home, state)
    held[[".Environment"]] <- frame_for(home, state)
  }
  note_classes(oldClass(value), state)
  attributes(copy) <- held
  if (isS4(value)) asS4(copy) else copy
}

refuse_unportable <- function(value, state) {
  what <- if (inherits(value, "connection")) {
    "a connection"
  } else if (typeof(value) %in% c("externalptr", "weakref")) {
    "a pointer to compiled code or memory"
  } else if (isS4(value) && ".GlobalEnv" %in% packages_of(value)) {
    "part of an S4 class or generic that is defined outside a package"
  }
  if (is.null(what)) return()
  users <- paste(utils::head(state$trail, -1), collapse = " -> ")
  fail(c("replicarlo_capture_error", "replicarlo_experiment_error"),
       "cannot capture `", utils::tail(state$trail, 1), "`",
       if (nzchar(users)) paste0(", which ", users, " uses"), ": it holds ", what,
       "; make it inside the function, or keep only the data that you need from it")
}

packages_of <- function(object) c(attr(class(object), "package"), attr(object, "package"))

copy_call <- function(call, state) {
  parts <- as.list(unclass(call))
  # Its fourth part is a source reference.
  if (identical(parts[[1]], quote(`function`))) parts <- parts[1:3]
  as.call(lapply(parts, copy_value, state))
}

copy_closure <- function(fun, state) {
  home <- environment(fun)
  code <- copy_value(call("function", formals(fun), body(fun)), state)
  # The methods of a classed function, such as an ecdf, look into its environment.
  if (is.object(fun)) copy_environment(home, state)
  if (!isNamespace(home)) take_references(code, home, state)
  as.function(c(as.list(code[[2]]), list(code[[3]])), frame_for(home, state))
}

# S3 methods are found by their names when they are needed, so no code refers to them.
take_methods <- function(state) {
  global <- globalenv()
  names <- sort(grep(".[.].", ls(global), value = TRUE), method = "radix")
  names <- Filter(function(name) is.function(global[[name]]), names)
  repeat {
    endings <- paste0(".", state$texts)
    generics <- names(Filter(is_generic, state$globals))
    is_needed <- function(name) {
      any(endsWith(name, endings)) || any(startsWith(name, sprintf("%s.", generics)))
    }
    needed <- Filter(is_needed, setdiff(names, names(state$globals)))
    if (length(needed) == 0) break
    for (name in needed) take(name, global, state)
  }
}

is_generic <- function(value) is.function(value) && "UseMethod" %in% all.names(body(value))

# An object's methods work only once its package is loaded.
note_classes <- function(classes, state) {
  for (class in setdiff(classes, state$texts)) {
    method <- utils::getS3method("print", class, optional = TRUE, envir = baseenv())
    home <- if (is.function(method)) environment(method)
    if (isNamespace(home)) state$loaded <- union(state$loaded, getNamespaceName(home))
  }
  state$texts <- union(state$texts, classes)
}
