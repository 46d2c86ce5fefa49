# Runs the mfgmix program, and turns what it says into progress, warnings and errors.

silent_seconds <- 3
seconds_to_stop <- 10

fail <- function(...) stop(..., call. = FALSE)

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value

quoted <- function(text) sprintf('"%s"', gsub('"', '""', enc2utf8(text), fixed = TRUE))

# R would resolve a link, and Open MPI's launcher behaves by the name that it is called by.
whole_path <- function(path) file.path(normalizePath(dirname(path), mustWork = TRUE), basename(path))

find_program <- function() {
  named <- Sys.getenv("MFGMIX_PROGRAM")
  found <- Sys.which(if (nzchar(named)) named else "mfgmix")
  if (!nzchar(found)) {
    fail(
      "This needs the mfgmix program, which is not ",
      if (nzchar(named)) paste("at", named) else "on the PATH",
      ". From the project's source, run/quickstart builds it into build/bin, and docs/install.md ",
      "shows how to install it or make a Debian package. Then put it on the PATH, or name it in ",
      "the environment variable MFGMIX_PROGRAM."
    )
  }
  whole_path(found)
}

are_counts <- function(x) is.numeric(x) && length(x) > 0 && isTRUE(all(x >= 1 & x %% 1 == 0))

launch_prefix <- function(ranks, launcher) {
  if (!are_counts(ranks %||% 1)) fail("ranks must be a whole number from 1")
  if (is.null(launcher) && (ranks %||% 1) == 1) {
    return(character())
  }
  words <- launcher %||% "mpirun"
  if (length(words) == 1) words <- scan(text = words, what = "", quiet = TRUE)
  found <- Sys.which(words[1])
  if (!nzchar(found)) {
    fail("The launcher ", words[1], " was not found. Install MPI, or name another with `launcher`.")
  }
  c(whole_path(found), words[-1], if (!is.null(ranks)) c("-n", sprintf("%d", ranks)))
}

# Open MPI refuses root and counts cores, not threads. Fits side by side must not all be bound to
# the first cores. One rank needs no daemon and no network, which take most of its start, but
# without a daemon all such ranks would share one session folder.
launch_environment <- function(alone, launcher, folder) {
  defaults <- c(OMPI_ALLOW_RUN_AS_ROOT = "1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = "1")
  if (alone) {
    defaults[paste0("OMPI_MCA_", c("ess_singleton_isolated", "pml", "btl"))] <- c(1, "ob1", "self")
    defaults["OMPI_MCA_orte_tmpdir_base"] <- normalizePath(folder)
  } else if (is.null(launcher)) {
    defaults["OMPI_MCA_rmaps_base_oversubscribe"] <- "1"
    defaults["OMPI_MCA_hwloc_base_binding_policy"] <- "none"
    defaults["PRTE_MCA_rmaps_default_mapping_policy"] <- ":oversubscribe"
  }
  # If R is itself a task of some job, the program must not take itself for that task.
  own <- unclass(Sys.getenv())
  of_a_task <- c("PMIX?", if (alone) "SLURM", if ("OMPI_COMM_WORLD_SIZE" %in% names(own)) "OMPI")
  own <- own[!grepl(sprintf("^(%s)_", paste(of_a_task, collapse = "|")), names(own))]
  c(own, defaults[setdiff(names(defaults), names(own))])
}

# A list is always written as one, so that a single name with a comma in it stays whole.
config_value <- function(value) {
  if (is.list(value) || length(value) != 1) {
    value <- paste(quoted(vapply(value, spelling, "")), collapse = ",")
  }
  quoted(gsub("\r\n|[\r\n]", " ", if (is.logical(value)) tolower(value) else spelling(value)))
}

replace_matches <- function(text, pattern, replacement) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), replacement)
  text
}

lost_design <- function(text) {
  flags <- regmatches(text, gregexpr("--(weights|cluster|strata)\\b", text))
  lost <- vapply(flags, paste, "", collapse = " and ")
  sprintf(
    "The fit's %s cannot be carried over to these rows; give %s again, or %s", lost, lost,
    "--as-is if the rows were not sampled so"
  )
}

# The value of an option, without the shell's quotes.
pasted_value <- function(advice) gsub("\\\\(')|'", "\\1", sub("^\\S+ ", "", advice))

