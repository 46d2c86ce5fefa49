# From a result or a relation in a file to an R object.

read_candidates <- function(read) {
  names <- grep("^candidate_", attr(read, "datasets"), value = TRUE)
  names <- names[!grepl("^candidate_(component2?|alpha|pi|coefficient|standard_.*|chain_value)$", names)]
  columns <- stats::setNames(lapply(names, read), sub("^candidate_", "", names))
  names(columns)[names(columns) == "components"] <- "nclass"
  as.data.frame(Filter(Negate(is.array), columns))
}

# As poLCA has them: a matrix of classes by states for each item.
by_item <- function(values, read, classes) {
  if (is.null(values)) {
    return(NULL)
  }
  if (is.matrix(values)) {
    return(structure(values, dimnames = list(classes, read("feature_name"))))
  }
  states <- read("state_name")
  counts <- read("n_states")
  stats::setNames(lapply(seq_along(counts), function(d) {
    own <- seq_len(counts[d])
    matrix(values[, d, own], nrow(values), dimnames = list(classes, states[d, own]))
  }), read("feature_name"))
}

# The features that joining made come after the input's items.
read_items <- function(read, classes, n_items) {
  own <- seq_len(n_items %||% length(read("feature_name")))
  sets <- read("joined_item")
  joint <- if (!is.null(sets)) {
    apply(sets, 1, function(set) paste(read("feature_name")[set[set >= 0] + 1], collapse = "+"))
  }
  items <- list(items = read("feature_name")[own], item_labels = read("feature_label")[own])
  items$item_ordered <- read("feature_ordered")[own]
  for (ending in c("", "_se")) {
    probs <- by_item(read(paste0("pi", ending)), read, classes)
    items[paste0(c("probs", "joint_probs"), ending)] <-
      if (is.null(joint)) list(probs, NULL) else list(probs[own], probs[joint])
  }
  items
}

# Each is a matrix of classes by features.
read_moments <- function(read, classes) {
  moment <- function(name, kind) {
    if (!is.null(read(name))) structure(read(name), dimnames = list(classes, read(paste0(kind, "_name"))))
  }
  list(
    means = moment("mean", "continuous"), means_se = moment("mean_se", "continuous"),
    variances = moment("variance", "continuous"), variances_se = moment("variance_se", "continuous"),
    rates = moment("rate", "count"), rates_se = moment("rate_se", "count"),
    overall_means = read("continuous_centre"), overall_sds = read("continuous_scale"),
    mean_labels = read("continuous_label"), rate_labels = read("count_label")
  )
}

# The coefficients as the fit left them, also those that are withheld because they run to infinity.
fitted_logit <- function(read) {
  standard <- read("standard_slope")
  if (is.null(standard)) {
    return(NULL)
  }
  slopes <- crossprod(read("slope_whitening"), standard[-1, , drop = FALSE])
  logit <- rbind(log(pmax(read("alpha"), 1e-10)) + standard[1, ] - read("slope_centre") %*% slopes, slopes)
  logit[, -1, drop = FALSE] - logit[, 1]
}

slope_fields <- c("column", "level", "reference", "centre", "min", "max", "label", "in_term")

read_regression <- function(read, classes, df) {
  against_first <- function(name) {
    if (!is.null(read(name))) by_class(read(name), classes, read("term_name"))[, -1, drop = FALSE]
  }
  table_of <- function(prefix, fields) {
    columns <- Filter(length, stats::setNames(lapply(paste0(prefix, fields), read), fields))
    if (length(columns)) as.data.frame(columns)
  }
  list(
    coefficients = against_first("coefficient"), coefficients_se = against_first("coefficient_se"),
    coefficients_p = against_first("coefficient_p"), coefficients_lower = against_first("coefficient_lower"),
    coefficients_upper = against_first("coefficient_upper"), fitted_logit = fitted_logit(read),
    odds_ratios = against_first("odds_ratio"), odds_ratios_lower = against_first("odds_ratio_lower"),
    odds_ratios_upper = against_first("odds_ratio_upper"),
    slopes = table_of("slope_", slope_fields),
    covariance = by_class(read("covariance"), read("parameter_name"), read("parameter_name")),
    wald = table_of("wald_", c("name", "statistic", "df", if (is.finite(df)) "df2", "p")), design_df = df
  )
}

