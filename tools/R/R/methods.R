# Summaries and printing.

most_narrow_items <- 60
most_waves <- 12

is_wide <- function(object) is.matrix(object$probs) || length(object$items) > most_narrow_items

# The probabilities as classes by categories.
all_categories <- function(probs) {
  if (is.matrix(probs) || is.null(probs)) {
    return(probs)
  }
  values <- do.call(cbind, unname(probs))
  colnames(values) <- paste(rep(names(probs), vapply(probs, ncol, 0L)), "=", colnames(values))
  values
}

# For each class, the features with the largest p log(p / q), where p is the probability of a state
# in the class and q that overall.
distinctive_features <- function(object, count = 10) {
  values <- all_categories(object$probs)
  counts <- if (is.matrix(object$probs)) 1 else vapply(object$probs, ncol, 0L)
  feature <- rep(seq_along(object$items), rep_len(counts, length(object$items)))
  shares <- colMeans(object$wave_shares %||% rbind(object$shares))
  overall <- pmax(drop(shares %*% values), 1e-300)
  apply(values, 1, simplify = FALSE, function(p) {
    excess <- p * log(pmax(p / overall, 1))
    best <- utils::head(order(-excess), sum(excess > 0))
    p[utils::head(best[!duplicated(feature[best])], count)]
  })
}

fit_table <- function(object) {
  candidates <- object$candidates
  wanted <- c(
    "nclass", if (any(candidates$epsilon > 0)) "epsilon", "log_likelihood", "n_parameters", "bic",
    "aic", "sabic", intersect("integrated", object$statistics$criterion),
    "entropy", "smallest_share", "vlmr_p", "lmr_p", "heldout", "chosen"
  )
  candidates[candidates$all_rows > 0, intersect(wanted, names(candidates))]
}

summary.mfgmix <- function(object, ...) {
  classes <- data.frame(share = object$shares)
  classes$se <- object$shares_se
  if (!is.null(object$average_posterior)) {
    classes$average_posterior <- diag(object$average_posterior)
    classes$misclassified <- 1 - diag(object$classification_error)
  }
  wide <- is_wide(object)
  structure(list(
    call = object$call, nclass = object$nclass, n_items = length(all_items(object)),
    statistics = object$statistics, fit_table = fit_table(object), classes = classes,
    probs = if (!wide) turned(all_categories(object$probs)),
    probs_se = if (!wide) turned(all_categories(object$probs_se)),
    means = turned(object$means), means_se = turned(object$means_se),
    sds = if (!is.null(object$variances)) t(sqrt(object$variances)),
    rates = turned(object$rates), rates_se = turned(object$rates_se), joined = names(object$joint_probs),
    distinctive = if (wide) distinctive_features(object), odds_ratios = odds_ratios(object),
    waves = object$waves, wave_shares = object$wave_shares, wave_shares_se = object$wave_shares_se,
    transitions = object$transitions, transitions_se = object$transitions_se,
    transition_coefficients = object$transition_coefficients, wald = object$wald,
    group_shares = object$group_shares, group_shares_se = object$group_shares_se,
    warnings = object$warnings, withheld = object$withheld, notes = object$notes,
    class_names = object$class_names, bootstrap = object$bootstrap[c("against", "p_value", "replicates")]
  ), class = "summary.mfgmix")
}

# Users' text must not act on the terminal.
say <- function(...) writeLines(strwrap(gsub("[[:cntrl:]]", " ", paste0(...)), exdent = 2))

show_table <- function(title, table, ...) {
  if (NROW(table) == 0) {
    return(invisible())
  }
  cat("\n", title, "\n", sep = "")
  print(table, ...)
}

show_estimates <- function(title, values, errors, digits) {
  fixed <- function(x) sprintf("%.*f", digits, x)
  cells <- fixed(values)
  if (!all(is.na(errors))) {
    cells <- sprintf("%s (%s)", cells, ifelse(errors %in% 0, "b", fixed(errors)))
    title <- paste0(title, " (standard errors", if (0 %in% errors) "; b is on the boundary", ")")
  }
  if (length(values)) show_table(title, replace(values, TRUE, cells), quote = FALSE, right = TRUE)
}

rounded <- function(table, digits) {
  for (name in names(Filter(is.double, table))) {
    is_p <- grepl("(^|_)p$", name)
    values <- table[[name]]
    table[[name]] <- if (is_p) format.pval(round(values, 3), eps = 0.001) else round(values, digits)
  }
  table
}

show_opening <- function(nclass, n_items, statistics, waves) {
  say(sprintf(
    "A latent %s model of %d items with %d class%s; N = %s%s%s",
    if (length(waves)) "transition" else "class", n_items, nclass,
    if (nclass == 1) "" else "es", format(statistics$total_weight, big.mark = ",", scientific = 9),
    if (length(waves)) sprintf(" people at %d waves", length(waves)) else "",
    if (statistics$converged) "" else "; it did not converge"
  ))
  say(sprintf(
    "Log-likelihood %.3f, %.0f parameters, BIC %.1f, entropy %.3f", statistics$log_likelihood,
    statistics$n_parameters, statistics$bic, statistics$entropy
  ))
}

