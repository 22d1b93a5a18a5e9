# Finds draws that do not vary from one replicate to the next.
#
# set.seed() is honest with a seed that was itself drawn, or when the generator is put back
# afterwards. It is not when replicates end up drawing from the same seed.

SEEDS_REMEMBERED <- 1000
# A seed that repeats but does no harm is looked into only so often.
MOST_EXCUSES <- 20

# The last call of set.seed() in this replicate.
reseeded <- NULL
# The replicate and last state that each recent seed led to, and how many seeds came again.
seeds <- new.env()
seedings <- 0
repeats <- 0
excuses <- 0
# Where the last batch left the generator, and whether its last replicate called set.seed().
last_end <- NULL
last_reseeded <- NULL

note_seed <- function(seed, caller, succeeded) {
  if (!succeeded || !length(seed)) return()
  reseeded <<- list(seed = as.character(seed[[1]]), caller = caller, state = global$.Random.seed)
  eventful <<- TRUE
}

watch_seeds <- function() {
  arguments <- list(quote(seed), quote(sys.call(sys.parent())), quote(is.null(returnValue(0))))
  call_on_exit("set.seed", note_seed, arguments)
}

# To be called after the model's function, or a method, while the generator is as it left it.
judge_reseeding <- function() {
  call <- reseeded
  reseeded <<- NULL
  if (is.null(call)) return()
  last_reseeded <<- call_number
  if ("reseeds" %in% noticed || excuses >= MOST_EXCUSES) return()
  if (seedings >= SEEDS_REMEMBERED) {
    seeds <<- new.env()
    seedings <<- repeats <<- 0
  }
  earlier <- seeds[[call$seed]]
  # Cells share their streams, so one replicate rightly draws the same seed in each.
  if (identical(earlier$replicate, replicate)) return()
  end <- global$.Random.seed
  seeds[[call$seed]] <- list(replicate = replicate, end = end)
  seedings <<- seedings + 1
  repeats <<- repeats + !is.null(earlier)
  if (is.null(earlier) || repeats < max(2, seedings / 10)) return()
  if (!identical(end, call$state) && (identical(end, earlier$end) || leads_to(call$state, end))) {
    caller <- call$caller[[1]]
    named <- is.name(caller) || is.call(caller) && is.name(caller[[length(caller)]])
    notice("reseeds", paste0("set.seed()", if (named) paste0(" in ", deparse(caller)[1], "()")))
  } else {
    excuses <<- excuses + 1
  }
}

# Looks at where a batch's last replicate left the generator, which costs the others nothing.
judge_last_state <- function() {
  end <- global$.Random.seed
  if (identical(last_reseeded, call_number) || !is_lecuyer(end)) return()
  if (identical(next_stream(end), stream) && !identical(derived$call, call_number)) {
    notice("unused")
  } else if (identical(end, last_end$state) && replicate != last_end$replicate) {
    notice("reseeds", "an assignment to .Random.seed")
  }
  last_end <<- list(state = end, replicate = replicate)
}
