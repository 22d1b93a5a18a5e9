# Runs a user's R function for a Replicarlo worker, with base R only.
#
# It speaks the script protocol on descriptors 3 and 4, which leaves standard output to the user.
# Instead of a line per replicate it gets `replicates FIRST COUNT WORD...`, and steps from one
# stream to the next itself. Nothing here sees the global environment, which is the script's.
local(envir = new.env(parent = baseenv()), {
  FIELDS <- c("estimate", "se", "df", "lower", "upper", "truth")
  MOST_TRACEBACKS <- 300
  MOST_WARNINGS <- 100
  LONGEST_TEXT <- 16000

  script <- Sys.getenv("REPLICARLO_SCRIPT")
  name <- Sys.getenv("REPLICARLO_FUNCTION")
  global <- globalenv()
  replies <- NULL

  send <- function(...) {
    fields <- iconv(enc2utf8(c(...)), "UTF-8", "UTF-8", sub = "byte")
    fields <- gsub("\\", "\\\\", substr(fields, 1, LONGEST_TEXT), fixed = TRUE)
    fields <- gsub("\n", "\\n", gsub("\t", "\\t", fields, fixed = TRUE), fixed = TRUE)
    # It is opened late, since many scripts begin with closeAllConnections().
    if (is.null(replies)) replies <<- file("/dev/fd/4", "wb", raw = TRUE)
    writeLines(paste(fields, collapse = "\t"), replies, useBytes = TRUE)
    flush(replies)
  }

  give_up <- function(fault, ...) {
    send("@fatal", fault, paste0(...))
    quit("no", 1, FALSE)
  }

  # From a return value to columns.

  unusable <- function(...) {
    stop(structure(list(message = paste0(...)), class = c("unusable", "error", "condition")))
  }

  # The numbers of a scalar or a vector, named by the suffix that each adds to the outcome's name.
  elements <- function(outcome, value) {
    if (is.null(value)) value <- NA
    if (!(is.numeric(value) || is.logical(value)) || sum(dim(value) > 1) > 1) {
      unusable("the outcome `", outcome, "` has the type ", class(value)[1],
               "; give a number, a logical, a vector, or a list with `estimate`")
    }
    labels <- names(drop(value))
    numbers <- if (is.logical(value)) as.logical(value) else as.double(value)
    if (is.null(labels) || !all(nzchar(labels))) labels <- seq_along(numbers)
    names(numbers) <- if (length(numbers) == 1) "" else sprintf("[%s]", labels)
    numbers
  }

  # A scalar field serves a whole vector estimate.
  record <- function(outcome, fields) {
    given <- names(fields)
    if (!"estimate" %in% given || !all(given %in% FIELDS)) {
      unknown <- setdiff(given, FIELDS)
      fault <- if (length(unknown)) paste0("the field `", unknown[1], "`") else "no `estimate`"
      unusable("the outcome `", outcome, "` is a ", class(fields)[1], " that has ", fault,
               "; give `estimate` with any of ", toString(FIELDS[-1]))
    }
    suffixes <- names(elements(outcome, fields[["estimate"]]))
    if (is.null(fields[["df"]])) given <- given[given != "df"]
    unlist(lapply(given, function(field) {
      numbers <- elements(paste0(outcome, ".", field), fields[[field]])
      if (length(numbers) != 1 && length(numbers) != length(suffixes)) {
        unusable("`", field, "` and `estimate` of `", outcome, "` differ in length")
      }
      labels <- if (setequal(names(numbers), suffixes)) names(numbers) else suffixes
      structure(rep_len(as.double(numbers), length(labels)),
                names = sprintf("%s%s.%s", outcome, labels, field))
    }))
  }

  columns_of <- function(outcome, value) {
    if (is.list(value) && identical(names(value), "estimate")) {
      value <- value[["estimate"]]
    } else if (is.list(value)) {
      return(record(outcome, value))
    }
    given <- names(value)
    if (is.numeric(value) && length(value) > 1 && "estimate" %in% given && all(given %in% FIELDS)) {
      return(record(outcome, as.list(value)))
    }
    numbers <- elements(outcome, value)
    names(numbers) <- sprintf("%s%s.estimate", outcome, names(numbers))
    numbers
  }

  # The names of the columns, which of them are logical, and their numbers in the order given.
  flatten <- function(result) {
    if (is.null(result)) unusable("the function returned NULL; return a number or a named list")
    if (is.data.frame(result) && nrow(result) != 1) {
      unusable("the function returned a data.frame with ", nrow(result), " rows; return one row")
    }
    if (is.matrix(result) && nrow(result) == 1) {
      result <- structure(c(result), names = colnames(result))
    }
    outcomes <- names(result)
    if (is.environment(result) || (is.null(outcomes) && !is.list(result)) || is.factor(result)) {
      parts <- list(columns_of("value", result))
    } else {
      if (is.null(outcomes)) outcomes <- character(length(result))
      unnamed <- which(!nzchar(outcomes))
      outcomes[unnamed] <- sprintf("value[%d]", unnamed)
      parts <- lapply(seq_along(outcomes), function(i) columns_of(outcomes[i], result[[i]]))
    }
    numbers <- unlist(parts)
    logical <- rep(vapply(parts, is.logical, NA), lengths(parts))
    list(columns = as.character(names(numbers)), flags = which(logical),
         numbers = as.double(numbers))
  }

  # The numbers of a result, in flatten()'s order, if they can be had without a close look.
  plain_numbers <- function(result) {
    if (is.object(result) && !is.data.frame(result)) return(NULL)
    if (is.list(result)) result <- unlist(result)
    if (is.numeric(result) || is.logical(result)) result
  }

  # Equal for two results only if flatten() would give them the same columns. It is far cheaper,
  # and NULL for results that need a closer look each time.
  shape_of <- function(result, numbers) {
    if (!is.list(result)) return(list(typeof(result), length(result), attributes(result)))
    sizes <- integer(length(result))
    i <- 0L
    for (value in result) {
      if (is.object(value) || is.array(value)) return(NULL)
      if (is.list(value)) {
        for (part in value) {
          if (is.object(part) || !is.numeric(part) || length(part) != 1L) return(NULL)
        }
      } else if (!is.numeric(value) && !is.logical(value)) {
        return(NULL)
      }
      i <- i + 1L
      sizes[i] <- 3L * length(value) + is.logical(value) + 2L * is.list(value)
    }
    list(sizes, attributes(result), names(numbers))
  }

  # Running replicates.

  # The replicate last begun, and the next one's stream.
  replicate <- NULL
  stream <- NULL
  # What was learnt from the last result that had a close look.
  shape <- NULL
  columns <- NULL
  flags <- NULL
  formats <- NULL
  looks <- 0
  warned <- NULL
  calls <- NULL
  tracebacks <- 0

  # Looks at a result in full, and announces its columns if they are new.
  learn <- function(result, new_shape, count) {
    # Compiling all that follows takes longer than a few looks do.
    looks <<- looks + 1
    if (looks < 20) {
      level <- compiler::enableJIT(0)
      on.exit(compiler::enableJIT(level))
    }
    flat <- flatten(result)
    # By now the function has loaded its own packages.
    if (is.null(columns)) send("@ready", versions())
    if (!identical(flat$columns, columns)) send("@columns", flat$columns)
    columns <<- flat$columns
    flags <<- flat$flags + 1L
    ends <- c(character(length(columns)), "\n")
    formats <<- paste0(c("@row\t%.0f", rep("%a", length(columns))), ends)
    shape <<- if (length(flat$numbers) == count) new_shape
    flat$numbers
  }

  spell_flags <- function(texts, numbers) {
    ends <- c("", "\n")[(flags == length(texts)) + 1L]
    texts[flags] <- paste0(c("false", "true")[numbers[flags - 1L] + 1L], ends)
    texts
  }

  note_warning <- function(condition) {
    # At level 2, R goes on to make an error of it.
    level <- getOption("warn", 0)
    if (level >= 2) return()
    if (level >= 0 && length(warned) < MOST_WARNINGS) {
      warned <<- union(warned, message_of(condition))
    }
    restart <- findRestart("muffleWarning")
    if (!is.null(restart)) invokeRestart(restart)
  }

  send_warnings <- function() {
    for (text in warned) send("@warning", text)
    warned <<- NULL
  }

  note_calls <- function(condition) calls <<- sys.calls()

  message_of <- function(condition) {
    # R's own wording gives the bytes in use, which vary.
    if (inherits(condition, "CStackOverflowError")) return("C stack usage is near the limit")
    paste(conditionMessage(condition), collapse = "\n")
  }

  # The calls that led to an error, from the one to `outermost` inwards.
  describe <- function(condition, outermost) {
    heads <- vapply(calls, function(call) deparse(call[[1]], nlines = 1), "")
    inner <- which(seq_along(heads) >= match(outermost, heads, length(heads) + 1))
    inner <- inner[!heads[inner] %in% c(".handleSimpleError", "h", "withVisible", "eval")]
    inner <- utils::tail(inner[inner < length(heads)], 30)
    lines <- vapply(calls[inner], function(call) {
      place <- attr(call, "srcref")
      file <- if (!is.null(place)) basename(attr(place, "srcfile")$filename)
      paste0("  ", deparse(call, nlines = 1), if (length(file)) paste0(" at ", file, ":", place[1]))
    }, "")
    heading <- if (length(lines)) "Traceback (most recent call last):"
    paste(c(heading, lines, paste("Error:", message_of(condition))), collapse = "\n")
  }

  give_up_if_missing <- function(condition) {
    text <- message_of(condition)
    if (inherits(condition, "packageNotFoundError") || grepl("there is no package called", text)) {
      give_up("worker", text, "; install it for the R in ", R.home(),
              ", or choose another with --rscript")
    }
  }

  report <- function(condition) {
    give_up_if_missing(condition)
    tracebacks <<- tracebacks + 1
    wanted <- tracebacks <= MOST_TRACEBACKS && !inherits(condition, "unusable")
    send_warnings()
    detail <- if (wanted) describe(condition, name)
    send("@error", sprintf("%.0f", replicate), message_of(condition), detail)
    calls <<- NULL
  }

  # Every call in this loop costs a few per cent of a small replicate.
  run_until <- function(last) {
    while (replicate < last) {
      replicate <<- replicate + 1
      global$.Random.seed <- stream
      stream <<- next_stream(stream)
      result <- simulate_cell()
      numbers <- plain_numbers(result)
      new_shape <- if (!is.null(numbers)) shape_of(result, numbers)
      if (is.null(new_shape) || !identical(new_shape, shape)) {
        numbers <- learn(result, new_shape, length(numbers))
      }
      texts <- sprintf(formats, c(replicate, numbers, use.names = FALSE))
      if (length(flags)) texts <- spell_flags(texts, numbers)
      if (length(warned)) send_warnings()
      # This leaves a tab after the line's end, which the worker skips, and saves a paste().
      writeLines(texts, replies, sep = "\t")
    }
  }

  run <- function(first, count, words) {
    replicate <<- first - 1
    # R has no integer -2^31, but NA has its bits.
    stream <<- c(kinds, suppressWarnings(as.integer(words - 2^32 * (words >= 2^31))))
    last <- first + count - 1
    # Handlers cost as much as a small replicate, so they are set up again only after an error.
    while (replicate < last) guarded(last)
    flush(replies)
  }

  guarded <- function(last) {
    tryCatch(withCallingHandlers(run_until(last), warning = note_warning, error = note_calls),
             error = report)
  }

  versions <- function() {
    own <- c("base", "compiler", "datasets", "grDevices", "graphics", "grid", "methods",
             "parallel", "splines", "stats", "stats4", "tools", "utils")
    packages <- sort(setdiff(loadedNamespaces(), own), method = "radix")
    numbers <- vapply(packages, function(package) unname(getNamespaceVersion(package)), "")
    toString(c(paste("R", getRversion()), paste(packages, numbers)))
  }

  load_script <- function() {
    tryCatch(
      withCallingHandlers(source(script, keep.source = TRUE), error = note_calls),
      error = function(e) {
        give_up_if_missing(e)
        give_up("experiment", script, " cannot be loaded; correct it:\n", describe(e, "eval"))
      }
    )
    if (!nzchar(name) || !exists(name, global, mode = "function", inherits = FALSE)) {
      give_up("experiment", script, " has no function `", name, "`; define `", name,
              " <- function(...)`, or name another with `function` under [model]")
    }
  }

  # The user's function with a cell's parameters, from each one's name and expression in turn.
  bind <- function(fields) {
    odd <- seq_along(fields) %% 2 == 1
    tryCatch({
      values <- lapply(fields[!odd], function(text) eval(parse(text = text), baseenv()))
      call <- as.call(c(as.name(name), structure(values, names = fields[odd])))
      match.call(args(global[[name]]), call)
      as.function(list(call), global)
    }, error = function(e) {
      give_up("experiment", "`", name, "` cannot be called with (", toString(fields[odd]), "): ",
              message_of(e), "; its arguments are the keys of [parameters] and [grid]")
    })
  }

  # Messages enter the results, so they must not depend on the worker's locale.
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  options(useFancyQuotes = FALSE)
  load_script()
  # The script loads under R's default generator, and keeps its kinds of normals and sampling.
  RNGkind("L'Ecuyer-CMRG")
  kinds <- global$.Random.seed[1]
  # Left to R, compiling these would count against an early replicate's timeout.
  run_until <- compiler::cmpfun(run_until)
  plain_numbers <- compiler::cmpfun(plain_numbers)
  shape_of <- compiler::cmpfun(shape_of)
  send("@ready", versions())

  next_stream <- parallel::nextRNGStream
  requests <- file("/dev/fd/3", "rb", raw = TRUE)
  while (length(request <- readLines(requests, 1, encoding = "UTF-8"))) {
    fields <- strsplit(request, "\t", fixed = TRUE)[[1]]
    if (fields[1] == "cell") {
      simulate_cell <- bind(fields[-1])
    } else {
      run(as.double(fields[2]), as.double(fields[3]), as.double(fields[-(1:3)]))
    }
  }
})
