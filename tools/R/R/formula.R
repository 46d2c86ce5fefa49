# From a formula and its data to named columns.

is_sparse <- function(x) inherits(x, "sparseMatrix")

as_columns <- function(value, name) {
  if (is.data.frame(value)) {
    return(as.list(value))
  }
  if (!is.matrix(value)) {
    return(stats::setNames(list(value), name))
  }
  columns <- lapply(seq_len(ncol(value)), function(d) value[, d])
  unnamed <- if (ncol(value) == 1 && !missing(name)) name else paste0("V", seq_along(columns))
  stats::setNames(columns, colnames(value) %||% unnamed)
}

# The expressions on the left, by their titles. cbind() itself would turn factors into numbers, so its
# arguments are evaluated one by one.
left_parts <- function(formula) {
  left <- formula[[2]]
  parts <- if (is.call(left) && identical(left[[1]], quote(cbind))) as.list(left)[-1] else list(left)
  titles <- vapply(parts, deparse1, "", USE.NAMES = FALSE)
  given <- nzchar(names(parts) %||% "")
  stats::setNames(parts, replace(titles, given, names(parts)[given]))
}

# With what scale() and its like need to treat new rows in the same way.
settled_parts <- function(formula, data) {
  lapply(left_parts(formula), function(part) {
    if (is.call(part)) stats::makepredictcall(eval(part, data, environment(formula)), part) else part
  })
}

item_columns <- function(parts, data, where) {
  values <- unname(Map(labelled_if_named, lapply(parts, eval, data, where), parts))
  if (length(values) == 1 && is_sparse(values[[1]])) {
    return(values[[1]])
  }
  do.call(c, Map(as_columns, values, names(parts)))
}

# An expression such as x > median(x) would mean something else among other rows. It shows by giving
# the rows with the lowest values another result when they are alone. Each that does is kept with a
# digest of its values.
relative_expressions <- function(expressions, data, where) {
  found <- lapply(Filter(is.call, unname(expressions)), function(expression) {
    used <- intersect(all.vars(expression), names(data))
    if (!is.data.frame(data) || length(used) == 0) {
      return(NULL)
    }
    whole <- eval(expression, data, where)
    differs <- function() {
      rows <- utils::head(order(data[[used[1]]]), nrow(data) %/% 2)
      alone <- as.matrix(eval(expression, data[rows, used, drop = FALSE], where))
      among <- as.matrix(whole)[rows, , drop = FALSE]
      identical(dim(alone), dim(among)) && !isTRUE(all.equal(c(alone), c(among)))
    }
    # Half of the rows may lack a level that the expression names.
    if (tryCatch(suppressWarnings(differs()), error = function(error) FALSE)) {
      list(expression = expression, values = digest::digest(as.vector(whole)))
    }
  })
  Filter(length, found)
}

refuse_relative <- function(relative, data, where) {
  for (one in relative) {
    if (digest::digest(as.vector(eval(one$expression, data, where))) != one$values) {
      fail(
        deparse1(one$expression), " depends on all the rows, and so means something else in these; ",
        "make it a column of the data, and fit again"
      )
    }
  }
}

# Spells out a dot on either side, as all the columns that the other side and `taken` leave.
without_dots <- function(formula, data, taken) {
  if (identical(formula[[2]], quote(.))) {
    rest <- setdiff(names(data), c(all.vars(formula[[3]]), taken))
    formula[[2]] <- as.call(c(quote(cbind), lapply(rest, as.name)))
  }
  if ("." %in% all.vars(formula[[3]])) {
    formula <- stats::formula(stats::terms(formula, data = data[setdiff(names(data), taken)]))
  }
  formula
}

