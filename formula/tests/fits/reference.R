# What fits and tests mean in R. The wrappers add `vcov`, `cluster`, `lag` and `se()`, run iterative
# fits to convergence, and stop where a fit has no finite estimate.
suppressMessages({library(sandwich); library(AER); library(survival)})
options(warn = -1)
invisible(compiler::enableJIT(0))

fit_with <- function(call, fitter, where) {
  call[c("vcov", "cluster", "lag")] <- NULL
  call[[1]] <- fitter
  fit <- eval(call, where)
  if (anyNA(stats::coef(fit))) stop("singular")
  fit
}

# Adds the covariance and its degrees of freedom. `refit` fits a call.
with_errors <- function(call, refit, vcov, cluster, lag, wald = FALSE) {
  fit <- refit(call)
  fit$covariance <- stats::vcov(fit)
  fit$t_df <- fit$df.residual
  if (!is.null(cluster) || !(is.null(vcov) || vcov == "classical")) {
    # sandwich counts a row of weight 0 in its meat but not in its bread, so leave such rows out.
    if (!is.null(call$weights)) call$weights <- bquote(ifelse(.(call$weights) == 0, NA, .(call$weights)))
    used <- refit(call)
    if (!is.null(cluster)) {
      if (inherits(cluster, "formula")) cluster <- eval(cluster[[2]], environment(cluster))
      cluster <- as.vector(cluster)[floor(as.numeric(rownames(model.frame(used))))]
      fit$t_df <- length(unique(cluster)) - 1
      if (fit$t_df < 1) stop("one cluster")
      used$na.action <- NULL
      fit$covariance <- vcovCL(used, cluster = cluster, type = vcov)
    } else if (vcov == "NW") {
      fit$covariance <- NeweyWest(used, lag = lag, prewhite = FALSE)
    } else {
      if (vcov %in% c("HC2", "HC3") && any(hatvalues(used) > 1 - 1e-8)) stop("leverage")
      fit$covariance <- vcovHC(used, type = vcov)
    }
  }
  if (wald) fit$t_df <- Inf else if (fit$df.residual == 0) fit$covariance[] <- NaN
  fit
}

lm <- function(formula, ..., vcov = NULL, cluster = NULL, lag = NULL) {
  where <- parent.frame()
  refit <- function(call) fit_with(call, quote(stats::lm), where)
  with_errors(match.call(), refit, vcov, cluster, lag)
}

ivreg <- function(formula, ..., vcov = NULL, cluster = NULL) {
  where <- parent.frame()
  refit <- function(call) fit_with(call, quote(AER::ivreg), where)
  with_errors(match.call(), refit, vcov, cluster)
}

# A fit is separated if its linear predictor moves on when the iterations are made to.
require_settled <- function(before, after) {
  if (!isTRUE(max(abs(after$linear.predictors - before$linear.predictors)) < 0.01)) stop("separated")
}

glm <- function(formula, family, ..., vcov = NULL, cluster = NULL) {
  where <- parent.frame()
  refit <- function(call) {
    call$control <- list(epsilon = 1e-10, maxit = 200)
    first <- fit <- fit_with(call, quote(stats::glm), where)
    # The covariance of glm() is that of its last iteration but one, and probit converges slowly.
    call$control <- list(epsilon = 1e-300, maxit = 10)
    for (round in 1:10) {
      call$start <- stats::coef(fit)
      fit <- fit_with(call, quote(stats::glm), where)
      if (max(abs(stats::coef(fit) / call$start - 1), na.rm = TRUE) < 1e-10) break
    }
    require_settled(first, fit)
    fit
  }
  with_errors(match.call(), refit, vcov, cluster, wald = TRUE)
}

coxph <- function(formula, ...) {
  call <- match.call()
  call$model <- TRUE
  where <- parent.frame()
  call[[1]] <- quote(survival::coxph)
  run <- function(...) eval(`$<-`(call, "control", coxph.control(...)), where)
  fit <- run(eps = 1e-12, toler.chol = 1e-13, iter.max = 200)
  # coxph() gives up on a coefficient once it has no information, whether at the start or on the way.
  lost <- function(fit) length(fit$var) > 0 && (anyNA(stats::coef(fit)) || any(diag(fit$var) == 0))
  if (lost(fit)) stop(if (lost(run(iter.max = 0))) "singular" else "separated")
  # A partial likelihood reaches 1 only at infinity, where both runs stop at the same rounding error.
  if (tail(fit$loglik, 1) > -1e-10) stop("separated")
  require_settled(run(eps = 1e-7, iter.max = 200), fit)
  fit$covariance <- fit$var
  fit$t_df <- Inf
  fit
}

coef <- function(object) {
  estimates <- stats::coef(object)
  setNames(estimates, sub("(Intercept)", "intercept", names(estimates), fixed = TRUE))
}

se <- function(object) setNames(sqrt(diag(object$covariance)), names(coef(object)))

sigma <- function(object) if (inherits(object, "ivreg")) object$sigma else stats::sigma(object)

anova <- function(object, other, test = if (inherits(object, "glm")) "Chisq" else "F") {
  if (!inherits(object, "coxph")) return(stats::anova(object, other, test = test))
  stats::anova(object, other)
}

# A method's result as records: a list by term, with "" for the only one.
records <- function(result, alpha) {
  if (inherits(result, c("lm", "ivreg", "coxph"))) {
    margin <- qt(1 - alpha / 2, result$t_df)
    Map(function(estimate, se) {
      c(value = estimate, se = se, lower = estimate - margin * se, upper = estimate + margin * se,
        p = 2 * pt(-abs(estimate / se), result$t_df), statistic = estimate / se)
    }, coef(result), se(result))
  } else if (inherits(result, "htest")) {
    if (is.na(result$p.value)) stop("no p-value")
    estimate <- if (length(result$estimate) == 2) -diff(result$estimate) else result$estimate
    list(c(value = unname(estimate), se = unname(result$stderr), lower = result$conf.int[1],
           upper = result$conf.int[2], p = unname(result$p.value), statistic = unname(result$statistic)))
  } else if (inherits(result, "anova")) {
    statistic <- result[2, intersect(c("F", "Chisq", "Deviance"), names(result))]
    list(c(p = result[2, ncol(result)], statistic = abs(statistic)))
  } else {
    stopifnot(length(result) == 1)
    list(c(value = as.numeric(result)))
  }
}

# Prints a line for each number of each method in one replicate, or one for the method's error.
recompute <- function(replicate, data, methods, alpha) {
  where <- list2env(data, parent = globalenv())
  for (method in names(methods)) {
    lines <- tryCatch({
      assign(method, eval(methods[[method]], where), where)
      found <- records(where[[method]], alpha)
      outcomes <- if (is.null(names(found))) method else paste0(method, "_", names(found))
      unlist(Map(function(outcome, record) {
        sprintf("%s\t%s\t%.17g", outcome, names(record), record)
      }, outcomes, found))
    }, error = function(error) paste0("\terror\t", gsub("\\s+", " ", conditionMessage(error))))
    writeLines(paste(replicate, method, lines, sep = "\t"))
  }
}
