test_that("an interrupt keeps finished work, leaves no process, and the same call resumes", {
  in_new_folder()
  code <- "
simulate <- function() {
  Sys.sleep(as.double(Sys.getenv('PAUSE_SECONDS', '0')))
  runif(1)
}
cat(tryCatch(replicarlo::run(simulate, replicates = 20000, seed = 1)$reused,
             interrupt = function(condition) 'interrupted'))"
  done <- function() tryCatch(sum(command("status")$runs$done), error = function(e) 0)
  marked <- function() {
    files <- Sys.glob("/proc/[0-9]*/environ")
    found <- processx::run("grep", c("-lsF", paste0("MARK=", getwd()), files),
                           error_on_status = FALSE)
    lengths(strsplit(found$stdout, "\n"))
  }
  caller <- start_r(code, PAUSE_SECONDS = "0.05", MARK = getwd())
  on.exit(caller$kill(), add = TRUE)
  wait_until(function() done() > 0)
  expect_gte(marked(), 3)
  caller$interrupt()
  caller$wait()
  expect_identical(scan("out", "", quiet = TRUE), "interrupted")
  expect_identical(marked(), 0L)
  stored <- done()
  expect_lt(stored, 20000)
  expect_identical(fresh_r(code), as.character(stored))
})

test_that("a coordinator gives the same study", {
  in_new_folder()
  start <- function(...) {
    processx::process$new(binary(), c(...), wd = "/", env = c("current", R_TESTS = ""))
  }
  hub <- file.path(getwd(), "hub")
  coordinator <- start("coordinator", "--store", hub, "--listen", "127.0.0.1:0")
  on.exit(coordinator$kill(), add = TRUE)
  wait_until(function() all(file.exists(c("hub/client.access", "hub/worker.access"))))
  halve <- function(x) x / 2
  study <- list(function(n) halve(max(rnorm(n))), replicates = 60, seed = 1, grid = list(n = 2:3))
  remote <- c(study, access = "hub/client.access")

  submission <- do.call(submit, remote)
  expect_identical(status(submission)$state, "waiting")
  expect_warning(expect_identical(nrow(load(submission)$results), 0L), "partial")
  cancel(submission)
  expect_error(wait(submission), "cancelled")

  worker <- start("worker", "--access", file.path(hub, "worker.access"), "--allow-scripts")
  on.exit(worker$kill(), add = TRUE)
  local <- do.call(run, study)
  expect_identical(wait(do.call(submit, remote))$digest, local$digest)
  expect_identical(do.call(run, remote)$reused, 120L)
  loaded <- load(submission$id, access = "hub/client.access")
  expect_identical(loaded$results, local$results)
  expect_identical(rows(loaded), rows(local))
})
