# What a fitted model says of rows.

# The model itself knows which values are missing, whether letter case matters, and its covariates.
use_model <- function(object, command, items, roles, options, collect) {
  run_program(command, object$launch, function(folder) {
    model <- object$file %||% write_mfgmix(object, file.path(folder, model_file))
    own <- export_rows(items, roles, folder)
    own[c("missing", "case_sensitive")] <- NULL
    if (command != "relate") own[c("covariates", "factors", "state_order")] <- NULL
    merge_options(c(own, model = whole_path(model), components = object$nclass), options)
  }, collect, is.null(options[["names"]] %||% object$class_names))
}

# The rows' terms as numbers, with a column for each slope.
design_matrix <- function(object, columns, n_rows, own = seq_len(NROW(object$slopes))) {
  slopes <- object$slopes
  matrix(nrow = n_rows, vapply(own, function(s) {
    column <- plain_column(columns[[slopes$column[s]]])
    if (!nzchar(slopes$level[s])) {
      return(numbers_of(column))
    }
    words <- as.character(if (length(value_labels(column))) labels_as_factor(column) else column)
    unknown <- setdiff(words, c(NA, slopes$reference[s], slopes$level[slopes$column == slopes$column[s]]))
    if (length(unknown)) fail("the model never saw '", unknown[1], "' in ", slopes$column[s])
    as.double(words == slopes$level[s])
  }, double(n_rows)))
}

# The class weights of rows whose terms are the columns of `design`.
class_weights <- function(object, design) {
  coefficients <- object$fitted_logit %||% coef(object)
  if (anyNA(coefficients)) fail("this candidate lacks some coefficients; select() computes them")
  logits <- cbind(0, cbind(1, design) %*% coefficients)
  odds <- exp(logits - apply(logits, 1, max))
  by_class(odds / rowSums(odds), names(object$shares))
}

prior_of <- function(object, data) {
  design <- design_matrix(object, covariates_of(object, data), nrow(data))
  weights <- class_weights(object, design)
  lacking <- is.na(rowSums(design))
  weights[lacking, ] <- rep(object$shares, each = sum(lacking))
  weights
}

roles_of_new_rows <- function(object, data, waves) {
  if (is.null(waves) && length(object$wave_columns)) waves <- named_columns(data, object$wave_columns)
  list(waves = as_panel(waves), covariates = covariates_of(object, data))
}

predict.mfgmix <- function(object, newdata = NULL,
                           type = c("class", "posterior", "loglik", "prior", "path"), ..., waves = NULL) {
  type <- match.arg(type)
  if (type == "path" && is.null(object$wave_columns)) fail("the model has no waves, and so no paths")
  if (is.null(newdata)) {
    return(object[[type]] %||% fail("give newdata: this model keeps no ", type, " for its own rows"))
  }
  newdata <- plain_data(newdata)
  if (type == "prior") {
    return(prior_of(object, newdata))
  }
  items <- items_of(object, newdata)
  name <- c(class = "assignment", posterior = "responsibility", loglik = "sample_log_likelihood")
  name <- c(name, path = "path")[[type]]
  waves <- side_column(substitute(waves), if (is.list(newdata)) newdata, parent.frame(), "(waves)")
  roles <- roles_of_new_rows(object, newdata, waves)
  options <- list(no_responsibilities = type != "posterior", ...)
  values <- use_model(object, "predict", items, roles, options, function(path) {
    with_file(path, "prediction", function(read, attributes) by_row(read, name, count_rows(items)))
  })
  switch(type,
    loglik = values, posterior = by_class(values, names(object$shares)),
    from_assignment(values, object$class_names)
  )
}

transform.mfgmix <- function(`_data`, newdata = NULL, ...) { # nolint: object_name_linter.
  predict(`_data`, newdata, "posterior", ...)
}

fill_in <- function(data, read, draw) {
  items <- read("feature_name")
  for (d in seq_along(items)) {
    states <- read("imputed_state")[, draw, d]
    words <- read("state_name")[d, replace(states + 1, states < 0, NA)]
    data[[items[d]]] <- values_like(data[[items[d]]] %||% double(), words)
  }
  numeric <- read("numeric_name")
  for (d in seq_along(numeric)) {
    label <- attr(data[[numeric[d]]], "label", TRUE)
    data[[numeric[d]]] <- structure(read("imputed_number")[, draw, d], label = label)
  }
  data
}

impute <- function(object, newdata, m = NULL, ...) {
  if (is_sparse(newdata)) fail("newdata must be a data frame or a matrix")
  plain <- plain_data(newdata)
  options <- list(no_responsibilities = TRUE, impute = "imputed.h5", imputations = m, ...)
  roles <- roles_of_new_rows(object, plain, NULL)
  items <- items_of(object, plain)
  for (name in intersect(names(items), names(plain))) {
    if (identical(items[[name]], plain[[name]])) next
    if (!identical(as.character(items[[name]]), as.character(plain[[name]]))) {
      fail("the item '", name, "' is computed, and would replace the column of that name; rename one")
    }
  }
  copies <- use_model(object, "predict", items, roles, options, function(path) {
    with_file(file.path(dirname(path), "imputed.h5"), "imputation", function(read, attributes) {
      lapply(seq_len(m %||% 1), fill_in, data = as.data.frame(newdata), read = read)
    })
  })
  if (is.null(m)) copies[[1]] else copies
}