# A row for each move and term, against staying.
read_transition_ratios <- function(read, names) {
  values <- read("transition_coefficient")
  if (is.null(values)) {
    return(NULL)
  }
  place <- function(from_last) as.vector(slice.index(values, length(dim(values)) - from_last))
  part <- function(ending) as.vector(read(paste0("transition_coefficient", ending)) %||% NA)
  ratio <- function(ending) as.vector(read(paste0("transition_odds_ratio", ending)) %||% exp(part(ending)))
  table <- data.frame(
    from = as_classes(place(1), names), to = as_classes(place(0), names), term = read("term_name")[place(2)],
    coefficient = part(""), se = part("_se"), odds_ratio = ratio(""), lower = ratio("_lower"),
    upper = ratio("_upper"), p = part("_p")
  )
  step <- if (length(dim(values)) == 4) place(3) else rep(1, length(values))
  if (length(dim(values)) == 4) table <- cbind(to_wave = read("wave_name")[step + 1], table)
  rows <- order(step, table$from, table$to)
  data.frame(table[rows[table$from[rows] != table$to[rows]], ], row.names = NULL)
}

step_matrix <- function(transitions, step) {
  if (is.matrix(transitions)) transitions else transitions[, , step]
}

read_chain <- function(read, classes, attributes) {
  waves <- read("wave_name")
  # Steps come last, so that R prints a matrix for each.
  moves <- function(values) {
    axes <- list(from = classes, to = classes, step = paste(utils::head(waves, -1), "to", waves[-1]))
    if (length(dim(values)) == 3) values <- aperm(values, c(2, 3, 1))
    if (!is.null(values)) structure(values, dimnames = axes[seq_along(dim(values))])
  }
  transitions <- moves(read("transition"))
  shares <- read("wave_alpha")
  if (is.null(shares) && !is.null(transitions)) {
    shares <- matrix(read("alpha"), length(waves), length(classes), byrow = TRUE)
    for (t in seq_along(waves[-1])) shares[t + 1, ] <- shares[t, ] %*% step_matrix(transitions, t)
  }
  list(
    waves = waves, wave_columns = c(attributes[["person_column"]], attributes[["wave_column"]]),
    wave_shares = by_class(shares, classes, waves),
    wave_shares_se = by_class(read("wave_alpha_se"), classes, waves),
    transitions = transitions, transitions_se = moves(read("transition_se")),
    transition_coefficients = read_transition_ratios(read, given_names(read, attributes))
  )
}

# The pairs of features, from the one that the model explains worst.
read_residuals <- function(read, n_items) {
  pairs <- function(values, names) {
    at <- which(upper.tri(values) & !is.na(values) & col(values) <= length(names))
    data.frame(first = names[row(values)[at]], second = names[col(values)[at]], residual = values[at])
  }
  items <- utils::head(read("feature_name"), n_items %||% Inf)
  table <- rbind(
    if (!is.null(read("bivariate_residual"))) pairs(read("bivariate_residual"), items),
    if (!is.null(read("numeric_residual"))) pairs(read("numeric_residual"), read("numeric_name"))
  )
  if (!is.null(table)) data.frame(table[order(-table$residual), ], row.names = NULL)
}

read_rows <- function(read, model, n_rows) {
  ids <- read("sample_id")
  names <- read("id_name")
  list(
    class = from_assignment(by_row(read, "assignment", n_rows), model$class_names),
    path = from_assignment(by_row(read, "path", n_rows), model$class_names),
    posterior = by_class(by_row(read, "responsibility", n_rows), names(model$shares)),
    row = if (is.null(n_rows) && !is.null(read("source_row"))) read("source_row") + 1,
    id = if (!is.null(ids)) as.data.frame(matrix(ids, ncol = length(names), dimnames = list(NULL, names)))
  )
}

# Another candidate has its parameters and criteria, and nothing for each row.
reader_of_candidate <- function(read, row, nclass) {
  force(read)
  own <- seq_len(nclass)
  function(name) {
    if (!name %in% c("alpha", "pi", "coefficient", "mean", "variance", "rate", "transition")) {
      shared <- "^(feature|state|n_states|term|slope|continuous|count|joined|wave_name)"
      return(if (grepl(shared, name)) read(name))
    }
    values <- read(paste0("candidate_", name), row)
    if (is.null(values) || name == "alpha") {
      return(values[own])
    }
    if (name == "transition") {
      return(if (is.matrix(values)) values[own, own, drop = FALSE] else values[, own, own, drop = FALSE])
    }
    if (name == "coefficient") values[, own, drop = FALSE] else first_rows(values, own)
  }
}

first_rows <- function(values, rows) {
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows, , , drop = FALSE]
}

# Versions 1 and 2 of the format stored p-values also where they do not hold.
invalid_tests <- function(attributes) {
  if (attributes$format_version >= 3 || is.null(attributes[["g2_p"]])) {
    return(NULL)
  }
  tests <- c("g2_p", "chi2_p")
  if (!is.null(attributes[["n_clusters"]]) || any(attributes$weight_kind %in% c("sampling", "unstated"))) {
    list(names = c(tests, "vlmr_p", "lmr_p"), reason = "they do not allow for sampling weights or clusters")
  } else if (isTRUE(attributes$complete_weight < attributes$total_weight * (1 - 1e-9))) {
    list(names = tests, reason = "they count only the complete rows")
  } else if (isTRUE(attributes$sparse_table > 0)) {
    list(names = tests, reason = "the table is too sparse")
  }
}