show_test <- function(title, statistic, df, p, scaling = NULL) {
  if (isTRUE(is.finite(p))) {
    remark <- if (isTRUE(scaling != 1)) sprintf(" (scaled by %.3f for the design)", scaling)
    say(sprintf("%s %.2f on %.6g df, p = %.3g", title, statistic, df, p), remark)
  }
}

show_notices <- function(warnings, withheld, notes = NULL) {
  for (text in setdiff(warnings, withheld)) say("Warning: ", text)
  for (text in withheld) say("Withheld: ", text)
  for (text in notes) say("Note: ", text)
}

show_bootstrap <- function(bootstrap) {
  if (is.null(bootstrap)) {
    return(invisible())
  }
  say(
    "Standard errors are from ", bootstrap$replicates, " bootstrap replicates.",
    sprintf(" Against K = %.0f, the likelihood ratio has p = %.3g.", bootstrap$against, bootstrap$p_value)
  )
}

at_first_wave <- function(title, x) paste0(title, if (length(x$waves)) " at the first wave")

show_chain <- function(x, digits) {
  if (is.null(x$transitions)) {
    return(invisible())
  }
  if (length(x$waves) <= most_waves) {
    show_estimates("Shares by wave", x$wave_shares, x$wave_shares_se, digits)
  }
  if (is.matrix(x$transitions) || length(x$waves) <= most_waves) {
    show_estimates("Transitions", x$transitions, x$transitions_se, digits)
  }
  if (length(x$waves) > most_waves) say("The waves are too many to print; see $wave_shares and $transitions.")
}

print.mfgmix <- function(x, digits = 3, ...) {
  show_opening(x$nclass, length(all_items(x)), x$statistics, x$waves)
  show_notices(NULL, x$withheld)
  show_bootstrap(x$bootstrap)
  show_table(at_first_wave("Shares", x), round(x$shares, digits))
  show_table("Means", x$means, digits = digits + 1)
  show_table("Rates", x$rates, digits = digits + 1)
  show_chain(x, digits)
  title <- paste0(at_first_wave("Coefficients", x), ", against ", names(x$shares)[1])
  if (length(x$coefficients)) show_table(title, x$coefficients, digits = digits)
  invisible(x)
}

show_regression <- function(x, ratios, digits) {
  first <- (x$class_names %||% "class 1")[1]
  title <- paste0(at_first_wave("Covariates", x), ", against ", first, ", with 95% intervals")
  show_table(title, rounded(ratios, digits + 1), row.names = FALSE)
  title <- "Covariates of the transitions, against staying"
  show_table(title, rounded(x$transition_coefficients, digits + 1), row.names = FALSE)
  title <- if (is.null(x$wald$df2)) "Wald tests" else "Wald tests, as F on df and df2"
  show_table(title, rounded(x$wald, digits), row.names = FALSE)
}

print.summary.mfgmix <- function(x, digits = 3, ...) {
  s <- x$statistics
  show_opening(x$nclass, x$n_items, s, x$waves)
  show_test("G-squared", s[["g2"]], s[["df"]], s[["g2_p"]])
  show_test("Chi-squared", s[["chi2"]], s[["df"]], s[["chi2_p"]])
  show_test(
    "Measurement invariance:", s$invariance_statistic, s$invariance_df, s$invariance_p, s$invariance_scaling
  )
  show_notices(x$warnings, x$withheld, x$notes)
  show_bootstrap(x$bootstrap)
  if (nrow(x$fit_table) > 1) show_table("Candidates", rounded(x$fit_table, digits), row.names = FALSE)
  title <- if (length(x$waves)) "Classes, with the first wave's shares" else "Classes"
  show_table(title, round(x$classes, digits))
  show_chain(x, digits)
  show_estimates("Shares by group", x[["group_shares"]], x$group_shares_se, digits)
  show_estimates("Item probabilities", x[["probs"]], x$probs_se, digits)
  if (length(x$joined)) say("Joined, with their tables in $joint_probs: ", toString(x$joined))
  # A feature in small units needs more decimals.
  decimals <- if (length(x$sds)) pmax(digits, digits - 1 - floor(log10(apply(x$sds, 1, min))))
  show_estimates("Means", x$means, x$means_se, decimals)
  show_estimates("Standard deviations", x$sds, NULL, decimals)
  show_estimates("Rates", x$rates, x$rates_se, digits)
  if (length(x$distinctive) > 1) {
    cat("\nDistinctive features\n")
    for (name in names(x$distinctive)) say(name, ": ", toString(names(x$distinctive[[name]])))
  }
  show_regression(x, x$odds_ratios, digits)
  invisible(x)
}

print.mfgmix_relation <- function(x, digits = 3, ...) {
  how <- if (x$method %in% c("ml", "bch")) paste0(", with ", x$assignment, " assignment")
  say("Fixed classes related by the method ", x$method, how)
  show_notices(x$warnings, x$withheld, x$notes)
  title <- if (is.null(x$adjustments)) "Outcomes by class" else "Adjusted outcomes by class"
  show_estimates(title, x[["means"]], x$means_se, digits)
  show_table("Adjusted for", rounded(x$adjustments, digits), row.names = FALSE)
  show_regression(x, odds_ratios(x), digits)
  invisible(x)
}
