# Writes columns as an HDF5 file, with the options that make the program read it exactly.

# The kinds of column in a table for the program, and what stands for a missing cell among bytes.
column_kinds <- c(numbers = 0L, words = 1L, unordered_words = 2L)
missing_byte <- 255L

# Whether the program would take some of this text for numbers, and write it another way.
is_respelled <- function(column) {
  pattern <- "^(?!(0|-?[1-9]\\d*)$)[-+]?[.,]?\\d[\\d.,]*([eE][-+]?\\d+)?$"
  is_factor_like(column) && any(grepl(pattern, words_of(column), perl = TRUE))
}

as_option <- function(names) if (length(names)) as.list(unname(names))

add_attribute <- function(item, name, value) {
  item$create_attr(name, value, space = hdf5r::H5S$new("scalar"))$close()
}

add_group <- function(parent, name, encoding) {
  group <- parent$create_group(name)
  add_attribute(group, "encoding-type", encoding)
  group
}

add_values <- function(group, name, values, ...) {
  if (is.character(values)) values <- enc2utf8(values)
  group$create_dataset(name, values, chunk_dims = NULL, gzip_level = NULL, ...)
}

# factor() puts levels in the order of the alphabet, which means nothing.
kind_of <- function(column) {
  by_default <- is.factor(column) && !is.ordered(column) && !is.unsorted(words_of(column)) &&
    anyNA(suppressWarnings(as.double(levels(column))))
  column_kinds[[if (by_default) "unordered_words" else if (has_words(column)) "words" else "numbers"]]
}

levels_of <- function(column) {
  if (!has_words(column)) {
    return(value_labels(column))
  }
  words <- words_of(column)
  stats::setNames(seq_along(words) - 1, words)
}

add_cells <- function(file, columns) {
  cells_of <- function(column) if (has_words(column)) codes_of(column) else numbers_of(column)
  cells <- do.call(rbind, lapply(unname(columns), cells_of))
  if (!all(cells >= 0 & cells < missing_byte & cells == floor(cells), na.rm = TRUE)) {
    return(add_values(file, "value", cells + 0)$close())
  }
  cells[is.na(cells)] <- missing_byte
  dataset <- add_values(file, "value", cells, dtype = hdf5r::h5types$H5T_NATIVE_UINT8)
  add_attribute(dataset, "_FillValue", missing_byte)
  dataset$close()
}

write_table <- function(columns, folder) {
  file <- hdf5r::H5File$new(file.path(folder, paste0(input_stem, ".h5")), "w")
  # close_all() would run a full garbage collection, so each object is closed after use.
  on.exit(file$close())
  add_attribute(file, "format", "mfgmix-table")
  add_attribute(file, "format_version", format_version)
  add_cells(file, columns)
  levels <- lapply(unname(columns), levels_of)
  labels <- vapply(columns, variable_label, "")
  lists <- list(
    column_name = names(columns), column_kind = vapply(columns, kind_of, 0L),
    column_label = if (any(nzchar(labels))) labels, n_levels = if (any(lengths(levels))) lengths(levels),
    level_name = names(unlist(levels)), level_code = unlist(levels)
  )
  for (name in names(Filter(length, lists))) add_values(file, name, unname(lists[[name]]))$close()
  # These say what the words mean, and a model passes them on to files that it is later given.
  factors <- Filter(is.factor, columns)
  order <- Map(function(name, x) sprintf("%s=%s", name, words_of(x)), names(factors), factors)
  list(
    input = paste0(input_stem, ".h5"), missing = list(), case_sensitive = TRUE,
    state_order = as_option(unlist(order)), as_text = as_option(names(Filter(is_respelled, columns)))
  )
}

write_sparse <- function(matrix, side, folder) {
  for (form in c("dMatrix", "generalMatrix", "RsparseMatrix")) matrix <- methods::as(matrix, form)
  file <- hdf5r::H5File$new(file.path(folder, paste0(input_stem, ".h5ad")), "w")
  on.exit(file$close_all())
  add_attribute(file, "encoding-type", "anndata")
  add_attribute(file, "mfgmix_package", "R")
  cells <- add_group(file, "X", "csr_matrix")
  cells$create_attr("shape", dim(matrix))
  add_values(cells, "data", matrix@x)
  add_values(cells, "indices", matrix@j)
  add_values(cells, "indptr", matrix@p)
  rows <- add_group(file, "obs", "dataframe")
  features <- add_group(file, "var", "dataframe")
  for (group in list(rows, features)) add_attribute(group, "_index", "_index")
  if (!is.null(colnames(matrix))) add_values(features, "_index", colnames(matrix))
  for (name in names(side)) {
    if (is_labelled(side[[name]])) side[[name]] <- labels_as_factor(side[[name]])
    if (has_words(side[[name]])) {
      codes <- codes_of(side[[name]])
      group <- add_group(rows, name, "categorical")
      add_values(group, "codes", replace(codes, is.na(codes), -1L))
      add_attribute(group, "ordered", as.integer(is.ordered(side[[name]])))
      add_values(group, "categories", words_of(side[[name]]))
    } else {
      add_values(rows, name, numbers_of(side[[name]]))
    }
  }
  list(input = paste0(input_stem, ".h5ad"))
}

count_rows <- function(items) if (is_sparse(items)) nrow(items) else length(items[[1]])

check_columns <- function(columns, n_rows) {
  if (n_rows == 0) fail("the data has no rows")
  twice <- names(columns)[duplicated(names(columns))]
  if (length(twice)) fail("'", twice[1], "' is used twice in the model")
  for (d in seq_along(columns)) {
    column <- columns[[d]]
    name <- names(columns)[d]
    if (!is.atomic(column) || is.complex(column)) fail("'", name, "' is not numbers, text or a factor")
    if (length(column) != n_rows) fail("'", name, "' has ", length(column), " rows, not ", n_rows)
    if (any(is.infinite(column))) fail("'", name, "' holds infinity; use NA for a missing value")
  }
}

# `roles` has a list of columns for each option, such as covariates and weights.
export_rows <- function(items, roles, folder) {
  roles <- Filter(length, roles)
  side <- as.list(do.call(c, unname(roles)))
  side <- lapply(side[!duplicated(names(side))], plain_column)
  if (!is_sparse(items)) items <- lapply(items, plain_column)
  if (!is_sparse(items) && length(items) == 0) fail("the model has no items")
  check_columns(c(if (!is_sparse(items)) items, side), count_rows(items))
  listed <- side[names(c(roles$covariates, roles$outcomes))]
  options <- Map(
    function(role, columns) if (role == "weights") names(columns) else as.list(names(columns)),
    names(roles), roles
  )
  c(
    if (is_sparse(items)) write_sparse(items, side, folder) else write_table(c(items, side), folder),
    options, list(factors = as_option(names(Filter(is_factor_like, listed))))
  )
}

# The caller's options replace ours, except that lists add up.
merge_options <- function(own, extra) {
  if (length(extra) && !all(nzchar(names(extra) %||% ""))) fail("every further option needs a name")
  names(extra) <- chartr(".-", "__", names(extra))
  if (any(names(extra) %in% c("input", "output"))) fail("input and output cannot be set")
  for (key in names(extra)) {
    value <- extra[[key]]
    if (key %in% c("init", "bch_weights") && !is.null(value)) value <- whole_path(value)
    own[key] <- list(if (is.list(own[[key]])) c(own[[key]], as.list(value)) else value)
  }
  own
}
