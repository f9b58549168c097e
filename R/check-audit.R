# The audit: compares a density as a run computed it with a more certain value, at the run's draws.
# Rust chooses the draws and judges the differences. docs/audit.md describes it.

#' Audit a density
#'
#' @param user List from `choose_backend()`.
#' @param draws List that describes the draws: their `total`, a function that gives the `point` at a
#'   place, perhaps their `log_density`, the run's `evaluations`, their `source` (`"warmup"`,
#'   `"sampling"` or `"chain"`), and the `least` numbers of them for the `program` and the `solve`.
#' @param log_units Function that makes a log density of the function's value.
#' @param deadline Number: the `clock()` after which there are no more evaluations.
#' @return A list of the comparisons of the `program` and of the `solve`, where they were made; why
#'   a solve is `unchecked`; and the `level` that a solve that fails needs.
#' @noRd
audit_density <- function(user, draws, log_units = as.double, deadline = Inf) {
  user <- as_audited(user)
  if (is.null(user$program) || !is.null(callback_reason(user))) {
    audit_solves_in_r(new_auditor(user, draws, log_units, deadline))
  } else if (solves_natively(user)) {
    uncounted(user$program, audit_native_solves(new_auditor(user, draws, log_units, deadline)))
  } else {
    found <- audit_program(user, draws, log_units)
    if (isTRUE(user$has_terms) && !has_failed(found)) found <- audit_terms(user, draws, found)
    list(program = found)
  }
}

#' Compare the terms of a program's integers with the program, at a few draws
#'
#' @inheritParams audit_density
#' @param found List from `audit_program()`, which stands if the terms are right.
#' @noRd
audit_terms <- function(user, draws, found) {
  for (place in unique(ceiling(draws$total * c(1, 2, 3) / 3))) {
    point <- draws$point(place)
    if (!are_terms_right(user, point)) {
      return(list(draws = 1, range = Inf, passes = FALSE, point = point))
    }
  }
  found
}

#' Compare a program that solves no equations with R
#'
#' It draws no random numbers and has no side effects but its counters, so R has no others where the
#' program has a value.
#'
#' @inheritParams audit_density
#' @noRd
audit_program <- function(user, draws, log_units) {
  points <- audited_points("program", user, draws)
  if (!length(points)) {
    return(NULL)
  }
  used <- native_values(user$program, points, log_units)
  points <- points[!is.na(used)]
  in_r <- function(point) log_units(uncounted(user$program, call_user_function(user, point)))
  reference <- value_in_r(vapply(points, in_r, 0))
  if (is.null(reference)) reference <- vapply(points, function(x) c(value_in_r(in_r(x)), NA)[1], 0)
  reference[is.na(reference)] <- -Inf
  compare_values("program", used[!is.na(used)], reference, points, draws$source)
}

#' A program's log densities, with `NA` where R must give them
#'
#' @param program List from `translate_function()`.
#' @param points List of numeric vectors.
#' @inheritParams audit_density
#' @noRd
native_values <- function(program, points, log_units) {
  vapply(points, function(point) {
    value <- uncounted(program, finish(.Call(wrap__evaluate_program, program, point)))
    if (is.double(value)) log_units(value) else NA_real_
  }, 0)
}
