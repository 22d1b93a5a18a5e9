# Finding the `replicarlo` program, and running one of its commands.

bad_usage <- 2
# The program hands in its work and exits within 5 seconds of a signal.
stop_ms <- 10000

#' Find the replicarlo program
#'
#' It is the one named by the option `replicarlo.binary` or the environment variable
#' `REPLICARLO_BINARY`. Otherwise it is sought on `PATH`, and where Cargo and pip install it.
#'
#' @return Its path. If there is none, the error says how to install it.
#' @export
binary <- function() {
  named <- getOption("replicarlo.binary", Sys.getenv("REPLICARLO_BINARY"))
  usual <- c("replicarlo", path.expand(c("~/.cargo/bin/replicarlo", "~/.local/bin/replicarlo")))
  found <- Filter(nzchar, Sys.which(if (nzchar(named)) path.expand(named) else usual))
  if (length(found) == 0) {
    fail(NULL, "cannot find the program `", if (nzchar(named)) named else "replicarlo", "`; ",
         "install it with `cargo install --locked --path .` in a clone of Replicarlo, or with ",
         "`pip install` of its wheel, or give its path with options(replicarlo.binary = PATH)")
  }
  found[[1]]
}

# Gives the command's `output`, its `warnings`, and the last of its `events` of each kind.
call_program <- function(command, subject, flags, watch = identity) {
  output <- tempfile()
  process <- start_program(c(command, flag_words(flags), "--", subject), output)
  on.exit({
    stop_program(process)
    unlink(output)
  })
  answer <- list(events = list(), warnings = character())
  complaint <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(-1)
    lines <- process$read_error_lines()
    is_event <- startsWith(lines, "{\"event\":")
    complaint <- c(complaint, lines[!is_event])
    for (event in lapply(lines[is_event], jsonlite::parse_json)) {
      answer$events[[event$event]] <- event
      if (event$event == "warning") answer$warnings <- c(answer$warnings, event$message)
      watch(event)
    }
  }
  process$wait()
  check_status(process$get_exit_status(), complaint)
  c(answer, output = read_text(output))
}

start_program <- function(words, output) {
  # processx draws a random name, which must not move the user's generator.
  seed <- globalenv()$.Random.seed
  on.exit(restore_seed(seed))
  variables <- c(
    REPLICARLO_LOG_FORMAT = "json",
    REPLICARLO_RSCRIPT = Sys.getenv("REPLICARLO_RSCRIPT", file.path(R.home("bin"), "Rscript")),
    R_LIBS = paste(.libPaths(), collapse = ":"),
    # R CMD check names a file here, which a new R would seek in the wrong folder.
    R_TESTS = ""
  )
  inherited <- Sys.getenv()
  processx::process$new(
    binary(), words, stdout = output, stderr = "|", encoding = "UTF-8",
    env = c(variables, unclass(inherited)[!names(inherited) %in% names(variables)])
  )
}

restore_seed <- function(seed) {
  global <- globalenv()
  if (!is.null(seed)) {
    global[[".Random.seed"]] <- seed
  } else if (!is.null(global$.Random.seed)) {
    rm(".Random.seed", envir = global)
  }
}

# Lets the program store what it has finished, unless it is interrupted a second time.
stop_program <- function(process) {
  on.exit(process$kill())
  if (process$is_alive()) {
    process$signal(tools::SIGTERM)
    close(process$get_error_connection())
    process$wait(stop_ms)
  }
}

check_status <- function(status, complaint) {
  if (status == 0) return()
  if (length(complaint) == 0) complaint <- paste("replicarlo ended with status", status)
  class <- if (status == bad_usage) "replicarlo_experiment_error"
  fail(class, sub("^error: ", "", paste(complaint, collapse = "\n")))
}

# A vector repeats its flag. With `=`, a value may begin with a hyphen.
flag_words <- function(flags) {
  words <- Map(function(flag, values) {
    if (is.logical(values)) return(flag[values])
    if (is.numeric(values)) values <- number_texts(values)
    sprintf("%s=%s", flag, unlist(values))
  }, paste0("--", chartr("_", "-", names(flags))), flags)
  unlist(words, use.names = FALSE)
}

read_text <- function(path) {
  text <- rawToChar(readBin(path, "raw", file.size(path)))
  Encoding(text) <- "UTF-8"
  text
}

fail <- function(class, ...) stop(errorCondition(paste0(...), class = c(class, "replicarlo_error")))

bad_experiment <- function(...) fail("replicarlo_experiment_error", ...)

warn <- function(messages) {
  for (text in unique(messages)) warning(warningCondition(text, class = "replicarlo_warning"))
}
