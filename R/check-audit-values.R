# The values of a density at the audited draws, and how their differences are judged.

#' @param comparison String: `"program"` or `"solve"`.
#' @inheritParams audit_density
#' @return A list of points, as the function takes them.
#' @noRd
audited_points <- function(comparison, user, draws) {
  request <- list(comparison = comparison, density = user, least = draws$least[[comparison]],
                  total = draws$total, evaluations = draws$evaluations,
                  log_density = draws$log_density)
  lapply(finish(.Call(wrap__choose_audited, request)), function(place) {
    `names<-`(as.double(draws$point(place)), user$names)
  })
}

#' How two log densities differ
#'
#' @inheritParams audited_points
#' @param used,reference Numeric vectors, with a value or `NA` for each of the `points`.
#' @param points List of numeric vectors.
#' @param source String, as in `audit_density()`.
#' @return `NULL` if there are too few values. Otherwise a list of the number of `draws`, the
#'   `range` of the differences, whether that `passes`, and the `point` where they differ most.
#' @noRd
compare_values <- function(comparison, used, reference, points, source) {
  request <- list(comparison = comparison, used = used, reference = reference, source = source)
  found <- finish(.Call(wrap__judge_audit, request))
  if (!is.null(found)) c(found[c("draws", "range", "passes")], list(point = points[[found$worst]]))
}

#' @param comparison List from `compare_values()`, or `NULL`.
#' @noRd
has_failed <- function(comparison) !is.null(comparison) && !comparison$passes
