# The estimates, through the functions that R has for any model.

logLik.mfgmix <- function(object, ...) {
  structure(
    object$statistics$log_likelihood,
    df = object$statistics$n_parameters, nobs = nobs(object), class = "logLik"
  )
}

nobs.mfgmix <- function(object, ...) object$statistics$total_weight

coef.mfgmix <- function(object, ...) {
  object$coefficients %||% rbind(intercept = log(object$shares[-1] / object$shares[[1]]))
}

coef.mfgmix_relation <- function(object, ...) object$coefficients %||% object$means

cell_names <- function(values) paste(colnames(values)[col(values)], rownames(values)[row(values)], sep = ": ")

confint.mfgmix <- function(object, parm, level = 0.95, ...) {
  values <- coef(object)
  errors <- object$coefficients_se %||% if (inherits(object, "mfgmix_relation")) object$means_se
  if (is.null(errors)) fail("there are no standard errors")
  tails <- (1 + c(-level, level)) / 2
  limits <- as.vector(values) + outer(as.vector(errors), stats::qt(tails, object$design_df %||% Inf))
  stored <- c(object$coefficients_lower, object$coefficients_upper, object$means_lower, object$means_upper)
  if (level == 0.95 && length(stored)) limits[] <- stored
  dimnames(limits) <- list(cell_names(values), paste(100 * tails, "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

confint.mfgmix_relation <- confint.mfgmix

odds_ratios <- function(object) {
  values <- object$coefficients
  if (length(values) == 0) {
    return(NULL)
  }
  estimate <- as.vector(values)
  se <- as.vector(object$coefficients_se %||% NA)
  limits <- if (is.null(object$coefficients_se)) cbind(NA, NA) else unname(stats::confint(object))
  data.frame(
    class = as_classes(as.vector(col(values)) + 1L, object$class_names), term = rownames(values)[row(values)],
    coefficient = estimate, se = se, odds_ratio = as.vector(object[["odds_ratios"]] %||% exp(estimate)),
    lower = as.vector(object$odds_ratios_lower %||% exp(limits[, 1])),
    upper = as.vector(object$odds_ratios_upper %||% exp(limits[, 2])),
    p = as.vector(object$coefficients_p %||% (2 * stats::pnorm(-abs(estimate / se))))
  )
}

# The file has the coefficients first, in the order of coef(), or without covariates the shares.
vcov.mfgmix <- function(object, all = FALSE, ...) {
  whole <- object$covariance %||% fail("there is no covariance; it needs analytic standard errors")
  if (all) {
    return(whole)
  }
  values <- coef(object)
  # A relation has its means by outcome and then by class.
  is_outcome <- is.null(object$coefficients) && inherits(object, "mfgmix_relation")
  own <- if (is_outcome) as.vector(t(matrix(seq_along(values), ncol(values)))) else seq_along(values)
  block <- whole[own, own, drop = FALSE]
  if (is.null(object$coefficients) && !is_outcome) {
    by_share <- diag(1 / object$shares[-1], length(own)) + 1 / object$shares[[1]]
    block <- by_share %*% block %*% by_share
  }
  by_class(block, cell_names(values), cell_names(values))
}

vcov.mfgmix_relation <- vcov.mfgmix

anova.mfgmix <- function(object, ...) {
  if (...length()) {
    fail("anova() takes one model; compare numbers of classes with BIC(), or bootstrap(fit, against = K)")
  }
  tests <- object$wald %||%
    fail("there are no Wald tests; they need covariates or outcomes, and standard errors")
  # The single columns of a term such as poly(x, 2) mean little.
  tests <- tests[!tests$name %in% object$term_parts, ]
  titles <- if (is.null(tests$df2)) c("Df", "Chisq", "Pr(>Chisq)") else c("Df", "Den Df", "F", "Pr(>F)")
  table <- stats::setNames(tests[intersect(c("df", "df2", "statistic", "p"), names(tests))], titles)
  rownames(table) <- make.unique(tests$name)
  heading <- "Wald tests that each is unrelated to the classes\n"
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

anova.mfgmix_relation <- anova.mfgmix

residuals.mfgmix <- function(object, ...) {
  if (length(object$wave_columns)) fail("a model with waves has no bivariate residuals")
  object$residuals %||% fail("the model has no bivariate residuals; give `bivariate_residuals = \"on\"`")
}

# `values` and the rest are terms by classes, for the last classes.
tidy_rows <- function(object, parameter, values, errors, p = NULL, lower = NULL, upper = NULL) {
  if (length(values) == 0) {
    return(NULL)
  }
  numbers <- as.vector(col(values)) + length(object[["shares"]] %||% object$classes) - ncol(values)
  part <- function(x) as.vector(x %||% NA_real_)
  data.frame(
    parameter = parameter, class = as_classes(numbers, object$class_names),
    term = rownames(values)[row(values)], estimate = part(values), std.error = part(errors),
    p.value = part(p), conf.low = part(lower), conf.high = part(upper)
  )
}

tidy_coefficients <- function(x) {
  tidy_rows(
    x, "coefficient", x[["coefficients"]], x$coefficients_se, x$coefficients_p, x$coefficients_lower,
    x$coefficients_upper
  )
}

turned <- function(values) if (!is.null(values)) t(values)

tidy.mfgmix <- function(x, ...) {
  moment <- function(parameter, name) {
    tidy_rows(x, parameter, turned(x[[name]]), turned(x[[paste0(name, "_se")]]))
  }
  rbind(
    tidy_rows(x, "share", rbind(share = x$shares), x$shares_se, NULL, x$shares_lower, x$shares_upper),
    tidy_rows(x, "probability", turned(all_categories(x[["probs"]])), turned(all_categories(x$probs_se))),
    moment("mean", "means"), moment("variance", "variances"), moment("rate", "rates"), tidy_coefficients(x)
  )
}

tidy.mfgmix_relation <- function(x, ...) {
  means <- tidy_rows(x, "mean", x[["means"]], x$means_se, NULL, x$means_lower, x$means_upper)
  rbind(means, tidy_coefficients(x))
}

glance.mfgmix <- function(x, ...) {
  s <- x$statistics
  data.frame(
    nclass = x$nclass, logLik = s$log_likelihood, df = s$n_parameters, AIC = s$aic, BIC = s$bic,
    entropy = s$entropy, nobs = nobs(x), converged = s$converged > 0
  )
}
