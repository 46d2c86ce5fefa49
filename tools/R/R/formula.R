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
  stats::setNames(columns, colnames(value) %||% paste0("V", seq_along(columns)))
}

# cbind() itself would turn factors into numbers, so its arguments are evaluated one by one.
item_columns <- function(formula, data) {
  left <- formula[[2]]
  parts <- if (is.call(left) && identical(left[[1]], quote(cbind))) as.list(left)[-1] else list(left)
  values <- unname(lapply(parts, eval, data, environment(formula)))
  if (length(values) == 1 && is_sparse(values[[1]])) {
    return(values[[1]])
  }
  titles <- vapply(parts, deparse1, "", USE.NAMES = FALSE)
  given <- nzchar(names(parts) %||% "")
  titles[given] <- names(parts)[given]
  do.call(c, Map(as_columns, values, titles))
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
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass)
  structure(attr(frame, "terms"), levels = stats::.getXlevels(terms, frame))
}

# A plain variable stays whole, so that a factor has one Wald test. Other terms become numbers.
term_columns <- function(terms, data) {
  if (is.null(terms)) {
    return(list())
  }
  frame <- stats::model.frame(terms, data, na.action = stats::na.pass, xlev = attr(terms, "levels"))
  uses <- attr(terms, "factors") > 0
  variable <- apply(uses, 2, which.max)
  plain <- colSums(uses) == 1 & !vapply(frame, is.matrix, TRUE)[variable]
  contrasts <- lapply(attr(terms, "levels"), function(levels) "contr.treatment")
  design <- if (!all(plain)) stats::model.matrix(terms, frame, if (length(contrasts)) contrasts)
  do.call(c, lapply(seq_along(plain), function(term) {
    if (plain[term]) {
      return(as.list(frame[variable[term]]))
    }
    as_columns(design[, attr(design, "assign") == term, drop = FALSE])
  }))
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

# The weights, clusters and strata of a fit, and which of them are columns of its data.
design_of <- function(roles, data, items) {
  columns <- Filter(length, roles[c("weights", "cluster", "strata")])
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
  if (is.null(object$formula)) named_columns(data, all_items(object)) else item_columns(object$formula, data)
}

all_items <- function(object) c(object$items, colnames(object$means), colnames(object$rates))

covariates_of <- function(object, data) {
  columns <- term_columns(object$terms, data)
  c(columns, named_columns(data, setdiff(unique(object$slopes$column), names(columns))))
}
