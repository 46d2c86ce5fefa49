# What the program says, which it gives in parts, with its options under their names in R.

input_stem <- "mfgmix-rows"
model_file <- "mfgmix-model.h5"

option_in_r <- function(option, values) {
  name <- switch(option, components = "nclass", imputations = "m", chartr("-", "_", option))
  if (option %in% c("as-is", "binarize", "case-sensitive", "transpose")) {
    return(sprintf("`%s = TRUE`", name))
  }
  # The program knows these columns only by the names that we gave them.
  if (length(values) == 0 || option %in% c("weights", "cluster", "strata")) {
    return(sprintf("`%s`", name))
  }
  is_number <- length(values) == 1 && grepl("^[0-9.]+$", values)
  sprintf("`%s = %s`", name, if (is_number) values else deparse1(values))
}

# A class that has no name is numbered from 1, whatever the file does.
part_in_r <- function(part, numbered) {
  if (!is.null(part[["option"]])) {
    return(option_in_r(part[["option"]], unlist(part[["values"]])))
  }
  if (!is.null(part[["class"]]) && numbered) {
    return(paste("class", part[["class"]] + 1))
  }
  name <- if (is.null(part[["file"]])) "" else basename(part$text)
  if (identical(part[["file"]], "config")) {
    return("")
  }
  if (startsWith(name, input_stem)) "data" else if (name == model_file) "the model" else part$text
}

# Lines of JSON as texts, named by their levels. A line from a launcher has the level "other".
parse_messages <- function(lines, numbered) {
  found <- lapply(lines, function(line) {
    said <- tryCatch(if (startsWith(line, "{")) jsonlite::parse_json(line), error = function(error) NULL)
    if (is.null(said[["level"]])) {
      return(c(other = line))
    }
    texts <- vapply(said$parts, part_in_r, "", numbered)
    # Spaces separate the options of a command line, and commas the arguments of a call.
    is_option <- vapply(said$parts, function(part) !is.null(part[["option"]]), TRUE)
    texts[texts == " " & c(FALSE, utils::head(is_option, -1)) & c(is_option[-1], FALSE)] <- ", "
    stats::setNames(paste(texts, collapse = ""), said$level)
  })
  c(character(), unlist(found))
}

of_level <- function(messages, ...) unname(messages[names(messages) %in% c(...)])

stored_messages <- function(attributes) {
  lines <- function(name) strsplit(attributes[[name]] %||% "", "\n", fixed = TRUE)[[1]]
  if (is.null(attributes[["messages"]])) {
    # Earlier versions stored only the text of their warnings and reasons.
    marked <- function(name) {
      sub("((class|component)(es|s)? [0-9].*)", "\\1 (the file counts classes from 0)", lines(name))
    }
    return(list(warnings = marked("warnings"), withheld = marked("withheld"), notes = character()))
  }
  messages <- parse_messages(lines("messages"), !is.null(attributes[["number_from"]]))
  list(
    warnings = of_level(messages, "warning", "withheld"),
    withheld = of_level(messages, "withheld", "omitted"), notes = of_level(messages, "note")
  )
}
