# Puts back what a replicate may leave changed, so that the next one starts as the first did.

settled <- NULL

note_settled_state <- function() {
  settled <<- list(sinks = sink.number(), messages = sink.number("message"), options = options(),
                   folder = getwd(), spare_normal = RNGkind()[2] == "Box-Muller")
}

# An error skips whatever the function does at its end to tidy up. A connection that it leaves
# open is closed when R collects it, which a sink would prevent.
tidy_after_error <- function() {
  while (sink.number() > settled$sinks) sink()
  if (sink.number("message") != settled$messages) sink(type = "message")
  setwd(settled$folder)
  now <- options()[names(settled$options)]
  if (!identical(now, settled$options)) {
    options(settled$options[!mapply(identical, now, settled$options)])
  }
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
