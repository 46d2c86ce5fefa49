# The calls that run the program.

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

mfgmix <- function(formula, data = NULL, nclass = 2, weights = NULL, groups = NULL, cluster = NULL,
                   strata = NULL, ..., continuous = NULL, counts = NULL, variances = NULL, join = NULL,
                   waves = NULL, transitions = NULL, ranks = NULL, launcher = NULL, checkpoint = NULL,
                   scratch = NULL, verbose = NULL) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    fail("formula must be like cbind(A, B, C) ~ 1, or cbind(A, B, C) ~ x with a covariate")
  }
  if (is.matrix(data)) data <- as.data.frame(data)
  roles <- list(
    weights = side_column(substitute(weights), data, parent.frame(), "(weights)"),
    groups = side_column(substitute(groups), data, parent.frame(), "(groups)"),
    waves = as_panel(side_column(substitute(waves), data, parent.frame(), "(waves)")),
    cluster = side_column(substitute(cluster), data, parent.frame(), "(cluster)"),
    strata = side_column(substitute(strata), data, parent.frame(), "(strata)")
  )
  formula <- without_dots(formula, data, unlist(lapply(roles, names)))
  items <- item_columns(formula, data)
  terms <- settled_terms(formula, data)
  roles$covariates <- term_columns(terms, data)
  options <- list(
    components = class_range(nclass), continuous = item_names(continuous, items, "continuous"),
    counts = item_names(counts, items, "counts"), variances = variances, join = joined_sets(join, items),
    transitions = transitions
  )
  if (!is.null(checkpoint)) options <- c(options, checkpoint = whole_path(checkpoint), resume = TRUE)
  extra <- list(...)
  launch <- list(ranks = ranks, launcher = launcher, scratch = scratch, verbose = verbose)

  object <- run_program(
    "fit", launch,
    function(folder) merge_options(c(export_rows(items, roles, folder), options), extra),
    function(path) {
      object <- read_result(path, NULL, TRUE, count_rows(items))
      object$image <- readBin(path, "raw", file.size(path))
      object
    }
  )
  object[c("call", "formula", "terms", "n_rows", "launch")] <-
    list(match.call(), formula, terms, count_rows(items), launch)
  object$design <- design_of(roles, data, items)
  object
}

# The model itself knows which values are missing, and whether letter case matters.
use_model <- function(object, command, items, roles, options, collect) {
  run_program(command, object$launch, function(folder) {
    model <- object$file %||% write_mfgmix(object, file.path(folder, "model.h5"))
    own <- export_rows(items, roles, folder)
    own[c("missing", "case_sensitive")] <- NULL
    if (command == "predict") own[c("covariates", "factors", "state_order")] <- NULL
    merge_options(c(own, model = whole_path(model), components = object$nclass), options)
  }, collect)
}

# The class weights of rows whose terms are the columns of `design`.
class_weights <- function(object, design) {
  logits <- cbind(0, cbind(1, design) %*% (object$fitted_logit %||% coef(object)))
  odds <- exp(logits - apply(logits, 1, max))
  by_class(odds / rowSums(odds))
}

prior_of <- function(object, data) {
  columns <- covariates_of(object, data)
  slopes <- object$slopes
  design <- vapply(seq_len(NROW(slopes)), function(s) {
    column <- columns[[slopes$column[s]]]
    if (!nzchar(slopes$level[s])) {
      return(numbers_of(column))
    }
    words <- as.character(column)
    own <- slopes$column == slopes$column[s]
    unknown <- setdiff(words, c(NA, slopes$reference[s], slopes$level[own]))
    if (length(unknown)) fail("the model never saw '", unknown[1], "' in ", slopes$column[s])
    as.double(words == slopes$level[s])
  }, double(nrow(data)))
  weights <- class_weights(object, matrix(design, nrow(data)))
  lacking <- is.na(weights[, 1])
  weights[lacking, ] <- rep(object$shares, each = sum(lacking))
  weights
}

predict.mfgmix <- function(object, newdata = NULL,
                           type = c("class", "posterior", "loglik", "prior", "path"), ..., waves = NULL) {
  type <- match.arg(type)
  if (type == "path" && is.null(object$wave_columns)) fail("the model has no waves, and so no paths")
  if (is.null(newdata)) {
    return(object[[type]] %||% fail("give newdata: this model keeps no ", type, " for its own rows"))
  }
  if (type == "prior") {
    return(prior_of(object, newdata))
  }
  items <- items_of(object, newdata)
  name <- c(class = "assignment", posterior = "responsibility", loglik = "sample_log_likelihood")
  waves <- side_column(substitute(waves), if (is.list(newdata)) newdata, parent.frame(), "(waves)")
  if (is.null(waves) && length(object$wave_columns)) waves <- named_columns(newdata, object$wave_columns)
  roles <- list(waves = as_panel(waves), covariates = covariates_of(object, newdata))
  options <- list(no_responsibilities = type != "posterior", ...)
  values <- use_model(object, "predict", items, roles, options, function(path) {
    with_file(path, "prediction", function(read, attributes) {
      by_row(read, c(name, path = "path")[[type]], count_rows(items))
    })
  })
  switch(type, class = , path = class_numbers(values), posterior = by_class(values), values)
}

relate <- function(object, data, covariates = NULL, outcomes = NULL, weights = NULL, cluster = NULL,
                   strata = NULL, ...) {
  columns <- function(given) {
    if (!inherits(given, "formula")) {
      return(named_columns(data, given))
    }
    term_columns(settled_terms(given, data), data)
  }
  roles <- list(
    covariates = columns(covariates), outcomes = columns(outcomes),
    weights = side_column(substitute(weights), data, parent.frame(), "(weights)"),
    cluster = side_column(substitute(cluster), data, parent.frame(), "(cluster)"),
    strata = side_column(substitute(strata), data, parent.frame(), "(strata)")
  )
  items <- items_of(object, data)
  carried <- carried_design(object[["design"]], data, items)
  for (role in names(carried)) roles[[role]] <- roles[[role]] %||% carried[[role]]
  use_model(object, "relate", items, roles, list(...), read_relation)
}
