# Finds the names that code takes from outside itself.

# Gives the `variables` that may be read before they are set, the names `called`, and all `texts`.
references <- function(code) {
  found <- list2env(list(variables = character(), called = character(), texts = character()))
  follow(code, character(), found)
  lapply(mget(c("variables", "called", "texts"), found), unique)
}

# Follows `code` in the order in which it runs. `set` are the variables that are sure to have a
# value before it, and the result those that are after it.
follow <- function(code, set, found) {
  force(set)
  if (is.call(code)) return(follow_call(code, set, found))
  if (is.name(code)) {
    found$variables <- c(found$variables, setdiff(sub("^[.][.][0-9]+$", "...", code), c(set, "")))
  } else if (is.character(code)) {
    follow_texts(code[!is.na(code) & nzchar(code)], set, found)
  }
  set
}

follow_texts <- function(texts, set, found) {
  found$texts <- c(found$texts, texts)
  # It may be given to as.formula().
  for (text in grep("~", texts, fixed = TRUE, value = TRUE)) {
    formula <- tryCatch(str2lang(text), error = function(e) NULL)
    if (is.call(formula)) follow(formula, set, found)
  }
}

follow_call <- function(call, set, found) {
  parts <- as.list(call)[-1]
  head <- if (is.name(call[[1]])) as.character(call[[1]]) else ""
  if (nzchar(head)) found$called <- c(found$called, head) else follow(call[[1]], set, found)
  each <- function(parts, set) lapply(parts, follow, set, found)
  switch(head,
    "{" = , "(" = return(Reduce(function(set, part) follow(part, set, found), parts, set)),
    "<-" = , "=" = return(follow_assignment(parts[[1]], follow(parts[[2]], set, found), found)),
    "if" = {
      set <- follow(parts[[1]], set, found)
      return(Reduce(intersect, each(c(parts[-1], list(NULL))[1:2], set)))
    },
    "for" = each(parts[3], c(follow(parts[[2]], set, found), as.character(parts[[1]]))),
    "function" = each(c(as.list(parts[[1]]), parts[2]), c(set, names(parts[[1]]))),
    "$" = , "@" = each(parts[1], set),
    "::" = , ":::" = , "library" = , "require" = NULL,
    "get" = , "get0" = , "exists" = each(c(parts, lapply(Filter(is_text, parts), as.name)), set),
    # An argument may never be evaluated, so what it sets does not count.
    each(parts, set)
  )
  set
}

is_text <- function(code) is.character(code) && length(code) == 1 && nzchar(code)

follow_assignment <- function(target, set, found) {
  # `names(x)[1] <- "a"` reads x, and calls `[<-` and `names<-`.
  if (is.call(target)) follow(target, set, found)
  while (is.call(target)) {
    found$called <- c(found$called, paste0(deparse1(target[[1]]), "<-"))
    target <- target[[2]]
  }
  c(set, as.character(target))
}
