# Notes the files that the model reads from outside its own folder, which may change under a run.

# For each absolute path, whether it has only been read. What the model writes is no input.
opened <- new.env()
MOST_OPENED <- 10000

note_file <- function(path, mode, succeeded) {
  if (!succeeded || length(opened) >= MOST_OPENED) return()
  if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) return()
  path <- normalizePath(path, mustWork = FALSE)
  if (!isFALSE(opened[[path]])) opened[[path]] <- !grepl("[wa+]", mode)
}

# source(), readRDS(), load(), read.csv() and most others come down to one of these.
watch_files <- function() {
  returned <- quote(!is.null(returnValue()))
  for (opener in c("file", "gzfile", "bzfile", "xzfile")) {
    call_on_exit(opener, note_file, list(quote(description), quote(open), returned))
  }
  call_on_exit("dyn.load", note_file, list(quote(x), "r", returned))
}
