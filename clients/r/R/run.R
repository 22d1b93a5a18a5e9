#' Run a simulation study
#'
#' `run()` computes a study and returns its results. The same call resumes a study that was
#' interrupted, and reuses the replicates that are stored. `submit()` queues the study on a
#' coordinator and returns at once.
#'
#' A function travels with the helpers, data and packages that it refers to. Changing any of them
#' makes a new study. Files that it reads must be listed in `files`.
#'
#' @param experiment A function that computes one replicate from the keys of the grid, or the path
#'   of an experiment file. Leave it out for a formula model or a built-in one.
#' @param ... The experiment's other keys and sections, by name: `grid`, `cells` (a data frame),
#'   `parameters`, `methods` (functions, or expressions along with `data`), `truth`, `summary`,
#'   `stop`, `alpha`, `name`, `model`, `files`, `batch`, `timeout`, `streams`. Also the command's
#'   other flags, such as `rscript`, `outcome`, `measure` and `recompute`.
#' @param replicates Replicates in each cell.
#' @param seed The seed, from which every replicate's stream follows.
#' @param store The folder that keeps the results; by default `.replicarlo`.
#' @param threads How many replicates to compute at once; by default one for each CPU.
#' @param access A coordinator's `client.access`, to run on its workers instead of here.
#' @param progress `FALSE` hides the progress. `TRUE` shows it at once even in a log.
#'
#' @return `run()` gives a [study]. `submit()` gives a handle with the run's `id`, for [wait()].
#'
#' @section Conditions:
#' Errors have the class `replicarlo_error`. Those for which the experiment is at fault also have
#' `replicarlo_experiment_error`, and `replicarlo_capture_error` if a function refers to something
#' that cannot travel. Notices and failed replicates give a `replicarlo_warning`.
#'
#' @examplesIf nzchar(Sys.which("replicarlo"))
#' simulate <- function(n) list(largest = max(rnorm(n)))
#' study <- run(simulate, replicates = 1000, seed = 1, grid = list(n = c(10, 30)),
#'              store = tempfile(), threads = 1)
#' study
#' study$results
#' @export
run <- function(experiment = NULL, ..., replicates = NULL, seed = NULL, store = NULL,
                threads = NULL, access = NULL, progress = NA) {
  given <- sort_arguments(list(..., replicates = replicates, seed = seed, store = store,
                               threads = threads, access = access))
  is_remote <- length(given$remote) > 0
  place <- if (is_remote) remote_place(given) else local_place(store)
  flags <- c(place, given$view, given$run, format = "json", wait = is_remote,
             given$local[names(given$local) != "store"])
  command <- if (is_remote) "submit" else "run"
  bar <- new_progress(progress)
  on.exit(bar$close())
  answer <- call_with(command, experiment, given$keys, flags, bar$show)
  bar$close()
  new_study(answer, place, given$view)
}

#' @rdname run
#' @export
submit <- function(experiment = NULL, ..., access = NULL) {
  given <- sort_arguments(list(..., access = access))
  place <- remote_place(given)
  answer <- call_with("submit", experiment, given$keys, c(place, given$run))
  warn(answer$warnings)
  structure(list(id = answer$events$run$id), place = place, view = given$view,
            class = "replicarlo_submission")
}

#' Open a stored run
#'
#' Gives the results of a run, finished or not, and computes no replicate. Given a data file or a
#' connection it is [base::load()], so attaching the package breaks no script.
#'
#' @param run The run's id or name, its experiment file, or what [run()] or [submit()] returned.
#' @param ... `outcome`, `measure` and `cell` choose among the figures. `measure`, `alphas` and
#'   `reference` ask for more.
#' @param store The folder that holds the run; by default `.replicarlo`.
#' @param access A coordinator's `client.access`, to ask that instead.
#' @return A [study].
#' @export
load <- function(run, ..., store = NULL, access = NULL) {
  if (missing(run)) return(load_workspace(parent.frame(), ...))
  if (is_saved_workspace(run)) return(load_workspace(parent.frame(), run, ...))
  given <- sort_arguments(list(..., store = store, access = access))
  place <- place_of(run, given)
  view <- c(given$view, given$keys)
  id <- if (is.list(run)) run$id else path.expand(run)
  new_study(call_program("results", id, c(place, view, format = "json")), place, view)
}

is_saved_workspace <- function(run) {
  is_file <- is.character(run) && utils::file_test("-f", run[1])
  inherits(run, "connection") || (is_file && !grepl("[.]toml$", run[1], ignore.case = TRUE))
}

load_workspace <- function(.caller, ...) {
  arguments <- as.list(match.call(base::load, as.call(c(quote(load), list(...)))))[-1]
  invisible(do.call(base::load, utils::modifyList(list(envir = .caller), arguments)))
}

# Divides the arguments between the command's flags and the experiment's keys.
sort_arguments <- function(arguments) {
  if (!all(nzchar(names(arguments)))) bad_experiment("name every argument but the first")
  twice <- names(arguments)[duplicated(names(arguments))]
  if (length(twice)) bad_experiment("`", twice[1], "` is given twice")
  arguments <- Filter(Negate(is.null), arguments)
  flags <- list(
    view = c("outcome", "measure", "cell", "alphas", "reference"),
    local = c("store", "threads", "python", "rscript", "shard"),
    remote = c("access", "coordinator"),
    run = c("portion", "accept_changes", "recompute")
  )
  sorted <- lapply(flags, function(names) arguments[names(arguments) %in% names])
  c(sorted, list(keys = arguments[!names(arguments) %in% unlist(flags)]))
}

place_of <- function(run, given) {
  if (length(given$remote)) return(remote_place(given))
  if (length(given$local)) return(local_place(given$local$store))
  if (is.list(run)) return(attr(run, "place"))
  if (nzchar(Sys.getenv("REPLICARLO_ACCESS"))) remote_place(given) else local_place(NULL)
}

local_place <- function(store) {
  list(store = absolute(store %||% Sys.getenv("REPLICARLO_STORE", ".replicarlo")))
}

remote_place <- function(given) {
  for (name in names(given$local)) {
    bad_experiment("`", name, "` is for a run on this machine; leave it out, or `access`")
  }
  access <- given$remote$access %||% Sys.getenv("REPLICARLO_ACCESS")
  list(access = if (nzchar(access)) absolute(access), coordinator = given$remote$coordinator)
}

# A study then outlives a change of directory.
absolute <- function(path) {
  path <- path.expand(path)
  if (startsWith(path, "/")) path else file.path(getwd(), path)
}

# Runs a command on an experiment file, which it first writes if need be.
call_with <- function(command, experiment, keys, flags, watch = identity) {
  if (is.character(experiment) && length(experiment) == 1) {
    for (name in setdiff(names(keys), c("replicates", "seed"))) {
      bad_experiment("`", name, "` cannot override a file; write it in ", experiment)
    }
    return(call_program(command, path.expand(experiment), c(flags, keys), watch))
  }
  if (!is.null(experiment) && !is.function(experiment)) {
    bad_experiment("the first argument is of class ", class(experiment)[1], "; give a function, ",
                   "without calling it, or the path of an experiment file")
  }
  folder <- tempfile("replicarlo-")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  path <- write_experiment(folder, experiment, keys)
  tryCatch(call_program(command, path, flags, watch), replicarlo_experiment_error = function(e) {
    # The folder is gone by the time that anybody reads of it.
    bad_experiment(gsub(paste0(folder, "/"), "", conditionMessage(e), fixed = TRUE))
  })
}

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value
