# Tells the worker which packages and outside files the model has used.

BASE_PACKAGES <- c("base", "compiler", "datasets", "grDevices", "graphics", "grid", "methods",
                   "parallel", "splines", "stats", "stats4", "tcltk", "tools", "utils")
# A package with one of these fields came from a repository, where a version names one code.
PUBLISHED <- c("Repository", "Priority", "git_last_commit")

# The packages and paths that have been dealt with.
reported <- BASE_PACKAGES
reported_paths <- character()

versions <- function() {
  packages <- sort(setdiff(loadedNamespaces(), BASE_PACKAGES), method = "radix")
  numbers <- vapply(packages, function(package) unname(getNamespaceVersion(package)), "")
  toString(c(paste("R", getRversion()), paste(packages, numbers)))
}

send_uses <- function() {
  for (package in sort(setdiff(loadedNamespaces(), reported), method = "radix")) {
    reported <<- c(reported, package)
    code <- tryCatch(code_of(package), error = function(e) NULL)
    send("@uses", package, unname(getNamespaceVersion(package)), code)
  }
  # A model may do something else where it finds a package missing.
  for (package in setdiff(names(which(absent)), reported)) {
    reported <<- c(reported, package)
    send("@uses", package, "absent")
  }
  if (length(opened) == length(reported_paths)) return()
  paths <- sort(setdiff(names(opened), reported_paths), method = "radix")
  reported_paths <<- c(reported_paths, paths)
  installed <- vapply(setdiff(loadedNamespaces(), "base"), getNamespaceInfo, "", "path")
  installed <- installed[file.exists(file.path(installed, "Meta"))]
  libraries <- normalizePath(c(R.home(), R.home("share"), .libPaths(), installed), mustWork = FALSE)
  for (path in paths) {
    if (opened[[path]] && !any(startsWith(path, paste0(libraries, "/")))) send("@reads", path)
  }
}

# Files that hold a package's code, unless its version tells enough. People reinstall their own
# packages without changing the version.
code_of <- function(package) {
  home <- getNamespaceInfo(package, "path")
  if (any(PUBLISHED %in% colnames(read.dcf(file.path(home, "DESCRIPTION"))))) return(NULL)
  # The installed form of R code holds paths and times, so its text is taken instead.
  objects <- new.env()
  for (part in file.path(home, c(file.path("R", c(package, "sysdata")), "data/Rdata"))) {
    if (file.exists(paste0(part, ".rdx"))) lazyLoad(part, objects)
  }
  text <- file.path(root, paste0(package, ".code"))
  names <- sort(grep("^[.]__", names(objects), value = TRUE, invert = TRUE), method = "radix")
  writeLines(unlist(lapply(names, function(name) c(name, text_of(objects[[name]])))), text)
  c(text, list.files(file.path(home, "libs"), "[.]so$", full.names = TRUE))
}

text_of <- function(object) {
  if (is.environment(object)) {
    # The methods of an R6 class are in lists here.
    parts <- mget(sort(names(object), method = "radix"), object)
    object <- Filter(function(part) is.function(part) || is.list(part), parts)
  }
  deparse(object, control = c("keepInteger", "keepNA", "niceNames", "hexNumeric"))
}

# Loads packages that stored results came from, so that their versions here are known.
load_for_inspection <- function(packages) {
  for (package in packages) try(loadNamespace(package), silent = TRUE)
}
