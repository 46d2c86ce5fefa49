# Fitting a model.

class_range <- function(nclass) {
  if (!are_counts(nclass) || any(diff(nclass) != 1)) {
    fail("nclass must be a whole number from 1, or a range such as 2:5")
  }
  paste(unique(spelling(range(nclass))), collapse = ":")
}

# Items by name or by position. Other text, such as "all", is the program's to read.
item_names <- function(given, items, argument) {
  if (is.numeric(given) || is.logical(given)) given <- names(items)[given]
  if (anyNA(given) || !is.character(given %||% "")) {
    fail(argument, " must give names or positions of columns on the left of the formula")
  }
  if (all(given %in% names(items))) as_option(given) else given
}

joined_sets <- function(join, items) {
  if (is.character(join) && !all(join %in% names(items))) {
    return(join)
  }
  sets <- lapply(if (is.list(join)) join else list(join), item_names, items, "join")
  as_option(lapply(Filter(length, sets), paste, collapse = "+"))
}

keep_result <- function(path, n_rows) {
  object <- read_result(path, NULL, TRUE, n_rows)
  object$image <- file_image(path)
  object
}

mfgmix <- function(formula, data = NULL, nclass = 2, weights = NULL, groups = NULL, cluster = NULL,
                   strata = NULL, ..., continuous = NULL, counts = NULL, variances = NULL, join = NULL,
                   waves = NULL, transitions = NULL, ranks = NULL, launcher = NULL, checkpoint = NULL,
                   scratch = NULL, verbose = NULL) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail("formula must be like cbind(A, B, C) ~ 1, or cbind(A, B, C) ~ x with a covariate")
  }
  data <- plain_data(if (is.matrix(data)) as.data.frame(data) else data)
  roles <- list(
    weights = side_column(substitute(weights), data, parent.frame(), "(weights)"),
    groups = side_column(substitute(groups), data, parent.frame(), "(groups)"),
    waves = as_panel(side_column(substitute(waves), data, parent.frame(), "(waves)")),
    cluster = side_column(substitute(cluster), data, parent.frame(), "(cluster)"),
    strata = side_column(substitute(strata), data, parent.frame(), "(strata)")
  )
  formula <- without_dots(formula, data, unlist(lapply(roles, names)))
  left <- settled_parts(formula, data)
  items <- item_columns(left, data, environment(formula))
  terms <- settled_terms(formula, data)
  by_term <- columns_by_term(terms, data)
  roles$covariates <- joined(by_term)
  options <- list(
    components = class_range(nclass), continuous = item_names(continuous, items, "continuous"),
    counts = item_names(counts, items, "counts"), variances = variances, join = joined_sets(join, items),
    transitions = transitions, terms = joint_terms(by_term)
  )
  if (!is.null(checkpoint)) options <- c(options, checkpoint = whole_path(checkpoint), resume = TRUE)
  extra <- list(...)
  launch <- list(ranks = ranks, launcher = launcher, scratch = scratch, verbose = verbose)

  object <- run_program(
    "fit", launch,
    function(folder) merge_options(c(export_rows(items, roles, folder), options), extra),
    function(path) keep_result(path, count_rows(items))
  )
  object[c("call", "formula", "left", "terms", "term_parts", "n_rows", "launch")] <-
    list(match.call(), formula, left, terms, parts_of_terms(by_term), count_rows(items), launch)
  sides <- list(left = left, right = as.list(attr(terms, "predvars"))[-1])
  object$relative <- lapply(sides, relative_expressions, data, environment(formula))
  object$design <- design_of(roles, data, items)
  object$variables <- sample_variables(terms, data)
  object
}
