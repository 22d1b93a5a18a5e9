# Runs a user's R function for a Replicarlo worker, with base R only.
#
# It speaks the script protocol on descriptors 3 and 4, which leaves standard output to the user.
# Instead of a line per replicate it gets `replicates FIRST COUNT WORD...`, and steps from one
# stream to the next itself. Nothing here sees the global environment, which is the script's.
local(envir = new.env(parent = baseenv()), {
  root <- Sys.getenv("REPLICARLO_ADAPTER")
  # Compiling the adapter as it starts would take longer than running it.
  jit <- compiler::enableJIT(0)
  for (source_file in strsplit(Sys.getenv("REPLICARLO_PARTS"), " ")[[1]]) {
    sys.source(file.path(root, source_file), environment())
  }

  MOST_TRACEBACKS <- 300
  MOST_WARNINGS <- 100
  LONGEST_TEXT <- 16000
  LOOKS_WORTH_COMPILING <- 1000

  script <- Sys.getenv("REPLICARLO_SCRIPT")
  name <- Sys.getenv("REPLICARLO_FUNCTION")
  global <- globalenv()
  requests <- file("/dev/fd/3", "rb", raw = TRUE)
  replies <- file("/dev/fd/4", "wb", raw = TRUE)

  send <- function(...) {
    writeLines(paste(escaped(c(...)), collapse = "\t"), replies, useBytes = TRUE)
    flush(replies)
  }

  give_up <- function(fault, ...) {
    send("@fatal", fault, paste0(...))
    quit("no", 1, FALSE)
  }

  # Tells the worker of something that the user should know, once for each cell.
  noticed <- NULL
  notice <- function(kind, detail = NULL) {
    if (!kind %in% noticed) send("@notice", kind, detail)
    noticed <<- c(setdiff(noticed, kind), kind)
  }

  # The replicate last begun and the last answered, and the next one's stream.
  replicate <- NULL
  answered <- NULL
  stream <- NULL
  # Tells one call of the function from all others, even for the same replicate.
  batches <- 0
  makeActiveBinding("call_number", function() c(batches, replicate), environment())
  # Whether the replicate last begun has left anything to see to.
  eventful <- FALSE
  # The results of the replicates after `answered`. Looking at them together is far cheaper.
  held <- NULL
  # An earlier result that most others resemble, and the columns last announced.
  pattern <- NULL
  columns <- NULL
  looks <- 0
  warned <- NULL
  tracebacks <- 0

  # Answers the replicates up to `last` from their held results.
  answer_until <- function(last) {
    # Compiling what follows takes longer than it saves, unless shapes keep changing.
    if (looks < LOOKS_WORTH_COMPILING) {
      level <- compiler::enableJIT(0)
      on.exit(compiler::enableJIT(level))
    }
    # The worker stops reading at a batch's last row, so this must come before it.
    suppressWarnings(send_uses())
    if (last > answered) suppressWarnings(answer(held[seq_len(last - answered)]))
  }

  # Only a result that does not resemble the pattern needs a close look.
  answer <- function(results) {
    if (!is.null(study$size)) {
      for (result in results) tryCatch(send_block(flatten_batch(result)), error = send_error)
      return()
    }
    alike <- resembling(pattern, results)
    if (mean(alike) < 1 / 3) {
      pattern <<- tryCatch(pattern_of(results[[which.min(alike)]]), error = function(e) NULL)
      alike <- resembling(pattern, results)
    }
    runs <- rle(alike)
    ends <- cumsum(runs$lengths)
    for (i in seq_along(ends)) {
      run <- results[(ends[i] - runs$lengths[i] + 1):ends[i]]
      if (runs$values[i]) send_rows(flatten_alike(pattern, run), length(run)) else look_closely(run)
    }
  }

  look_closely <- function(results) {
    looks <<- looks + length(results)
    for (result in results) tryCatch(send_rows(flatten(result), 1), error = send_error)
  }

  announce <- function(new) {
    # By now the function has loaded its own packages.
    if (is.null(columns)) send("@ready", versions())
    if (!identical(new, columns)) {
      send("@fields", new$fields)
      if (length(new$alone)) send("@alone", new$alone)
    }
    columns <<- new
  }

  send_block <- function(flat) {
    announce(flat$columns)
    answered <<- answered + 1
    counts <- sprintf("%.0f", c(answered, 8 * length(flat$numbers)))
    writeLines(paste(c("@block", counts, flat$words), collapse = "\t"), replies, useBytes = TRUE)
    writeBin(flat$numbers, replies, endian = "little")
  }

  send_rows <- function(flat, count) {
    announce(flat$columns)
    heads <- sprintf("@row\t%.0f", answered + seq_len(count))
    writeLines(rbind(heads, spelt(flat, count), "\n"), replies, sep = "", useBytes = TRUE)
    answered <<- answered + count
  }

  send_error <- function(condition, detail = "") {
    answered <<- answered + 1
    send("@error", sprintf("%.0f", answered), message_of(condition), detail,
         if (is_exhaustion(condition)) "exhausted")
    last_warning <<- ""
  }

  note_warning <- function(condition) {
    # At level 2, R goes on to make an error of it.
    level <- getOption("warn", 0)
    if (level >= 2) return()
    last_warning <<- message_of(condition)
    eventful <<- TRUE
    if (level >= 0 && length(warned) < MOST_WARNINGS) {
      warned <<- union(warned, last_warning)
    }
    restart <- findRestart("muffleWarning")
    if (!is.null(restart)) invokeRestart(restart)
  }

  # They belong to the replicate last begun, so all before it are answered first.
  send_warnings <- function() {
    answer_until(replicate - 1)
    for (text in warned) send("@warning", text)
    warned <<- NULL
  }

  report <- function(condition) {
    give_up_if_missing(condition)
    tidy_after_error()
    tracebacks <<- tracebacks + 1
    send_warnings()
    judge_reseeding()
    send_error(condition, if (tracebacks <= MOST_TRACEBACKS) describe(condition, name) else "")
    calls <<- NULL
    see_to_events()
  }

  see_to_events <- function() {
    judge_reseeding()
    if (length(warned)) send_warnings()
    drop_spare_normal()
    last_warning <<- ""
    eventful <<- settled$spare_normal
  }

  # Every call in this loop costs a few per cent of a small replicate.
  run_until <- function(last) {
    while (replicate < last) {
      replicate <<- replicate + 1
      global$.Random.seed <- stream
      stream <<- next_stream(stream)
      result <- simulate_cell()
      if (eventful) see_to_events()
      held[replicate - answered] <<- list(result)
      # The next replicate could change this one in place.
      if (is.object(result) && inherits(result, "data.table")) answer_until(replicate)
    }
  }

  run <- function(first, count, words) {
    replicate <<- answered <<- first - 1
    held <<- vector("list", count)
    batches <<- batches + 1
    # Tracebacks are slow and so are rationed, but a request's first failure always has one.
    tracebacks <<- min(tracebacks, MOST_TRACEBACKS - 1)
    stream <<- c(kinds, signed(words))
    last <- first + count - 1
    # Handlers cost as much as a small replicate, so they are set up again only after an error.
    while (replicate < last) guarded(last)
    if (answered < last) judge_last_state()
    answer_until(last)
    flush(replies)
  }

  guarded <- function(last) {
    tryCatch(withCallingHandlers(run_until(last), warning = note_warning, error = note_calls),
             error = report)
  }

  load_script <- function() {
    remember <- function(condition) last_warning <<- message_of(condition)
    tryCatch(
      withCallingHandlers(source(script, keep.source = TRUE), error = note_calls,
                          warning = remember),
      error = function(e) {
        give_up_if_missing(e, loading = TRUE)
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
    values <- lapply(fields[!odd], function(text) eval(parse(text = text), baseenv()))
    parameters <- c(structure(values, names = fields[odd]), size = study$size)
    own <- for_model(parameters)
    call <- as.call(c(as.name(name), own))
    tryCatch(match.call(args(global[[name]]), call), error = function(e) {
      give_up("experiment", "`", name, "` cannot be called with (", toString(names(own)), "): ",
              message_of(e), "; its arguments are the keys of [parameters] and [grid]")
    })
    generate <- as.function(list(call), global)
    if (length(study$methods)) with_methods(generate, parameters) else generate
  }

  # Messages enter the results, so they must not depend on the worker's locale.
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  options(useFancyQuotes = FALSE)
  setwd(file.path(root, "model"))
  profile <- options(replicarlo.profile = NULL)[[1]]
  if (is.null(profile)) watch_files() else opened <- profile$opened
  watch_seeds()
  watch_requires()
  guard_streams()
  spare_own_connections()
  compiler::enableJIT(jit)
  load_script()
  jit <- compiler::enableJIT(0)
  # The script loads under R's default generator, and keeps its kinds of normals and sampling.
  RNGkind("L'Ecuyer-CMRG")
  kinds <- global$.Random.seed[1]
  note_settled_state()
  reseeded <- NULL
  see_to_events()
  # Left to R, compiling this would count against an early replicate's timeout.
  run_until <- compiler::cmpfun(run_until)
  if (!is.null(profile$failure)) send("@notice", "profile", profile$failure)
  send("@uses", "R", as.character(getRversion()))
  suppressWarnings(send_uses())
  send("@ready", versions())
  compiler::enableJIT(jit)

  serve <- function(fields) {
    if (fields[1] == "study") {
      list2env(eval(parse(text = fields[2]), baseenv()), study)
    } else if (fields[1] == "seeds") {
      set_method_seeds(as.double(fields[2]), as.double(fields[-(1:2)]))
    } else if (fields[1] == "cell") {
      simulate_cell <<- bind(fields[-1])
      noticed <<- NULL
      excuses <<- 0
    } else if (fields[1] == "inspect") {
      load_for_inspection(fields[-1])
      suppressWarnings(send_uses())
      send("@ready", versions())
    } else {
      run(as.double(fields[2]), as.double(fields[3]), as.double(fields[-(1:3)]))
    }
  }
  simulate_cell <- NULL
  while (length(request <- readLines(requests, 1, encoding = "UTF-8"))) {
    serve(strsplit(request, "\t", fixed = TRUE)[[1]])
  }
})
