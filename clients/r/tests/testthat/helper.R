patience_seconds <- 240
Sys.setenv(REPLICARLO_THREADS = "1")

# The calling test runs in a new folder.
in_new_folder <- function(test = parent.frame()) {
  folder <- tempfile()
  dir.create(folder)
  do.call(on.exit, list(call("setwd", setwd(folder)), add = TRUE), envir = test)
}

# What the command line prints as JSON.
command <- function(..., folder = NULL) {
  printed <- processx::run(replicarlo::binary(), c(..., "--format", "json"), wd = folder,
                           env = c("current", R_TESTS = ""))
  jsonlite::parse_json(printed$stdout, simplifyVector = TRUE)
}

start_r <- function(code, ...) {
  writeLines(code, "main.R")
  processx::process$new(file.path(R.home("bin"), "Rscript"), "main.R", stdout = "out",
                        stderr = "err", env = c("current", R_TESTS = "", ...))
}

# The words that a new R prints.
fresh_r <- function(code) {
  process <- start_r(code)
  process$wait()
  if (process$get_exit_status() != 0) stop(paste(readLines("err"), collapse = "\n"))
  scan("out", "", quiet = TRUE)
}

wait_until <- function(holds) {
  deadline <- Sys.time() + patience_seconds
  while (!holds()) {
    stopifnot(Sys.time() < deadline)
    Sys.sleep(0.05)
  }
}

# What `fun` gives on the first `count` streams of `seed`.
plain_loop <- function(fun, count, seed) {
  kinds <- RNGkind()
  on.exit(RNGkind(kinds[1]))
  set.seed(seed, kind = "L'Ecuyer-CMRG")
  global <- globalenv()
  stream <- global$.Random.seed
  vapply(seq_len(count), function(i) {
    global[[".Random.seed"]] <- stream
    stream <<- parallel::nextRNGStream(stream)
    fun()
  }, 0)
}