read_result <- function(path, nclass, rows, n_rows = NULL) {
  with_file(path, "result", function(read, attributes) {
    candidates <- read_candidates(read)
    candidates$chosen <- seq_len(nrow(candidates)) == attributes$chosen_candidate + 1
    invalid <- invalid_tests(attributes)
    if (!is.null(invalid)) {
      candidates[intersect(invalid$names, names(candidates))] <- NaN
      attributes[c("g2_p", "chi2_p")] <- NaN
      invalid$withheld <- paste("the tests of fit have no p-values, because", invalid$reason)
    }
    statistics <- attributes
    if (!is.null(nclass) && nclass != length(read("alpha"))) {
      row <- which(candidates$nclass == nclass & candidates$all_rows > 0)[1]
      if (is.na(row) || !"candidate_alpha" %in% attr(read, "datasets")) {
        fail(path, ": holds no model with ", nclass, " classes")
      }
      read <- reader_of_candidate(read, row, nclass)
      if (anyNA(read("mean"))) fail(path, ": has no fit with ", nclass, " classes, as a variance collapsed")
      statistics <- c(as.list(candidates[row, ]), attributes[c("total_weight", "criterion", "config")])
    }
    names <- given_names(read, attributes)
    classes <- class_titles(names, length(read("alpha")))
    model <- list(
      nclass = length(classes), class_names = names, family = attributes[["family"]] %||% "categorical",
      group_shares = by_class(read("group_alpha"), classes, read("group_name")),
      group_shares_se = by_class(read("group_alpha_se"), classes, read("group_name")),
      average_posterior = by_class(read("average_posterior"), classes, classes),
      classification_error = by_class(read("classification_error"), classes, classes),
      residuals = read_residuals(read, attributes[["n_items"]]), statistics = statistics,
      candidates = candidates
    )
    model <- c(model, stored_messages(attributes), read_estimates(read, classes, attributes, statistics))
    model$withheld <- c(model$withheld, invalid$withheld)
    structure(c(model, read_rows(if (rows) read else function(name) NULL, model, n_rows)), class = "mfgmix")
  })
}

# What a result and a bootstrap both have.
read_estimates <- function(read, classes, attributes, statistics = attributes) {
  c(
    list(shares = stats::setNames(read("alpha"), classes), shares_se = read("alpha_se")),
    list(mean_state_se = read("mu_se")), read_items(read, classes, attributes[["n_items"]]),
    read_moments(read, classes), read_regression(read, classes, design_df(statistics)),
    read_chain(read, classes, attributes)
  )
}

# What a fit in R knows beyond its file.
from_call <- c(
  "call", "formula", "left", "terms", "term_parts", "relative", "n_rows", "launch", "design", "variables"
)

read_mfgmix <- function(file, nclass = NULL, rows = TRUE) {
  if (!inherits(file, "mfgmix")) {
    object <- read_result(file, nclass, rows)
    object$file <- normalizePath(file)
    return(object)
  }
  path <- tempfile(fileext = ".h5")
  on.exit(unlink(path))
  write_mfgmix(file, path)
  object <- read_result(path, nclass, rows, file$n_rows)
  kept <- intersect(c(from_call, "image", "file"), names(file))
  object[kept] <- file[kept]
  object
}

write_mfgmix <- function(object, file) {
  if (!is.null(object$image)) {
    writeBin(object$image, file)
  } else if (!file.copy(object$file, file, overwrite = TRUE)) {
    fail(object$file, ": could not be copied to ", file)
  }
  invisible(file)
}

read_adjustments <- function(read) {
  slopes <- read("outcome_slope")
  if (is.null(slopes)) {
    return(NULL)
  }
  part <- function(ending) as.vector(t(read(paste0("outcome_slope", ending))))
  data.frame(
    outcome = rep(read("outcome_name"), each = ncol(slopes)), term = read("adjustment_name"),
    slope = part(""), se = part("_se"), lower = part("_lower"), upper = part("_upper"), p = part("_p")
  )
}

read_relation <- function(file) {
  with_file(file, "relation", function(read, attributes) {
    names <- given_names(read, attributes)
    classes <- class_titles(names, length(read("alpha")))
    means <- function(ending) by_class(read(paste0("outcome_mean", ending)), classes, read("outcome_name"))
    relation <- list(
      method = attributes[["method"]], assignment = attributes[["assignment"]], class_names = names,
      classes = classes, means = means(""), means_se = means("_se"), means_lower = means("_lower"),
      means_upper = means("_upper"), adjustments = read_adjustments(read), image = file_image(file)
    )
    regression <- read_regression(read, classes, design_df(attributes))
    structure(c(relation, stored_messages(attributes), regression), class = "mfgmix_relation")
  })
}
