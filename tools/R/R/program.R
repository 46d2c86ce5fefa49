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

# Shows progress and notes as they come, and returns all the messages.
listen <- function(process, verbose, numbered) {
  began <- proc.time()[["elapsed"]]
  kept <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    messages <- parse_messages(process$read_error_lines(), numbered)
    is_long <- proc.time()[["elapsed"]] - began > silent_seconds
    shown <- c(progress = verbose %||% is_long, note = verbose %||% TRUE, omitted = verbose %||% FALSE)
    for (text in of_level(messages, names(which(shown)))) message(text)
    kept <- c(kept, messages)
  }
  process$wait()
  kept
}

raise_for <- function(code, messages, checkpoint) {
  for (text in of_level(messages, "warning", "withheld")) {
    warning(warningCondition(text, class = "mfgmix_warning"))
  }
  if (length(of_level(messages, "error"))) fail(of_level(messages, "error")[1])
  if (code == 75 && is.null(checkpoint)) {
    fail("The fit stopped before its end. Set `checkpoint` to keep such work.")
  }
  if (code == 75) fail("The fit stopped before its end. Fit again to continue from ", checkpoint)
  others <- utils::tail(of_level(messages, "other"), 20)
  if (code != 0) fail("mfgmix ended with code ", code, paste0("\n", others))
}

new_folder <- function(scratch) {
  folder <- tempfile("mfgmix-", scratch %||% tempdir(check = TRUE))
  if (!dir.create(folder, mode = "0700")) fail("cannot make the folder ", folder)
  folder
}

# `prepare(folder)` writes the inputs and returns the options; `collect(path)` reads the output.
run_program <- function(command, launch, prepare, collect, numbered = TRUE) {
  words <- c(launch_prefix(launch$ranks, launch$launcher), find_program())
  folder <- new_folder(launch$scratch)
  on.exit(unlink(folder, recursive = TRUE))
  options <- Filter(Negate(is.null), c(prepare(folder), output = "out.h5", number_from = 1))
  config <- paste(chartr("_", "-", names(options)), "=", vapply(options, config_value, ""))
  writeLines(config, file.path(folder, "options.ini"), useBytes = TRUE)

  process <- processx::process$new(
    words[1], c(words[-1], command, "options.ini", "--progress", "lines", "--messages", "json"),
    stderr = "|", wd = folder, encoding = "UTF-8", cleanup = FALSE,
    env = launch_environment(length(words) == 1, launch$launcher, folder)
  )
  on.exit(stop_process(process, !is.null(options[["checkpoint"]])), add = TRUE, after = FALSE)
  messages <- listen(process, launch$verbose, numbered)
  raise_for(process$get_exit_status(), messages, options[["checkpoint"]])
  collect(file.path(folder, "out.h5"))
}
