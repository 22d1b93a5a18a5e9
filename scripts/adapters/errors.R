# What an error means: the calls that led to it, and whether this machine is to blame.

calls <- NULL
note_calls <- function(condition) calls <<- sys.calls()

message_of <- function(condition) {
  # R's own wording gives the bytes in use, which vary.
  if (inherits(condition, "CStackOverflowError")) return("C stack usage is near the limit")
  paste(conditionMessage(condition), collapse = "\n")
}

# The calls that led to an error, from the one to `outermost` inwards.
describe <- function(condition, outermost) {
  heads <- vapply(calls, function(call) deparse(call[[1]], nlines = 1), "")
  # The adapter's own calls end with the one that has the handlers.
  own <- seq_along(heads) <= match("withCallingHandlers", heads, 0)
  inner <- which(seq_along(heads) >= match(outermost, replace(heads, own, ""), length(heads) + 1))
  inner <- inner[!heads[inner] %in% c(".handleSimpleError", "h", "withVisible", "eval")]
  inner <- utils::tail(inner[inner < length(heads)], 30)
  lines <- vapply(calls[inner], function(call) {
    place <- attr(call, "srcref")
    file <- if (!is.null(place)) basename(attr(place, "srcfile")$filename)
    paste0("  ", deparse(call, nlines = 1), if (length(file)) paste0(" at ", file, ":", place[1]))
  }, "")
  heading <- if (length(lines)) "Traceback (most recent call last):"
  paste(c(heading, lines, paste("Error:", message_of(condition)), advice_on_files(condition)),
        collapse = "\n")
}

# R's error says only that it cannot open a connection. The file's name is in a warning before it.
last_warning <- ""

advice_on_files <- function(condition) {
  text <- message_of(condition)
  if (grepl("cannot open", text, fixed = TRUE)) text <- paste(text, last_warning)
  if (!grepl("No such file|does not exist", text)) return(NULL)
  path <- regmatches(text, regexec("'([^']+)'", text))[[1]][2]
  if (is.na(path) || startsWith(path, "/")) return(if (!is.na(path)) last_warning)
  paste0("There is no `", path, "` where the model runs, in a folder of its own. If the model ",
         "reads it, add files = [\"", path, "\"] under [model]")
}

# Whether the interpreter has run out of something, which a fresh one may have enough of.
is_exhaustion <- function(condition) {
  grepl(paste("cannot allocate|memory exhausted|vector memory|bad_alloc|could not allocate",
              "connections are in use|sink stack is full|too many open|unable to fork",
              "maximal number of DLLs", sep = "|"),
        paste(message_of(condition), last_warning), ignore.case = TRUE)
}

# The packages that require() or requireNamespace() did not find, and whether the model itself
# asked for each. Packages look for optional ones all the time.
absent <- logical()

note_require <- function(package, found, caller) {
  if (!isFALSE(found)) return()
  absent[[package]] <<- isTRUE(absent[package]) || identical(topenv(caller), global)
}

watch_requires <- function() {
  arguments <- list(quote(package), quote(returnValue()), quote(parent.frame()))
  for (name in c("require", "requireNamespace")) call_on_exit(name, note_require, arguments)
}

# Declines the run if the error comes of a package that this machine lacks.
give_up_if_missing <- function(condition, loading = FALSE) {
  text <- message_of(condition)
  remedy <- paste0("; install it for the R in ", R.home(), ", or choose another with --rscript")
  unloadable <- paste("there is no package called|required by .* could not be found",
                      "required and .* could not be loaded|package .* could not be loaded",
                      "package or namespace load failed|is being loaded, but|was found, but",
                      "was (built|installed) (before|under|by an) R", sep = "|")
  if (inherits(condition, "packageNotFoundError") || grepl(unloadable, text)) {
    give_up("worker", text, remedy)
  }
  # A model may do without a package, so a replicate's error must point to it.
  points <- grepl("could not find function|object .* not found|install|package", text)
  words <- strsplit(text, "[^[:alnum:].]+")[[1]]
  culprits <- names(absent)[names(absent) %in% words | absent & (loading || points)]
  if (length(culprits)) {
    give_up("worker", "the package ", culprits[1], " cannot be loaded", remedy,
            ". Without it: ", text)
  }
}
