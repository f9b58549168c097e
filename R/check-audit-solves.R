# The audit of a density that solves differential equations.

#' What the comparisons of one audit share
#'
#' @inheritParams audit_density
#' @return An environment, which also keeps the values that were found.
#' @noRd
new_auditor <- function(user, draws, log_units, deadline) {
  original <- original_of(user)
  auditor <- list2env(list(
    user = user, original = original, level = level_of(user), draws = draws, log_units = log_units,
    deadline = deadline, points = audited_points("solve", user, draws), seen = new.env(),
    values = list(), seeds = list()
  ))
  delayedAssign("reach", reach_of(original), assign.env = auditor)
  auditor
}

#' The log densities at the first audited points, with the solves at a level. `NA` is no value.
#'
#' @param auditor Environment from `new_auditor()`.
#' @param level Count.
#' @param is_native Flag: by our solver, or else by R?
#' @param count Count of points.
#' @noRd
audited_values <- function(auditor, level, is_native, count = length(auditor$points)) {
  key <- paste(level, is_native)
  known <- auditor$values[[key]]
  if (length(known) < count) {
    make <- if (is_native) native_evaluator else r_evaluator
    value_at <- tryCatch(make(auditor, level), error = function(error) function(place) NA)
    more <- vapply(seq(length(known) + 1, count), function(place) {
      if (clock() >= auditor$deadline) {
        return(NA_real_)
      }
      tryCatch(c(auditor$log_units(value_at(place)), NA)[1], error = function(error) NA_real_)
    }, 0)
    known <- auditor$values[[key]] <- c(known, more)
  }
  as.double(known[seq_len(count)])
}

#' @inheritParams audited_values
#' @return A function of a point's place.
#' @noRd
r_evaluator <- function(auditor, level) {
  evaluate <- tight_evaluator(auditor$original, level, auditor$reach, auditor$seen)
  function(place) {
    value <- evaluate(auditor$points[[place]], must_finish = level > auditor$level)
    # Two solves are comparable only if they used the same random numbers.
    key <- as.character(place)
    if (is.null(auditor$seeds[[key]])) auditor$seeds[[key]] <- auditor$seen$seed
    if (!is.null(value) && identical(auditor$seeds[[key]], auditor$seen$seed)) value else NA
  }
}

#' @inherit r_evaluator
#' @noRd
native_evaluator <- function(auditor, level) {
  user <- auditor$user
  program <- if (level == auditor$level) user$program else tight_program(user, level)
  if (!is.null(program)) program$seconds <- auditor$deadline - clock()
  delayedAssign("in_r", r_evaluator(auditor, level))
  function(place) {
    point <- auditor$points[[place]]
    value <- if (!is.null(program)) finish(.Call(wrap__evaluate_program, program, point))
    if (is.double(value)) value else in_r(place)
  }
}

#' A function's program at another level, which its scope keeps for later audits
#'
#' @param user List from `choose_backend()`.
#' @param level Count.
#' @noRd
tight_program <- function(user, level) {
  name <- paste0(".program_", level)
  if (is.null(user$scope[[name]])) {
    user$scope[[name]] <- translate_user(user, "native", level)$program
  }
  user$scope[[name]]
}

#' Compare the solves at two levels
#'
#' @inheritParams audited_values
#' @param reference Count: the tighter level.
#' @noRd
compare_levels <- function(auditor, level, reference, is_native, count = length(auditor$points)) {
  values <- lapply(c(used = level, tight = reference), audited_values, auditor = auditor,
                   is_native = is_native, count = min(count, length(auditor$points)))
  compare_values("solve", values$used, values$tight, auditor$points, auditor$draws$source)
}

#' The findings on the `solve` as it was run, with the `level` that it needs if it failed
#'
#' @inheritParams compare_levels
#' @param solve List from `compare_levels()`, or `NULL`.
#' @noRd
solve_findings <- function(auditor, solve, reference, is_native) {
  seen <- auditor$seen
  unchecked <- if (!is.null(solve)) {
    c(if (isTRUE(seen$has_fixed_steps)) "fixed",
      if (!is_native && hides_solver(auditor$reach)) "unreached")
  } else if (isTRUE(seen$would_write)) {
    "writes"
  } else {
    "failed"
  }
  level <- auditor$level + 1
  if (!has_failed(solve) || auditor$draws$source == "chain" || level > tightest_run) {
    return(list(solve = solve, unchecked = unchecked))
  }
  while (level < tightest_run &&
           has_failed(compare_levels(auditor, level, max(level + 1, reference), is_native))) {
    level <- level + 1
  }
  list(solve = solve, unchecked = unchecked, level = level)
}

# deSolve sees a pulse only if a step lands on it. So a run of this many evaluations, whose
# equations depend on time, is also compared with a solve of still shorter steps, at a few draws.
pulse_search <- c(evaluations = 2000, draws = 3)

#' @inheritParams audited_values
#' @noRd
audit_solves_in_r <- function(auditor) {
  if (!names_solver(auditor$reach) || !length(auditor$points)) {
    return(list())
  }
  level <- auditor$level
  seen <- auditor$seen
  if (length(auditor$reach$solvers)) audited_values(auditor, level, FALSE)
  if (!isTRUE(seen$has_solved)) {
    is_cause <- c(writes = seen$would_write, fixed = seen$has_fixed_steps, unreached = TRUE)
    return(list(unchecked = names(is_cause)[1]))
  }
  reference <- level + 1
  solve <- compare_levels(auditor, level, reference, FALSE)
  if (level == 0 && seen$is_forced && isTRUE(solve$passes) &&
        auditor$draws$evaluations >= pulse_search[["evaluations"]]) {
    finer <- compare_levels(auditor, level, reference <- 2, FALSE, pulse_search[["draws"]])
    if (has_failed(finer)) solve <- finer
  }
  solve_findings(auditor, solve, reference, FALSE)
}

#' @param reach Environment from `reachable()`.
#' @noRd
names_solver <- function(reach) {
  length(reach$solvers) > 0 || any(c("deSolve", "rootSolve") %in% unlist(reach$words))
}

#' Whether a solver may be called from an S4 method, where nothing can stand in for it
#'
#' @inheritParams names_solver
#' @noRd
hides_solver <- function(reach) {
  generics <- vapply(reach$closures, is_s4_generic, NA)
  any(unlist(reach$labels[generics]) %in% leading_labels(reach, reach$solvers))
}

#' Either solver may be the wrong one, so the two are tightened until they agree
#'
#' @inheritParams audited_values
#' @noRd
audit_native_solves <- function(auditor) {
  count <- length(audited_points("program", auditor$user, auditor$draws))
  program <- NULL
  for (reference in seq(auditor$level + 1, tightest_run + 1)) {
    values <- lapply(c(ours = TRUE, theirs = FALSE), audited_values, auditor = auditor,
                     level = reference, count = min(count, length(auditor$points)))
    found <- compare_values("program", values$ours, values$theirs, auditor$points,
                            auditor$draws$source)
    if (!is.null(found)) program <- c(found, has_solves = TRUE)
    if (!has_failed(program)) break
  }
  solve <- compare_levels(auditor, auditor$level, reference, TRUE)
  c(list(program = program), solve_findings(auditor, solve, reference, TRUE))
}
