#' Follow a submitted run
#'
#' `wait()` shows progress until the run is complete. Interrupting it leaves the run going.
#' `cancel()` stops the run and keeps what is done, and submitting it again resumes it.
#'
#' @param submission What [submit()] returned.
#' @inheritParams run
#' @return `wait()` gives a [study]. `status()` gives a list with the run's `state`, `done`, `total`
#'   and `reason`, among others.
#' @export
wait <- function(submission, progress = NA) {
  bar <- new_progress(progress)
  on.exit(bar$close())
  pause <- 0.05
  repeat {
    run <- status(submission)
    text <- paste(c(grouped(run$done), "of", grouped(run$total), run$reason), collapse = " ")
    bar$show(list(event = "progress", done = run$done, total = run$total, message = text))
    if (!run$state %in% c("waiting", "running")) break
    Sys.sleep(pause)
    pause <- min(1.5 * pause, 2)
  }
  bar$close()
  if (run$state != "complete") fail(NULL, "run ", run$id, " is ", run$state, ", at ", text)
  do.call(load, c(list(submission), attr(submission, "view")))
}

#' @rdname wait
#' @export
status <- function(submission) {
  jsonlite::parse_json(call_about(submission, "status", list(format = "json"))$output)$runs[[1]]
}

#' @rdname wait
#' @export
cancel <- function(submission) {
  call_about(submission, "cancel", list())
  invisible(submission)
}

#' @export
print.replicarlo_submission <- function(x, ...) {
  cat("<replicarlo submission ", x$id, ">\n", sep = "")
  invisible(x)
}
