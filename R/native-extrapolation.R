# The limit of an integral's sums, for the quadrature of native-quadrature.R.

#' Wynn's epsilon algorithm, after the first term of a sequence
#'
#' @param first Number.
#' @return A list. `newer` and `older` are the table's last two diagonals, in its even columns, and
#'   `terms` is how many terms they stand on. `limit` is the best estimate, `error` its distance
#'   from the three `recent` ones before it, and `idle` the count of terms since then. `settled` is
#'   a value that a column has reached to within rounding, or else `Inf`.
#' @noRd
new_extrapolation <- function(first) {
  diagonal <- numeric(25)
  diagonal[1] <- first
  list(
    newer = diagonal, older = diagonal, terms = 1, recent = rep(1e300, 3), limit = first,
    error = 1e299, idle = 1, settled = Inf
  )
}

#' @param sums List from `new_extrapolation()`.
#' @param term Number: the next term.
#' @noRd
extrapolated <- function(sums, term) {
  newest <- sums$newer
  newest[1] <- estimate <- term
  terms <- sums$terms + 1
  least <- west <- Inf
  column <- 1
  while (2 * column < terms) {
    centre <- sums$newer[column]
    gaps <- c(centre - west, newest[column] - centre, sums$older[column] - centre)
    is_settled <- min(abs(gaps)) <= 1e-13 * abs(centre)
    if (is_settled) sums$settled <- centre
    if (is_settled || abs(sum(1 / gaps) * centre) <= 1e-4) {
      terms <- 2 * column - 1
      break
    }
    newest[column + 1] <- entry <- centre + 1 / sum(1 / gaps)
    change <- abs(gaps[2]) + abs(entry - newest[column]) + abs(gaps[3])
    if (change <= least) {
      least <- change
      estimate <- entry
    }
    west <- sums$older[column]
    column <- column + 1
  }
  stopifnot(terms < 48, terms > 1 | sums$settled < Inf)
  error <- max(sum(abs(estimate - sums$recent)), 5 * .Machine$double.eps * abs(estimate))
  if (sums$terms > 1) sums$recent <- c(sums$recent[-1], estimate)
  sums$idle <- sums$idle + 1
  if (error < sums$error) sums[c("limit", "error", "idle")] <- list(estimate, error, 0)
  sums[c("older", "newer", "terms")] <- list(sums$newer, newest, terms)
  sums
}

# Extrapolation can magnify rounding without limit. So it is done twice more, on terms that are
# moved by up to this share, and whatever moves with them is left to R.
term_rounding <- 1e-14

#' @param tables List of three results of `new_extrapolation()`: of the terms, and of them moved.
#' @param term Number: the next term.
#' @param place Count: its place in the sequence.
#' @noRd
extrapolated_alike <- function(tables, term, place) {
  terms <- term * (1 + term_rounding * c(0, sin(place^2), cos(place^3)))
  tables <- lapply(1:3, function(k) extrapolated(tables[[k]], terms[k]))
  estimates <- vapply(tables, function(sums) sums$recent[3], 0)
  stopifnot(abs(estimates - estimates[1]) <= max(1e-10 * abs(term), tables[[1]]$error / 100))
  tables
}

#' @inheritParams extrapolated_alike
#' @param target Number: the error that is allowed.
#' @noRd
is_reached <- function(tables, target) {
  reached <- vapply(tables, function(sums) sums$error <= target, NA)
  limits <- vapply(tables, function(sums) sums$limit, 0)
  stopifnot(reached == reached[1], !reached | abs(limits / limits[1] - 1) <= 1e-10)
  reached[1]
}

#' `value`, unless rounding decided whether R stopped at another
#'
#' @param value Number.
#' @inheritParams extrapolated
#' @noRd
as_settled <- function(value, sums) {
  stopifnot(sums$settled == Inf | abs(value - sums$settled) <= 1e-11 * abs(value))
  value
}
