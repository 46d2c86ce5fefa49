# What R's kinds of column mean, in the terms that the program has for a Stata, SPSS or SAS file.

spelling <- function(values) {
  if (!is.numeric(values)) {
    return(as.character(values))
  }
  values <- as.double(values)
  short <- sprintf("%.15g", values)
  ifelse(as.double(short) == values, short, sprintf("%.17g", values))
}

# A double cannot tell the largest whole numbers apart, so those become text.
from_integer64 <- function(column) {
  if (!requireNamespace("bit64", quietly = TRUE)) fail("integer64 columns need the package bit64")
  words <- bit64::as.character.integer64(column)
  if (any(abs(as.double(words)) >= 2^53, na.rm = TRUE)) words else as.double(words)
}

# Applies haven's declared missing values, and keeps only the labels of its class.
plain_column <- function(column) {
  if (inherits(column, "integer64")) {
    return(structure(from_integer64(column), label = attr(column, "label", TRUE)))
  }
  if (!inherits(column, "haven_labelled")) {
    return(if (inherits(column, "POSIXlt")) as.POSIXct(column) else column)
  }
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range") %||% c(NA, NA)
  values[which(values %in% attr(column, "na_values") | (values >= range[1] & values <= range[2]))] <- NA
  labels <- attr(column, "labels", TRUE)
  structure(values, label = attr(column, "label", TRUE), labels = if (is.numeric(values)) labels)
}

plain_data <- function(data) {
  if (is.list(data)) {
    special <- vapply(data, inherits, TRUE, c("integer64", "haven_labelled"))
    data[special] <- lapply(data[special], plain_column)
  }
  data
}

value_labels <- function(column) {
  labels <- if (is.numeric(column)) attr(column, "labels", TRUE)
  labels[!is.na(labels)]
}

variable_label <- function(column) {
  label <- attr(column, "label", TRUE)
  if (is.character(label) && length(label) == 1 && !is.na(label)) label else ""
}

# Arithmetic keeps a column's labels, which then no longer describe its values.
labelled_if_named <- function(value, expression) {
  is_named <- is.name(expression) || (is.call(expression) && deparse1(expression[[1]]) %in% c("$", "[["))
  if (is_named || !is.atomic(value) || inherits(value, "haven_labelled")) {
    return(value)
  }
  structure(value, labels = NULL, label = NULL)
}

# With a label for each of its values, a covariate is a factor.
is_labelled <- function(column) {
  length(value_labels(column)) > 0 && all(column %in% c(NA, value_labels(column)))
}

labels_as_factor <- function(column) {
  labels <- value_labels(column)
  codes <- sort(unique(column))
  words <- names(labels)[match(codes, labels)] %||% rep(NA, length(codes))
  words <- ifelse(is.na(words), spelling(codes), words)
  words <- ifelse(words %in% words[duplicated(words)], sprintf("%s (%s)", words, spelling(codes)), words)
  structure(factor(words[match(column, codes)], words), label = attr(column, "label", TRUE))
}

is_date <- function(column) inherits(column, c("Date", "POSIXt"))

is_factor_like <- function(column) is.factor(column) || is.character(column) || is.logical(column)

has_words <- function(column) is_factor_like(column) || is_date(column)

# Dates are ISO text, to the millisecond.
as_words <- function(column) {
  if (!is_date(column)) {
    return(as.character(column))
  }
  sub("( 00:00:00)?\\.000$", "", format(as.POSIXct(column) + 5e-4, "%F %H:%M:%OS3", tz = "UTC"))
}

# A level that is itself NA, as addNA() makes, is an answer like any other.
words_of <- function(column) {
  words <- if (is.factor(column)) levels(column) else sort(as_words(unique(column)))
  ifelse(is.na(words), "<NA>", words)
}

# They count from 0.
codes_of <- function(column) {
  (if (is.factor(column)) as.integer(column) else match(as_words(column), words_of(column))) - 1L
}

# A date's number is its days since 1960.
numbers_of <- function(column) {
  if (is_date(column)) as.double(as.POSIXct(column)) / 86400 + 3653 else as.double(unclass(column))
}

# The reverse of all that: the program's words for a column's values, as a column of that kind.
values_like <- function(column, words) {
  if (is.factor(column)) {
    values <- factor(words, union(levels(column), words[!is.na(words)]), ordered = is.ordered(column))
    return(structure(values, label = attr(column, "label", TRUE)))
  }
  if (inherits(column, "integer64")) {
    return(bit64::as.integer64(words))
  }
  if (is_date(column)) {
    return(if (inherits(column, "Date")) as.Date(words) else as.POSIXct(words, tz = "UTC"))
  }
  labels <- value_labels(plain_column(column))
  known <- match(words, names(labels))
  words[!is.na(known)] <- spelling(unname(labels))[known[!is.na(known)]]
  values <- if (is.character(column)) words else utils::type.convert(words, as.is = TRUE)
  if (is.double(column) && is.numeric(values)) values <- as.double(values)
  attributes(values) <- attributes(column)
  values
}
