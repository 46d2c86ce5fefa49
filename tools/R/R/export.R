# Writes columns as a file, with the options that make the program read it exactly.

# Nothing about the file is left to detection.
csv_form <- list(
  delimiter = "comma", header = "yes", skip_rows = 0, header_rows = 1, index_column = "no",
  decimal = "point", empty_rows = "keep", encoding = "UTF-8"
)

spelling <- function(values) {
  if (!is.numeric(values)) {
    return(as.character(values))
  }
  values <- as.double(values)
  short <- sprintf("%.15g", values)
  ifelse(as.double(short) == values, short, sprintf("%.17g", values))
}

is_factor_like <- function(column) is.factor(column) || is.character(column) || is.logical(column)

# A level that is itself NA, as addNA() makes, is an answer like any other.
words_of <- function(column) {
  words <- if (is.factor(column)) levels(column) else sort(unique(as.character(column)))
  ifelse(is.na(words), "<NA>", words)
}

codes_of <- function(column) {
  if (is.factor(column)) as.integer(column) else match(as.character(column), words_of(column))
}

numbers_of <- function(column) replace(as.double(unclass(column)), is.na(column), NA)

csv_cells <- function(column) {
  if (is_factor_like(column)) {
    cells <- quoted(words_of(column))[codes_of(column)]
  } else {
    values <- numbers_of(column)
    distinct <- unique(values[!is.na(values)])
    cells <- spelling(distinct)[match(values, distinct)]
  }
  replace(cells, is.na(cells), "")
}

# Whether the program would take some of this text for numbers, and write it another way.
is_respelled <- function(column) {
  pattern <- "^(?!(0|-?[1-9]\\d*)$)[-+]?[.,]?\\d[\\d.,]*([eE][-+]?\\d+)?$"
  is_factor_like(column) && any(grepl(pattern, words_of(column), perl = TRUE))
}

as_option <- function(names) if (length(names)) as.list(unname(names))

write_table <- function(columns, folder) {
  cells <- lapply(columns, csv_cells)
  # A last line with nothing on it would be taken for the end of the file.
  filler <- if (!any(nzchar(vapply(cells, utils::tail, "", 1)))) list(mfgmix_filler = "1")
  lines <- do.call(paste, c(unname(c(cells, filler)), sep = ","))
  header <- paste(quoted(names(c(cells, filler))), collapse = ",")
  lines <- c(header, replace(lines, !nzchar(lines), '""'))
  writeLines(lines, file.path(folder, "mfgmix-rows.csv"), useBytes = TRUE)
  factors <- Filter(is.factor, columns)
  order <- Map(function(name, x) sprintf("%s=%s", name, words_of(x)), names(factors), factors)
  c(csv_form, list(
    input = "mfgmix-rows.csv", missing = list(), case_sensitive = TRUE,
    exclude_columns = as_option(names(filler)), state_order = as_option(unlist(order)),
    as_text = as_option(names(Filter(is_respelled, columns)))
  ))
}

add_text <- function(item, name, value) {
  item$create_attr(name, value, space = hdf5r::H5S$new("scalar"))
}

add_group <- function(parent, name, encoding) {
  group <- parent$create_group(name)
  add_text(group, "encoding-type", encoding)
  group
}

add_values <- function(group, name, values) {
  group$create_dataset(name, values, chunk_dims = NULL, gzip_level = NULL)
}

write_sparse <- function(matrix, side, folder) {
  for (form in c("dMatrix", "generalMatrix", "RsparseMatrix")) matrix <- methods::as(matrix, form)
  file <- hdf5r::H5File$new(file.path(folder, "mfgmix-rows.h5ad"), "w")
  on.exit(file$close_all())
  add_text(file, "encoding-type", "anndata")
  cells <- add_group(file, "X", "csr_matrix")
  cells$create_attr("shape", dim(matrix))
  add_values(cells, "data", matrix@x)
  add_values(cells, "indices", matrix@j)
  add_values(cells, "indptr", matrix@p)
  rows <- add_group(file, "obs", "dataframe")
  features <- add_group(file, "var", "dataframe")
  for (group in list(rows, features)) add_text(group, "_index", "_index")
  if (!is.null(colnames(matrix))) add_values(features, "_index", enc2utf8(colnames(matrix)))
  for (name in names(side)) {
    if (is_factor_like(side[[name]])) {
      codes <- codes_of(side[[name]]) - 1L
      group <- add_group(rows, name, "categorical")
      add_values(group, "codes", replace(codes, is.na(codes), -1L))
      group$create_attr("ordered", as.integer(is.ordered(side[[name]])), space = hdf5r::H5S$new("scalar"))
      add_values(group, "categories", enc2utf8(words_of(side[[name]])))
    } else {
      add_values(rows, name, numbers_of(side[[name]]))
    }
  }
  list(input = "mfgmix-rows.h5ad")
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
  side <- side[!duplicated(names(side))]
  if (!is_sparse(items) && length(items) == 0) fail("the model has no items")
  check_columns(c(if (!is_sparse(items)) items, side), count_rows(items))
  listed <- c(roles$covariates, roles$outcomes)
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
    if (key == "init") value <- whole_path(value)
    own[key] <- list(if (is.list(own[[key]])) c(own[[key]], as.list(value)) else value)
  }
  own
}