# The terms of a right side, with what poly() and its like need to treat new rows in the same way.
settled_terms <- function(formula, data) {
  terms <- stats::delete.response(stats::terms(formula, data = data))
  if (attr(terms, "intercept") == 0 || !is.null(attr(terms, "offset"))) {
    fail("the formula must keep its intercept, and can have no offset")
  }
  if (length(labels(terms)) == 0) {
    return(NULL)
  }
  frame <- term_frame(terms, data)
  labelled <- vapply(frame, is_labelled, TRUE)
  frame[labelled] <- lapply(frame[labelled], labels_as_factor)
  structure(attr(frame, "terms"), levels = stats::.getXlevels(terms, frame))
}

# The variables of the terms. Those that were factors in the fit have its levels.
term_frame <- function(terms, data) {
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  expressions <- as.list(attr(terms, "variables"))[-1]
  for (d in seq_along(frame)) {
    column <- plain_column(labelled_if_named(frame[[d]], expressions[[d]]))
    levels <- attr(terms, "levels")[[names(frame)[d]]]
    if (!is.null(levels) && !identical(levels(column), levels)) {
      words <- as.character(if (is.numeric(column)) labels_as_factor(column) else column)
      unknown <- setdiff(words, c(NA, levels))
      if (length(unknown)) fail("the model never saw '", unknown[1], "' in ", names(frame)[d])
      column <- structure(factor(words, levels, exclude = NULL), label = attr(column, "label", TRUE))
    }
    frame[[d]] <- column
  }
  frame
}

# For each term, its columns. A plain variable stays whole, and other terms become numbers.
columns_by_term <- function(terms, data) {
  if (is.null(terms)) {
    return(list())
  }
  frame <- term_frame(terms, data)
  uses <- attr(terms, "factors") > 0
  variable <- apply(uses, 2, which.max)
  plain <- colSums(uses) == 1 & !vapply(frame, is.matrix, TRUE)[variable]
  contrasts <- lapply(attr(terms, "levels"), function(levels) "contr.treatment")
  design <- if (!all(plain)) stats::model.matrix(terms, frame, if (length(contrasts)) contrasts)
  lapply(stats::setNames(seq_along(plain), labels(terms)), function(term) {
    if (plain[term]) {
      return(as.list(frame[variable[term]]))
    }
    as_columns(design[, attr(design, "assign") == term, drop = FALSE])
  })
}

joined <- function(by_term) as.list(do.call(c, unname(by_term)))

term_columns <- function(terms, data) joined(columns_by_term(terms, data))

# The single columns of terms such as poly(x, 2).
parts_of_terms <- function(by_term) unlist(lapply(by_term[lengths(by_term) > 1], names), use.names = FALSE)

# The option that gives a joint test to each term of several columns, and to each variable that is in
# several terms.
joint_terms <- function(by_term) {
  columns <- lapply(by_term, names)
  uses <- lapply(names(by_term), function(label) all.vars(str2lang(label)))
  shared <- unique(unlist(uses)[duplicated(unlist(uses))])
  of_shared <- lapply(shared, function(name) unlist(columns[vapply(uses, is.element, TRUE, el = name)]))
  sets <- c(columns[lengths(columns) > 1], stats::setNames(of_shared, sprintf("%s (all terms)", shared)))
  as_option(sprintf("%s=%s", names(sets), vapply(sets, paste, "", collapse = "+")))
}

# If some terms are not plain variables, a curve along a variable needs its range and typical rows.
sample_variables <- function(terms, data) {
  if (is.null(terms) || all(vapply(labels(terms), function(label) is.name(str2lang(label)), TRUE))) {
    return(NULL)
  }
  values <- lapply(sapply(all.vars(terms), as.name, simplify = FALSE), eval, data, environment(terms))
  values <- Filter(function(x) is.atomic(x) && is.null(dim(x)), values)
  rows <- list2DF(lapply(values[lengths(values) == max(0, lengths(values))], plain_column))
  for (name in intersect(names(rows), names(attr(terms, "levels")))) {
    if (is.numeric(rows[[name]])) rows[[name]] <- labels_as_factor(rows[[name]])
  }
  labels <- vapply(rows, variable_label, "")
  rows <- rows[stats::complete.cases(rows), , drop = FALSE]
  grid <- lapply(rows, function(x) {
    distinct <- sort(unique(x))
    if (is_factor_like(x) || length(distinct) <= 12) distinct else seq(min(x), max(x), length.out = 61)
  })
  typical <- unique(round(seq(1, nrow(rows), length.out = 500)))
  list(rows = rows[typical, , drop = FALSE], grid = grid, labels = labels)
}

