# Keeps the streams that a replicate derives away from those of other replicates.
#
# Replicates are one nextRNGStream() apart, and mclapply(), future and doRNG call that function
# too, so their tasks would draw what the next replicates draw. Here a step from a replicate's own
# stream leads to an unrelated place instead. A step from any other seed is left as it is.

next_stream <- parallel::nextRNGStream
next_substream <- parallel::nextRNGSubStream

# MRG32k3a has two recurrences of order 3. Each has a modulus, and a weight for each of its last
# three words, oldest first.
RECURRENCES <- list(
  list(words = 2:4, modulus = 4294967087, weights = c(-810728, 1403580, 0)),
  list(words = 5:7, modulus = 4294944443, weights = c(-1370589, 0, 527612))
)

is_lecuyer <- function(seed) is.integer(seed) && length(seed) == 7 && seed[1] %% 100L == 7L

# R has no integer -2^31, but NA has its bits.
signed <- function(words) suppressWarnings(as.integer(words - 2^32 * (words >= 2^31)))
unsigned <- function(words) ifelse(is.na(words), 2^31, words %% 2^32)

# a b mod m for numbers below 2^32, in two halves so that doubles hold every product exactly.
times <- function(a, b, m) ((a * (b %/% 2^16)) %% m * 2^16 + a * (b %% 2^16)) %% m

power <- function(base, exponent, m) {
  result <- 1
  while (exponent > 0) {
    if (exponent %% 2 == 1) result <- times(result, base, m)
    base <- times(base, base, m)
    exponent <- exponent %/% 2
  }
  result
}

# The powers of `base` from 0 to 2^bits - 1.
powers <- function(base, bits, m) {
  found <- 1
  for (bit in seq_len(bits)) {
    found <- c(found, times(found, base, m))
    base <- times(base, base, m)
  }
  found
}

# The determinant of three successive states. Each draw multiplies it by the first weight.
volume <- function(seed, recurrence) {
  m <- recurrence$modulus
  x <- unsigned(seed[recurrence$words])
  for (i in 1:2) x <- c(x, sum(times(x[i + 0:2], recurrence$weights %% m, m)) %% m)
  products <- times(times(x[c(1, 2, 1, 2, 3)], x[c(3, 3, 4, 2, 3)], m), x[c(5, 4, 4, 5, 3)], m)
  sum(products * c(1, 2, -1, -1, -1)) %% m
}

# By what factor a recurrence's volume has grown, and by what it grows with each draw.
growth <- function(from, to, recurrence) {
  m <- recurrence$modulus
  total <- times(volume(to, recurrence), power(volume(from, recurrence), m - 2, m), m)
  list(total = total, each = recurrence$weights[1] %% m, modulus = m)
}

# The k with each^k = total, by Shanks's baby steps and giant steps. Most are small, so a short
# search comes first.
logarithm <- function(growth) {
  m <- growth$modulus
  for (bits in c(9, 16)) {
    giant <- power(growth$each, m - 1 - 2^bits, m)
    baby <- match(times(powers(giant, bits, m), growth$total, m), powers(growth$each, bits, m))
    at <- which.max(!is.na(baby))
    if (!is.na(baby[at])) return((at - 1) * 2^bits + baby[at] - 1)
  }
  NA
}

# Whether the generator gets from one seed to the other in under 2^40 draws. The first recurrence
# gives the number up to a multiple of its modulus less 1, and the second confirms it. An
# unrelated pair passes once in 2^24 times.
leads_to <- function(from, to) {
  if (!is_lecuyer(from) || !is_lecuyer(to)) return(FALSE)
  first <- growth(from, to, RECURRENCES[[1]])
  second <- growth(from, to, RECURRENCES[[2]])
  draws <- logarithm(first)
  m <- second$modulus
  laps <- powers(power(second$each, first$modulus - 1, m), 8, m)
  !is.na(draws) && second$total %in% times(laps, power(second$each, draws, m), m)
}

# A seed made of draws, which no number of jumps relates to `seed`.
scrambled <- function(seed) {
  kept <- get0(".Random.seed", global, inherits = FALSE)
  on.exit(if (is.null(kept)) rm(".Random.seed", envir = global) else global$.Random.seed <- kept)
  # No replicate uses this substream.
  for (i in 1:1000) seed <- next_substream(seed)
  global$.Random.seed <- seed
  c(seed[1], signed(1 + floor(stats::runif(6) * (RECURRENCES[[2]]$modulus - 1))))
}

# What the current replicate has derived: how many substreams, and the last stream.
derived <- list()

derived_here <- function() {
  if (!identical(derived$call, call_number)) derived <<- list(call = call_number, substreams = 0)
  derived
}

# `stream` is the next replicate's, so a step that lands on it or its substreams has collided.
collides <- function(step) {
  start <- stream
  for (i in 0:min(derived_here()$substreams, 3)) {
    if (leads_to(start, step)) return(TRUE)
    start <- next_substream(start)
  }
  FALSE
}

safe_next_stream <- function(seed) {
  step <- next_stream(seed)
  # A loop steps on from its last stream, which is known to be safe.
  if (is.null(stream) || identical(seed, derived_here()$last) || !collides(step)) {
    derived$last <<- step
  } else {
    derived$last <<- scrambled(step)
  }
  derived$last
}

counted_next_substream <- function(seed) {
  derived_here()
  derived$substreams <<- derived$substreams + 1
  next_substream(seed)
}

guard_streams <- function() {
  replace_everywhere("nextRNGStream", "parallel", safe_next_stream)
  replace_everywhere("nextRNGSubStream", "parallel", counted_next_substream)
  # mcparallel() steps on from the seed of the last fork, which may be another replicate's.
  own <- asNamespace("parallel")
  reset <- own$mc.reset.stream
  advance <- own$mc.advance.stream
  reset_here <- function() {
    derived_here()
    derived$forked <<- TRUE
    reset()
  }
  replace_everywhere("mc.reset.stream", "parallel", reset_here)
  replace_everywhere("mc.advance.stream", "parallel", function(...) {
    if (is.null(derived_here()$forked)) reset_here()
    advance(...)
  })
}
