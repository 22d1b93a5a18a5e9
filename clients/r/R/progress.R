# Progress: a bar in a console or a notebook, and a line now and then elsewhere.

bar_width <- 20
log_seconds <- 10

# With `wanted` NA, a short run shows nothing unless somebody is watching.
new_progress <- function(wanted) {
  watched <- interactive() || isatty(stderr()) || isTRUE(getOption("jupyter.in_kernel"))
  next_log <- Sys.time() + if (isTRUE(wanted)) 0 else log_seconds
  shown <- 0
  # A notebook would start a new line for each message().
  draw <- function(line, end = "") {
    cat("\r", formatC(line, width = -max(shown, 1)), end, sep = "")
    utils::flush.console()
    shown <<- nchar(line)
  }
  show <- function(event) {
    if (isFALSE(wanted) || event$event != "progress") return()
    if (watched) {
      draw(bar_line(event))
    } else if (Sys.time() >= next_log) {
      next_log <<- Sys.time() + log_seconds
      message("replicarlo: ", event$message)
    }
  }
  list(show = show, close = function() if (shown > 0) draw("", "\r"))
}

bar_line <- function(event) {
  share <- event$done / max(event$total, 1)
  filled <- floor(share * bar_width)
  line <- sprintf("%s%s %3.0f%%  %s", strrep("#", filled), strrep("-", bar_width - filled),
                  floor(100 * share), sub("\n.*", "", event$message))
  strtrim(line, getOption("width") - 1)
}

grouped <- function(count) format(count, big.mark = ",", scientific = FALSE)
