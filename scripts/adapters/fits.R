# The fields of R's own tests, fits and tables of coefficients.

fields_of_test <- function(test) {
  estimate <- unname(test[["estimate"]])
  interval <- test[["conf.int"]]
  # With two groups, the interval is for their difference.
  if (length(estimate) == 2 && length(interval)) estimate <- estimate[1] - estimate[2]
  fields <- list(p = unname(test[["p.value"]]))
  if (length(test[["statistic"]]) == 1) fields$statistic <- unname(test[["statistic"]])
  if (length(estimate) != 1) return(fields)
  if (length(interval)) {
    fields[c("lower", "upper")] <- interval
    fields$se <- unname(test[["stderr"]])
  }
  c(list(estimate = estimate), fields)
}

TABLE_COLUMNS <- list(
  estimate = c("Estimate", "coef", "Value"),
  # A robust error, where there is one, is what the table's tests use.
  se = c("robust se", "Std. Error", "se(coef)", "Std.Error"),
  df = c("df", "DF"),
  statistic = c("t value", "z value", "t-value", "z-value", "z"),
  p = c("Pr(>|t|)", "Pr(>|z|)", "p-value", "p")
)

# The heading of each field that a table has.
headings <- function(table) {
  unlist(lapply(TABLE_COLUMNS, function(known) known[known %in% colnames(table)][1]))
}

is_table <- function(value) {
  is.matrix(value) && is.null(study$size) && is.numeric(value) && !is.null(rownames(value)) &&
    !anyNA(headings(value)[c("estimate", "se")])
}

fields_of_table <- function(table, df = attr(table, "df")) {
  found <- headings(table)
  found <- found[!is.na(found)]
  fields <- lapply(found, function(heading) structure(table[, heading], names = rownames(table)))
  has_t_tests <- any(c("Pr(>|t|)", "t-value") %in% found) && all(c("statistic", "p") %in% names(found))
  if (is.null(fields[["df"]]) && has_t_tests) {
    fields$df <- table_df(fields$statistic, fields$p, df)
  }
  fields
}

# A table leaves out the degrees of freedom of its t tests, and the intervals need them. They are
# `guess` if that gives the p-values, and are otherwise solved for. NA if no row can tell.
table_df <- function(t, p, guess) {
  telling <- which(p > 1e-300 & p < 1 - 1e-6)
  is_guess <- is.numeric(guess) && length(guess) == 1 && isTRUE(guess > 0)
  if (!length(telling)) return(if (is_guess) guess else NA)
  row <- telling[which.min(p[telling])]
  excess <- function(df) log(2) + stats::pt(-abs(t[[row]]), df, log.p = TRUE) - log(p[[row]])
  if (is_guess && abs(excess(guess)) < 1e-12) return(guess)
  if (excess(1e9) >= 0) return(Inf)
  if (excess(1e-3) <= 0) return(NA)
  df <- exp(stats::uniroot(function(x) excess(exp(x)), log(c(1e-3, 1e9)), tol = 1e-12)$root)
  if (abs(df - round(df)) < 1e-6 * df) round(df) else df
}

has_method <- function(generic, value) {
  found <- function(class) !is.null(utils::getS3method(generic, class, TRUE, asNamespace("stats")))
  any(vapply(.class2(value), found, NA))
}

is_fit <- function(value) {
  is.object(value) && !is.atomic(value) && !is.data.frame(value) &&
    (inherits(value, "lm") || isS4(value) || has_method("vcov", value))
}

# The fit's own table knows whether its tests are t or z. Without one they are Wald's.
fields_of_fit <- function(fit) {
  # These may be a package's S4 generics, which only the script's search path has.
  generic <- function(name) {
    get0(name, globalenv(), "function", ifnotfound = get(name, asNamespace("stats")))
  }
  # The summary of an aov is a table of sums of squares.
  if (identical(class(fit), c("aov", "lm"))) class(fit) <- "lm"
  coef <- if (isS4(fit)) generic("coef") else stats::coef
  table <- tryCatch(coef((if (isS4(fit)) generic("summary") else summary)(fit)),
                    error = function(e) NULL)
  if (is_table(table)) {
    fields <- fields_of_table(table, tryCatch(stats::df.residual(fit), error = function(e) NULL))
  } else {
    vcov <- if (isS4(fit)) generic("vcov") else stats::vcov
    estimate <- if (inherits(fit, "lme")) fit$coefficients$fixed else coef(fit)
    fields <- list(estimate = estimate, se = sqrt(diag(as.matrix(vcov(fit)))))
    if (!is.null(names(estimate)) && all(names(estimate) %in% names(fields$se))) {
      fields$se <- fields$se[names(estimate)]
    }
  }
  if (is.null(fields[["p"]])) {
    fields$statistic <- fields$estimate / fields$se
    df <- if (is.null(fields[["df"]])) Inf else fields[["df"]]
    fields$p <- 2 * stats::pt(-abs(fields$statistic), df)
  }
  fields
}
