# Checks of the arguments of ironwalk() and resume().

#' @param f Any object: the value of `log_density`.
#' @param given Character vector: the argument names in the call, or `NULL`.
#' @noRd
check_density <- function(f, given) {
  # `log = TRUE`, meant for the density, is taken by R as short for `log_density`.
  short <- given[nzchar(given) & startsWith("log_density", as.character(given))]
  if (!is.function(f) && length(short) && !"log_density" %in% short) {
    refuse(short[1], "was taken as short for `log_density`; write `log_density = ` in full")
  }
  check_function(f, "log_density")
  # So is the density's own argument `i` for `init`.
  short <- intersect(intersect(given, c("i", "in", "ini")), names(formals(f))[-1])
  if (length(short) && !"init" %in% given) {
    refuse(short[1], "was taken as short for `init`; write `init = ` in full")
  }
}

#' As `check_dots()`, but a density's own dots excuse a name only if it uses them
#'
#' @param args List: the dots.
#' @param f Function: the density.
#' @param name String: the argument that it was given as.
#' @noRd
check_density_arguments <- function(args, f, name = "log_density") {
  if (length(args) && !is.primitive(f)) {
    used <- all.names(as.call(c(as.name("list"), formals(f), list(body(f)))))
    readers <- "^\\.\\.|^(UseMethod|standardGeneric|match\\.call|sys\\.call|environment)$"
    if (!any(grepl(readers, used))) formals(f) <- formals(f)[names(formals(f)) != "..."]
  }
  check_dots(args, f, name)
}

#' Refuse an output that is empty or too large
#'
#' @param plan List with `draws` (a count or `NULL`), `thin` and `ess`.
#' @param size,chains Counts of parameters and of chains.
#' @param kept Count of rows that each chain has already.
#' @noRd
check_output <- function(plan, size, chains, kept = 0) {
  is_counted <- !is.null(plan$draws)
  if (is_counted && kept == 0 && plan$draws < plan$thin) {
    refuse("thin", "must be at most `draws`, or nothing is kept")
  }
  rows <- kept * chains + if (is_counted) plan$draws %/% plan$thin * chains else 4 * plan$ess
  advice <- if (is_counted) "Raise `thin`, or ask for fewer `draws`." else "Lower `ess`."
  # The engine and R each hold the draws, and the diagnostics need room of their own.
  check_memory(rows * (2 * (size + 1) + 8), advice)
  if (rows > .Machine$integer.max) {
    refuse(if (is_counted) "draws" else "ess", "gives an output too large for R; raise `thin`")
  }
}

#' @param seed Any object.
#' @noRd
check_seed <- function(seed) {
  if (is.null(seed)) {
    return(sum(floor(stats::runif(2) * 2^26) * c(1, 2^26)))
  }
  check_count(seed, "seed", least = -2^53)
}

#' The settings that say how to run, and have no effect on the draws
#'
#' @inheritParams ironwalk
#' @noRd
check_control <- function(max_time, cores, checkpoint, checkpoint_every, progress) {
  list(
    began = clock(), max_time = check_number(max_time, "max_time", least = 0),
    cores = if (!is.null(cores)) check_count(cores, "cores"),
    checkpoint = if (!is.null(checkpoint)) check_checkpoint_path(checkpoint),
    checkpoint_every = check_number(checkpoint_every, "checkpoint_every", least = 0),
    progress = check_flag(progress, "progress")
  )
}
