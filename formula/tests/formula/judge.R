# Evaluates expressions on replayed data, for judge.rs. It prints a line for each:
# ERROR, or its type, its dimensions, its names, its values by rows, and whether rounding rules it.

plain <- new.env()

# The same functions with errors a thousand times those of rounding. A result that these change by
# more than the tolerance, such as floor(exp(log(3))), has no one right value in double precision.
shaken <- new.env()
for (name in c("exp", "log", "log1p", "sin", "cos", "^", "/", "%*%", "sum", "mean", "var", "sd",
               "cor", "cov", "cumsum", "filter", "rowSums", "rowMeans", "colMeans", "ave", "sqrt",
               "plogis", "qlogis", "dnorm", "pnorm", "qnorm", "pt", "qt", "pchisq", "qchisq")) {
  local({
    exact <- get(name)
    assign(name, envir = shaken, function(...) {
      value <- exact(...)
      value[] <- c(value) * (1 + 1e-13 * runif(length(value), -1, 1)) + 1e-17 * rnorm(length(value))
      value
    })
  })
}

evaluate <- function(text, data, functions) {
  suppressWarnings(eval(str2lang(text), data, functions))
}

is_steady <- function(text, data, value) {
  close <- function(trial) {
    other <- tryCatch(as.numeric(evaluate(text, data, shaken)), error = function(e) NULL)
    if (length(other) != length(value) || any(is.na(other) != is.na(value))) return(FALSE)
    all(other == value | abs(other - value) <= 1e-9 * pmax(abs(value), 1e-3), na.rm = TRUE)
  }
  set.seed(1)
  all(vapply(1:8, close, TRUE))
}

judge <- function(text, data) {
  value <- tryCatch(evaluate(text, data, plain), error = function(e) e)
  if (!is.numeric(value) && !is.logical(value)) return(cat("ERROR\n"))
  by_rows <- as.numeric(if (is.matrix(value)) t(value) else value)
  cat(
    if (is.logical(value)) "logical" else "numeric",
    paste(if (is.matrix(value)) dim(value), collapse = " "),
    paste(names(value), collapse = ";"),
    paste(ifelse(is.na(by_rows), "NaN", sprintf("%.17g", by_rows)), collapse = " "),
    is_steady(text, data, as.numeric(value)),
    sep = "\t"
  )
  cat("\n")
}