# Names arguments in place of flags, and numbers classes and steps from 1. Quoted text is the user's own.
in_r_terms <- function(text) {
  unquoted <- "(?<!\\w)'[^']*'(*SKIP)(*FAIL)|"
  text <- sub("^options\\.ini: line \\d+: ([a-z-]+: )", "--\\1", text)
  text <- sub("^options\\.ini: line \\d+: ", "", text)
  text <- gsub("(\\S*/)?mfgmix-rows\\.(csv|h5ad)", "data", text)
  text <- replace_matches(text, "^.*: was fitted to another file with --.*", lost_design)
  codes <- "--also-missing (('[^']*'|\\\\')+|[^\\s']+=[^\\s;]+)"
  text <- replace_matches(text, paste0(unquoted, codes), function(advice) {
    sprintf("`also_missing = %s`", encodeString(pasted_value(advice), quote = '"'))
  })
  # A list to paste ends the message, or comes before the next option to paste.
  columns <- "--continuous (?!and |or )(('[^']*'|\\\\')+|[^\\s']+)(?= --|$)"
  text <- replace_matches(text, paste0(unquoted, columns), function(advice) {
    vapply(pasted_value(advice), function(value) {
      names <- scan(text = value, what = "", sep = ",", quote = '"', na.strings = NULL, quiet = TRUE)
      sprintf("`continuous = %s`", deparse1(names))
    }, "")
  })
  text <- gsub(paste0(unquoted, "--variances (equal|varying)"), '`variances = "\\1"`', text, perl = TRUE)
  text <- replace_matches(text, paste0(unquoted, "(?<![\\w-])--[a-z]+(-[a-z]+)*"), function(flag) {
    name <- sub("^components$", "nclass", chartr("-", "_", substring(flag, 3)))
    sprintf("`%s`", sub("^as_is$", "as_is = TRUE", name))
  })
  numbered <- "(\\b(components?|class(es)?)|last pi:) \\d+((, | and | to | at step )\\d+)*\\b(?!\\.\\d)"
  replace_matches(text, paste0(unquoted, numbered), function(phrase) {
    replace_matches(phrase, "\\d+", function(number) as.character(as.integer(number) + 1L))
  })
}

# Returns once the ranks are gone. A launcher must be asked: killed, it would leave them running.
stop_process <- function(process, saving) {
  on.exit(process$kill())
  if (saving && process$is_alive()) {
    process$signal(tools::SIGUSR1)
    process$read_all_error()
  }
  if (process$is_alive()) {
    process$signal(tools::SIGTERM)
    process$wait(1000 * seconds_to_stop)
  }
}

# Shows progress and notes as they come, and returns every other line.
listen <- function(process, verbose) {
  began <- proc.time()[["elapsed"]]
  kept <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    lines <- process$read_error_lines()
    is_progress <- grepl("\\d%", lines) & !startsWith(lines, "mfgmix: ")
    is_note <- grepl("^mfgmix: (?!warning: |error: )", lines, perl = TRUE)
    is_long <- proc.time()[["elapsed"]] - began > silent_seconds
    shown <- (is_progress & (verbose %||% is_long)) | (is_note & isTRUE(verbose))
    for (line in lines[shown]) message(in_r_terms(line))
    kept <- c(kept, lines[!is_progress & !is_note])
  }
  process$wait()
  kept
}

raise_for <- function(code, lines, checkpoint) {
  said <- function(kind) {
    head <- sprintf("mfgmix: %s: ", kind)
    in_r_terms(substring(lines[startsWith(lines, head)], nchar(head) + 1))
  }
  for (text in said("warning")) warning(warningCondition(text, class = "mfgmix_warning"))
  if (length(said("error"))) fail(said("error")[1])
  if (code == 75 && is.null(checkpoint)) {
    fail("The fit stopped before its end. Set `checkpoint` to keep such work.")
  }
  if (code == 75) fail("The fit stopped before its end. Fit again to continue from ", checkpoint)
  if (code != 0) fail("mfgmix ended with code ", code, paste0("\n", utils::tail(lines, 20)))
}

# `prepare(folder)` writes the inputs and returns the options; `collect(path)` reads the output.
run_program <- function(command, launch, prepare, collect) {
  words <- c(launch_prefix(launch$ranks, launch$launcher), find_program())
  folder <- tempfile("mfgmix-", launch$scratch %||% tempdir(check = TRUE))
  if (!dir.create(folder, mode = "0700")) fail("cannot make the folder ", folder)
  on.exit(unlink(folder, recursive = TRUE))
  options <- Filter(Negate(is.null), c(prepare(folder), output = "out.h5"))
  config <- paste(chartr("_", "-", names(options)), "=", vapply(options, config_value, ""))
  writeLines(config, file.path(folder, "options.ini"), useBytes = TRUE)

  process <- processx::process$new(
    words[1], c(words[-1], command, "options.ini", "--progress", "lines"),
    stderr = "|", wd = folder, encoding = "UTF-8", cleanup = FALSE,
    env = launch_environment(length(words) == 1, launch$launcher, folder)
  )
  on.exit(stop_process(process, !is.null(options[["checkpoint"]])), add = TRUE, after = FALSE)
  lines <- listen(process, launch$verbose)
  raise_for(process$get_exit_status(), lines, options[["checkpoint"]])
  collect(file.path(folder, "out.h5"))
}
