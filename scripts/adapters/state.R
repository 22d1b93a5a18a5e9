# Puts back what a replicate may leave changed, so that the next one starts as the first did.

settled <- NULL

# `options()` would sort them, which takes as long as a small replicate.
current_state <- function() {
  list(sinks = sink.number(), messages = sink.number("message"), options = as.list(.Options),
       folder = getwd())
}

note_settled_state <- function() {
  settled <<- c(current_state(), spare_normal = RNGkind()[2] == "Box-Muller")
}

# An error skips whatever the function does at its end to tidy up. A connection that it leaves
# open is closed when R collects it, which a sink would prevent.
tidy_after_error <- function(state = settled) {
  while (sink.number() > state$sinks) sink()
  if (sink.number("message") != state$messages) sink(type = "message")
  setwd(state$folder)
  now <- options()[names(state$options)]
  if (!identical(now, state$options)) options(state$options[!mapply(identical, now, state$options)])
}

# Box-Muller makes normals in pairs, and keeps the second outside .Random.seed.
drop_spare_normal <- function() {
  if (settled$spare_normal) RNGkind(normal.kind = "Box-Muller")
}

# Many scripts call closeAllConnections(), which must leave the adapter's two open.
spare_own_connections <- function() {
  close_all <- closeAllConnections
  environment(close_all) <- list2env(parent = baseenv(), list(getAllConnections = function() {
    setdiff(getAllConnections(), c(requests, replies))
  }))
  rebind("closeAllConnections", baseenv(), close_all)
}
