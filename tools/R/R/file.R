# The HDF5 files that the program writes.

format_version <- 3

# A file as mfgmix wrote it ends with a mark, and the CRC-32 and the length of all before them.
is_damaged <- function(path) {
  size <- file.size(path) - 24
  connection <- file(path, "rb")
  on.exit(close(connection))
  seek(connection, max(size, 0))
  trailer <- readBin(connection, "raw", 24)
  if (size <= 0 || !identical(trailer[1:8], charToRaw("MFGMIXv1"))) {
    return(FALSE)
  }
  # digest() takes a length as an integer.
  if (size > .Machine$integer.max) {
    return(FALSE)
  }
  crc <- digest::digest(file = path, algo = "crc32", length = size)
  as.double(paste0("0x", crc)) != sum(as.double(trailer[9:12]) * 256^(0:3))
}

# Calls `use(read, attributes)`. `read(name)` gives a dataset with its axes in the order of the
# manual, or NULL if there is none; `read(name, i)` gives only position i of its first axis.
with_file <- function(path, kind, use) {
  if (!utils::file_test("-f", path)) fail(path, ": there is no such file")
  if (is_damaged(path)) fail(path, ": the bytes do not match their checksum, so the file is damaged")
  if (!hdf5r::is_hdf5(path)) fail(path, ": is not an HDF5 file, so not an mfgmix ", kind)
  file <- hdf5r::H5File$new(path, "r")
  # close_all() would run a full garbage collection, so each object is closed after use.
  on.exit(file$close())
  if (!file$attr_exists("format") || !identical(read_attribute(file, "format"), paste0("mfgmix-", kind))) {
    fail(path, ": is not an mfgmix ", kind)
  }
  named <- setdiff(hdf5r::h5attr_names(file), "checksum")
  attributes <- sapply(named, read_attribute, file = file, real = hdf5r::h5types$double, simplify = FALSE)
  if (attributes$format_version > format_version) {
    fail(path, ": has a newer format than this package reads; upgrade it")
  }
  present <- names(file)
  known <- list()
  read <- function(name, first = NULL) {
    key <- paste(name, first)
    if (name %in% present) known[[key]] <<- known[[key]] %||% read_dataset(file$open(name), first)
    known[[key]]
  }
  use(structure(read, datasets = present), attributes)
}

plain_values <- function(values) {
  if (is.character(values)) Encoding(values) <- "UTF-8"
  if (inherits(values, "integer64")) as.double(values) else values
}

# hdf5r's read() makes objects for the type and the shape, which is most of the time that a small
# file takes. So a single number, which has 8 bytes, is read straight as the type `real`.
read_attribute <- function(file, name, real = NULL) {
  attribute <- file$attr_open(name)
  on.exit(attribute$close())
  if (is.null(real) || attribute$get_storage_size() != 8) {
    return(plain_values(attribute$read()))
  }
  value <- double(1)
  attribute$read_low_level(value, real) # It fills the vector in place.
  value
}

read_dataset <- function(dataset, first) {
  on.exit(dataset$close())
  part <- if (!is.null(first)) c(lapply(utils::head(dataset$dims, -1), seq_len), first)
  values <- dataset$read(part, drop = FALSE)
  sizes <- if (is.null(first)) dim(values) else utils::head(dim(values), -1)
  values <- as.vector(plain_values(values))
  if (length(sizes) > 1) aperm(array(values, sizes)) else values
}

# A per-sample dataset with a row for each of the data, also those that the program left out.
by_row <- function(read, name, n_rows) {
  values <- read(name)
  if (is.null(n_rows) || is.null(values)) {
    return(values)
  }
  place <- match(seq_len(n_rows), read("source_row") + 1)
  if (is.matrix(values)) values[place, , drop = FALSE] else values[place]
}

by_class <- function(values, classes, rows = NULL) {
  if (!is.null(values)) dimnames(values) <- list(rows, classes)
  values
}

# The names that select() gave the classes, or NULL.
given_names <- function(read, attributes) if (is.null(attributes[["number_from"]])) read("component_name")

class_titles <- function(names, count) names %||% paste("class", seq_len(count))

# Numbers from 1, or a factor if the classes have names.
as_classes <- function(numbers, names) if (is.null(names)) numbers else factor(names[numbers], names)

# The program counts from 0, and gives -1 to a row with no answer.
from_assignment <- function(assignment, names) {
  if (!is.null(assignment)) as_classes(replace(assignment + 1L, assignment %in% -1, NA), names)
}

file_image <- function(path) readBin(path, "raw", file.size(path))

# The degrees of freedom of t and F. They are infinite where z and chi-square hold.
design_df <- function(attributes) {
  if (identical(attributes[["standard_errors"]], "sandwich")) attributes[["design_df"]] %||% Inf else Inf
}
