#' The results of a study
#'
#' [run()], [load()] and [wait()] give a list of class `replicarlo_study`, which prints as its
#' tables, and in Jupyter shows its plots.
#'
#' | Element | Holds |
#' |---|---|
#' | `results` | A row for each figure: the grid's keys, outcome, measure, value, mcse and count |
#' | `failures`, `warnings`, `notices` | A row for each message in each cell |
#' | `digest` | A hash of the merged statistics |
#' | `id`, `name` | The run's, for [load()] and the command line |
#' | `complete`, `done`, `total` | Whether all is computed, and the replicates computed and wanted |
#' | `reused` | The replicates that were stored before the call |
#'
#' `rows()` gives a data frame with a row for each replicate. `report()` writes the HTML page with
#' plots. `save()` writes the experiment and its files, and `replicarlo run` in that folder gives
#' the same digest. Called with `file`, as in `save(x, file = "x.RData")`, it is [base::save()].
#'
#' @param study A study.
#' @param layout `"long"` gives a row for each method and term of each replicate.
#' @param cell A text such as `"n=50,rho=0"`, to keep only those cells.
#' @param path The file to write, ending in `.html`.
#' @param folder The folder to write.
#' @param overwrite Whether to replace files that differ.
#' @param ... For `report()`, choices among the figures as in [load()].
#' @return `rows()` gives a data frame. The others give their path, invisibly.
#' @name study
NULL

new_study <- function(answer, place, view) {
  json <- jsonlite::parse_json(answer$output)
  cells <- unique(lapply(c(json$results, json$failures), `[[`, "cell"))
  keys <- unique(unlist(lapply(cells, names)))
  text_keys <- unique(unlist(lapply(cells, function(cell) names(Filter(is.character, cell)))))
  counted <- list(message = character(), count = double(), first_replicate = double())
  study <- c(
    list(
      results = csv_frame(textConnection(answer$events$results$csv, encoding = "UTF-8"), "results",
                          text_keys),
      failures = message_frame(json$failures, keys, counted),
      warnings = message_frame(json$warnings, keys, counted),
      notices = message_frame(json$notices, keys, counted["message"]),
      id = answer$events$run$id,
      reused = answer$events$run$done
    ),
    json[c("name", "digest", "complete", "done", "total")]
  )
  warn(c(answer$warnings, remarks(study, answer$warnings)))
  structure(study, table = answer$events$results$table, text_keys = text_keys, place = place,
            view = view, class = "replicarlo_study")
}

# What a reader of `results` alone would miss, unless the program has `said` it.
remarks <- function(study, said) {
  is_new <- function(text) !any(grepl(text, said, fixed = TRUE))
  counts <- vapply(split(study$warnings$count, study$warnings$message), sum, 0)
  commonest <- counts[which.max(counts)]
  c(Filter(is_new, unique(study$notices$message)),
    sprintf("warned in %s replicates: %s (`$warnings` lists all warnings)", grouped(commonest),
            names(commonest)))
}

#' @rdname study
#' @export
rows <- function(study, layout = NULL, cell = attr(study, "view")$cell) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  warn(call_about(study, "export", list(output = path, layout = layout, cell = cell))$warnings)
  csv_frame(file(path, "r"), tolower(layout %||% "wide"), attr(study, "text_keys"))
}

#' @rdname study
#' @export
report <- function(study, path, ...) {
  view <- utils::modifyList(as.list(attr(study, "view")), list(...))
  warn(call_about(study, "report", c(output = path.expand(path), view))$warnings)
  invisible(path)
}

#' @rdname study
#' @export
save <- function(study, folder, ..., overwrite = FALSE) {
  call <- sys.call()
  if ("file" %in% ...names()) {
    call[[1]] <- quote(base::save)
    return(invisible(eval(call, parent.frame())))
  }
  call_about(study, "save", list(output = path.expand(folder), overwrite = overwrite, ...))
  invisible(folder)
}

#' @export
print.replicarlo_study <- function(x, ...) {
  cat(attr(x, "table"))
  invisible(x)
}

#' @export
as.data.frame.replicarlo_study <- function(x, ...) x$results

# The report, in a frame that keeps its styles from the notebook's.
#' @exportS3Method repr::repr_html
repr_html.replicarlo_study <- function(obj, ...) { # nolint: object_name_linter.
  path <- tempfile(fileext = ".html")
  on.exit(unlink(path))
  # Where the store is out of reach, the notebook shows the table.
  written <- tryCatch(suppressWarnings(report(obj, path)), replicarlo_error = function(e) NULL)
  if (is.null(written)) return(NULL)
  page <- gsub("\"", "&quot;", gsub("&", "&amp;", read_text(path), fixed = TRUE), fixed = TRUE)
  style <- "width: 100%; height: 48em; border: 0; resize: vertical"
  paste0("<iframe sandbox title=\"Report\" style=\"", style, "\" srcdoc=\"", page, "\"></iframe>")
}

call_about <- function(run, command, flags) {
  if (!inherits(run, c("replicarlo_study", "replicarlo_submission"))) {
    bad_experiment("the first argument is not a study; give what run() or load() returned")
  }
  call_program(command, run$id, c(attr(run, "place"), flags))
}
