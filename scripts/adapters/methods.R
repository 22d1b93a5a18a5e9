# With [methods], the model's function gives the data, and each method analyses a copy of them.

# Each method's seed, by call and method, for the calls from `first` on.
method_seeds <- NULL

set_method_seeds <- function(first, words) {
  seeds <- array(signed(words), c(6, length(study$methods), length(words) / 6 / length(study$methods)))
  method_seeds <<- list(first = first, seeds = seeds)
}

argument_names <- function(fun) names(formals(args(fun)))

method_function <- function(method) {
  wanted <- study$methods[[method]]$name
  found <- if (nzchar(wanted)) get0(wanted, global, mode = "function")
  if (is.null(found)) {
    give_up("experiment", script, " has no function `", wanted, "`, which [methods] names for `",
            method, "`; define `", wanted, " <- function(data)`, or correct the name")
  }
  found
}

# The parameters for the model's function: all but those that only a method or [truth] takes.
for_model <- function(parameters) {
  own <- argument_names(global[[name]])
  if ("..." %in% own) return(parameters)
  listed <- lapply(names(study$methods), function(m) argument_names(method_function(m))[-1])
  parameters[!names(parameters) %in% setdiff(c(study$spare, unlist(listed)), own)]
}

# A function of the data that calls `method` with its own arguments and the parameters it lists.
bind_method <- function(method, parameters) {
  fun <- method_function(method)
  own <- study$methods[[method]]$arguments
  listed <- setdiff(intersect(argument_names(fun)[-1], names(parameters)), names(own))
  call <- as.call(c(as.name(study$methods[[method]]$name), quote(.data), parameters[listed], own))
  tryCatch(match.call(args(fun), call), error = function(e) {
    give_up("experiment", "the method `", method, "` cannot be called: ", message_of(e), "; its ",
            "first argument is the data, and the rest are its keys under [methods] or parameters")
  })
  as.function(c(alist(.data = ), call), global)
}

# R copies most values before it changes them, but not environments, nor for data.table or C code.
# What lies outside R cannot be copied, and is shared.
copier <- function(data) {
  outside <- list()
  frozen <- serialize(data, NULL, xdr = FALSE, refhook = function(object) {
    if (is.environment(object) && !inherits(object, "srcfile")) return(NULL)
    outside[[length(outside) + 1]] <<- object
    as.character(length(outside))
  })
  function() {
    copy <- unserialize(frozen, function(at) outside[[as.integer(at)]])
    if (length(outside) && isNamespaceLoaded("data.table")) with_spare_columns(copy) else copy
  }
}

# A copied data.table has no room for `:=` to add columns.
with_spare_columns <- function(value) {
  if (inherits(value, "data.table")) return(asNamespace("data.table")$copy(value))
  if (is.list(value) && !is.object(value)) value[] <- lapply(value, with_spare_columns)
  value
}

# `state` is what the method began with, which the model's function may have set for all methods.
method_failure <- function(condition, method, state) {
  # This is the interpreter's failure and not the method's.
  if (is_exhaustion(condition)) stop(condition)
  give_up_if_missing(condition)
  tidy_after_error(state)
  tracebacks <<- tracebacks + 1
  if (tracebacks <= MOST_TRACEBACKS) {
    cat(describe(condition, study$methods[[method]]$name), "\n", sep = "", file = stderr())
  }
  simpleError(message_of(condition))
}

# The function that computes a replicate: each method's value, with what each warned of.
with_methods <- function(generate, parameters) {
  methods <- sapply(names(study$methods), bind_method, parameters, simplify = FALSE)
  function() {
    copy <- copier(generate())
    judge_reseeding()
    before <- list(seed = global$.Random.seed, warned = warned, derived = derived)
    result <- warnings <- list()
    for (i in seq_along(methods)) {
      method <- names(methods)[i]
      data <- copy()
      state <- current_state()
      drop_spare_normal()
      warned <<- NULL
      derived <<- list()
      global$.Random.seed <- c(kinds, method_seeds$seeds[, i, replicate - method_seeds$first + 1])
      result[method] <- list(tryCatch(withCallingHandlers(methods[[i]](data), error = note_calls),
                                      error = function(e) method_failure(e, method, state)))
      judge_reseeding()
      warnings[[method]] <- warned
    }
    global$.Random.seed <- before$seed
    warned <<- before$warned
    derived <<- before$derived
    if (length(warnings)) attr(result, "warnings") <- warnings
    result
  }
}
