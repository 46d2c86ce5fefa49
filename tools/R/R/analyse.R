# What follows a fit: choosing and naming its classes, their relations, the bootstrap and the report.

data_of_call <- function(object) {
  data <- tryCatch(eval(object$call$data, environment(object$formula)), error = function(error) NULL)
  if (is.list(data) || is.matrix(data)) data else fail("give data: the rows that the model was fitted to")
}

# The items of the fit's rows, and all that went with them. `given` replaces any part of that.
rows_of_fit <- function(object, data, given) {
  data <- plain_data(data %||% data_of_call(object))
  items <- items_of(object, data)
  roles <- carried_design(object[["design"]], data, items)
  for (role in names(Filter(length, given))) {
    roles[[role]] <- side_column(given[[role]], data, environment(), sprintf("(%s)", role))
  }
  if (length(object$wave_columns)) {
    roles$waves <- as_panel(roles$waves %||% named_columns(data, object$wave_columns))
  }
  roles$covariates <- covariates_of(object, data, roles$groups)
  list(items = items, roles = roles)
}

select <- function(.data, ...) UseMethod("select")

# Other packages have a select() too, which this one must not hide.
select.default <- function(.data, ...) {
  others <- setdiff(utils::find("select", mode = "function"), "package:mfgmix")
  if (length(others) == 0) fail("select() needs a model from mfgmix()")
  get("select", others[1])(.data, ...)
}

select.mfgmix <- function(.data, data = NULL, nclass = NULL, order = NULL, names = NULL, weights = NULL,
                          cluster = NULL, strata = NULL, ...) {
  rows <- rows_of_fit(.data, data, list(weights = weights, cluster = cluster, strata = strata))
  options <- list(order = as_option(order), names = as_option(names), ...)
  options$components <- nclass
  chosen <- use_model(.data, "select", rows$items, rows$roles, options, function(path) {
    keep_result(path, count_rows(rows$items))
  })
  kept <- intersect(from_call, base::names(.data))
  chosen[kept] <- .data[kept]
  chosen$n_rows <- count_rows(rows$items)
  chosen
}

bootstrap <- function(object, data = NULL, replicates = 200, against = NULL, weights = NULL, cluster = NULL,
                      strata = NULL, ...) {
  rows <- rows_of_fit(object, data, list(weights = weights, cluster = cluster, strata = strata))
  options <- list(replicates = replicates, against_components = against, ...)
  if (inherits(against, "mfgmix")) {
    folder <- new_folder(object$launch$scratch)
    on.exit(unlink(folder, recursive = TRUE))
    options$against <- whole_path(write_mfgmix(against, file.path(folder, "against.h5")))
    options$against_components <- against$nclass
  }
  use_model(object, "bootstrap", rows$items, rows$roles, options, function(path) {
    with_file(path, "bootstrap", function(read, attributes) {
      found <- read_estimates(read, names(object$shares), attributes)
      if (attributes$confidence != 0.95) found[grep("_(lower|upper)$", names(found))] <- list(NULL)
      said <- stored_messages(attributes)
      found[names(said)] <- Map(union, object[names(said)], said)
      found[c("shares_lower", "shares_upper")] <- list(read("alpha_lower"), read("alpha_upper"))
      found[c("slopes", "wald", "item_labels")] <- object[c("slopes", "wald", "item_labels")]
      object[names(found)] <- found
      object$bootstrap <- list(
        replicates = replicates, against = attributes[["against_components"]],
        statistic = attributes[["statistic"]], p_value = attributes[["p_value"]], image = file_image(path)
      )
      object
    })
  })
}

relate <- function(object, data, covariates = NULL, outcomes = NULL, weights = NULL, cluster = NULL,
                   strata = NULL, ...) {
  data <- plain_data(data)
  by_term <- function(given) {
    if (!inherits(given, "formula")) {
      return(list(named_columns(data, given)))
    }
    columns_by_term(settled_terms(given, data), data)
  }
  terms <- by_term(covariates)
  roles <- list(
    covariates = joined(terms), outcomes = joined(by_term(outcomes)),
    weights = side_column(substitute(weights), data, parent.frame(), "(weights)"),
    cluster = side_column(substitute(cluster), data, parent.frame(), "(cluster)"),
    strata = side_column(substitute(strata), data, parent.frame(), "(strata)")
  )
  items <- items_of(object, data)
  carried <- carried_design(object[["design"]], data, items)
  for (role in c("weights", "cluster", "strata")) roles[[role]] <- roles[[role]] %||% carried[[role]]
  has_terms <- inherits(covariates, "formula") && is.null(outcomes)
  options <- c(if (has_terms) list(terms = joint_terms(terms)), list(...))
  relation <- use_model(object, "relate", items, roles, options, read_relation)
  if (has_terms) {
    relation[c("terms", "term_parts")] <- list(settled_terms(covariates, data), parts_of_terms(terms))
  }
  relation
}

# Runs mfgmix-report on the model and its relations. It always writes a page.
run_report <- function(object, relations, page, words) {
  program <- Sys.which(c(file.path(dirname(find_program()), "mfgmix-report"), "mfgmix-report"))
  if (!any(nzchar(program))) fail("This needs mfgmix-report, which comes with the mfgmix program")
  folder <- new_folder(NULL)
  on.exit(unlink(folder, recursive = TRUE))
  if (inherits(relations, "mfgmix_relation")) relations <- list(relations)
  images <- c(lapply(relations, `[[`, "image"), if (!is.null(object$bootstrap)) list(object$bootstrap$image))
  paths <- file.path(folder, sprintf("%d.h5", seq_along(images)))
  Map(writeBin, images, paths)
  flags <- ifelse(seq_along(images) > length(relations), "--bootstrap", "--relation")
  words <- c(
    write_mfgmix(object, file.path(folder, model_file)), "-k", object$nclass, "--number-from", 1,
    rbind(flags, paths), paste0("--output=", page %||% file.path(folder, "page.html")), words
  )
  done <- processx::run(program[nzchar(program)][1], words, error_on_status = FALSE)
  if (done$status != 0) fail(done$stderr)
}

report <- function(object, file, relations = list(), figures = NULL, figure_format = "png") {
  words <- if (!is.null(figures)) c(paste0("--figures=", path.expand(figures)), "--format", figure_format)
  run_report(object, relations, path.expand(file), words)
  invisible(file)
}

write_tables <- function(object, folder, format = c("csv", "tex", "docx"), relations = list(),
                         overwrite = FALSE) {
  words <- c(paste0("--tables=", path.expand(folder)), "--table-format", match.arg(format))
  run_report(object, relations, NULL, c(words, if (overwrite) "--overwrite"))
  invisible(folder)
}