are_names <- function(value, data) is.character(value) && all(value %in% names(data)) && !anyDuplicated(value)

# An argument such as `weights = w`, `weights = "w"` or `weights = ~w`, as a list of columns.
# Clusters and waves may have several, as in `~ a + b` or `c("a", "b")`.
side_column <- function(expression, data, where, fallback) {
  value <- eval(expression, data, where)
  if (inherits(value, "formula") && fallback %in% c("(cluster)", "(waves)")) {
    return(c(stats::model.frame(value, data, na.action = stats::na.pass)))
  }
  if (inherits(value, "formula")) {
    return(side_column(value[[length(value)]], data, environment(value), fallback))
  }
  if (are_names(value, data)) {
    return(as.list(data[value]))
  }
  name <- if (is.name(expression)) as.character(expression) else fallback
  if (!is.null(value)) as_columns(if (NCOL(value) == 1) drop(value) else value, name)
}

# Only a wave with an order in time stays a factor, since the program trusts the order of levels.
as_panel <- function(columns) {
  if (is.null(columns)) {
    return(NULL)
  }
  if (length(columns) != 2) fail("waves must be two columns, the person's and the wave's, as in ~ id + year")
  plain <- function(column) if (is.factor(column)) as.character(column) else column
  wave <- columns[[2]]
  if (inherits(wave, c("Date", "POSIXt"))) wave <- ordered(sub(" 00:00:00$", "", format(wave, "%F %T")))
  stats::setNames(list(plain(columns[[1]]), if (is.ordered(wave)) wave else plain(wave)), names(columns))
}

# The weights, clusters, strata, groups and waves of a fit, and which of them are columns of its data.
design_of <- function(roles, data, items) {
  columns <- Filter(length, roles[c("weights", "cluster", "strata", "groups", "waves")])
  named <- vapply(columns, function(own) identical(own, as.list(data)[names(own)]), TRUE)
  if (length(columns)) list(columns = columns, named = named, rows = digest::digest(items))
}

# The columns that the fit named, where the data has them, or else its values, if these are its rows.
carried_design <- function(design, data, items) {
  same_rows <- !is.null(design) && identical(design$rows, digest::digest(items))
  Map(function(own, named) {
    if (named && all(names(own) %in% names(data))) as.list(data)[names(own)] else if (same_rows) own
  }, design$columns, design$named)
}

named_columns <- function(data, names) {
  absent <- setdiff(names, names(data))
  if (length(absent)) fail("the data has no column '", absent[1], "', which the model needs")
  as.list(data)[names]
}

# The items of a fitted model in other rows: by its formula, or else by name.
items_of <- function(object, data) {
  if (is_sparse(data) || is.matrix(data)) {
    return(if (is.matrix(data)) as_columns(data) else data)
  }
  if (is.null(object$formula)) {
    return(named_columns(data, all_items(object)))
  }
  refuse_relative(object$relative$left, data, environment(object$formula))
  item_columns(object$left %||% left_parts(object$formula), data, environment(object$formula))
}

all_items <- function(object) c(object$items, colnames(object$means), colnames(object$rates))

covariates_of <- function(object, data, given = NULL) {
  columns <- term_columns(object$terms, data)
  refuse_relative(object$relative$right, data, environment(object$formula))
  wanted <- setdiff(unique(object$slopes$column), names(c(columns, given)))
  columns <- c(columns, named_columns(data, wanted))
  # Version 1 of this package wrote such a file, with dates as R's own numbers.
  if (any(grepl("mfgmix-rows.csv", object$statistics$config, fixed = TRUE))) {
    columns <- lapply(columns, function(column) if (is_date(column)) as.double(column) else column)
  }
  columns
}
