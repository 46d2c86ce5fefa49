# From a result or a relation in a file to an R object.

read_candidates <- function(read) {
  names <- grep("^candidate_", attr(read, "datasets"), value = TRUE)
  names <- names[!grepl("^candidate_(component2?|alpha|pi|coefficient|standard_.*|chain_value)$", names)]
  columns <- stats::setNames(lapply(names, read), sub("^candidate_", "", names))
  names(columns)[names(columns) == "components"] <- "nclass"
  as.data.frame(Filter(Negate(is.array), columns))
}

# As poLCA has them: a matrix of classes by states for each item.
by_item <- function(values, read) {
  if (is.null(values)) {
    return(NULL)
  }
  classes <- class_names(nrow(values))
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
read_items <- function(read, n_items) {
  own <- seq_len(n_items %||% length(read("feature_name")))
  sets <- read("joined_item")
  joint <- if (!is.null(sets)) {
    apply(sets, 1, function(set) paste(read("feature_name")[set[set >= 0] + 1], collapse = "+"))
  }
  items <- list(items = read("feature_name")[own], item_labels = read("feature_label")[own])
  for (ending in c("", "_se")) {
    probs <- by_item(read(paste0("pi", ending)), read)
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
    overall_means = read("continuous_centre"), overall_sds = read("continuous_scale")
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

read_regression <- function(read, df) {
  against_first <- function(name) {
    if (!is.null(read(name))) by_class(read(name), read("term_name"))[, -1, drop = FALSE]
  }
  table_of <- function(prefix, fields) {
    columns <- lapply(paste0(prefix, fields), read)
    if (!is.null(columns[[1]])) as.data.frame(stats::setNames(columns, fields))
  }
  list(
    coefficients = against_first("coefficient"), coefficients_se = against_first("coefficient_se"),
    coefficients_p = against_first("coefficient_p"), coefficients_lower = against_first("coefficient_lower"),
    coefficients_upper = against_first("coefficient_upper"), fitted_logit = fitted_logit(read),
    slopes = table_of("slope_", c("column", "level", "reference", "centre", "min", "max")),
    wald = table_of("wald_", c("name", "statistic", "df", if (is.finite(df)) "df2", "p")), design_df = df
  )
}

# A row for each move and term, against staying.
read_transition_ratios <- function(read) {
  values <- read("transition_coefficient")
  if (is.null(values)) {
    return(NULL)
  }
  place <- function(from_last) as.vector(slice.index(values, length(dim(values)) - from_last))
  part <- function(ending) as.vector(read(paste0("transition_coefficient", ending)) %||% NA)
  table <- data.frame(
    from = place(1), to = place(0), term = read("term_name")[place(2)], coefficient = part(""),
    se = part("_se"), odds_ratio = exp(part("")), lower = exp(part("_lower")), upper = exp(part("_upper")),
    p = part("_p")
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
    wave_shares = by_class(shares, waves), wave_shares_se = by_class(read("wave_alpha_se"), waves),
    transitions = transitions, transitions_se = moves(read("transition_se")),
    transition_coefficients = read_transition_ratios(read)
  )
}

read_rows <- function(read, n_rows) {
  ids <- read("sample_id")
  names <- read("id_name")
  list(
    class = if (!is.null(read("assignment"))) class_numbers(by_row(read, "assignment", n_rows)),
    path = if (!is.null(read("path"))) class_numbers(by_row(read, "path", n_rows)),
    posterior = by_class(by_row(read, "responsibility", n_rows)),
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
      attributes$withheld <- paste("the tests of fit have no p-values, because", invalid$reason)
    }
    statistics <- attributes
    if (!is.null(nclass) && nclass != length(read("alpha"))) {
      row <- which(candidates$nclass == nclass & candidates$all_rows > 0)[1]
      if (is.na(row)) fail(path, ": holds no model with ", nclass, " classes")
      read <- reader_of_candidate(read, row, nclass)
      if (anyNA(read("mean"))) fail(path, ": has no fit with ", nclass, " classes, as a variance collapsed")
      statistics <- c(as.list(candidates[row, ]), attributes[c("total_weight", "criterion")])
    }
    classes <- class_names(length(read("alpha")))
    model <- list(
      nclass = length(classes), family = attributes[["family"]] %||% "categorical",
      shares = stats::setNames(read("alpha"), classes), shares_se = read("alpha_se"),
      mean_state_se = read("mu_se"),
      group_shares = by_class(read("group_alpha"), read("group_name")),
      group_shares_se = by_class(read("group_alpha_se"), read("group_name")),
      average_posterior = by_class(read("average_posterior"), classes),
      classification_error = by_class(read("classification_error"), classes),
      statistics = statistics, candidates = candidates, warnings = stored_lines(attributes, "warnings"),
      withheld = stored_lines(attributes, "withheld")
    )
    model <- c(model, read_items(read, attributes[["n_items"]]), read_moments(read, classes))
    model <- c(model, read_regression(read, design_df(statistics)), read_chain(read, classes, attributes))
    structure(c(model, read_rows(if (rows) read else function(name) NULL, n_rows)), class = "mfgmix")
  })
}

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
  kept <- intersect(c("call", "formula", "terms", "n_rows", "launch", "design", "image", "file"), names(file))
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

read_relation <- function(file) {
  with_file(file, "relation", function(read, attributes) {
    relation <- list(
      method = attributes[["method"]], assignment = attributes[["assignment"]],
      means = by_class(read("outcome_mean"), read("outcome_name")),
      means_se = by_class(read("outcome_mean_se"), read("outcome_name")),
      warnings = stored_lines(attributes, "warnings"), withheld = stored_lines(attributes, "withheld")
    )
    structure(c(relation, read_regression(read, design_df(attributes))), class = "mfgmix_relation")
  })
}
