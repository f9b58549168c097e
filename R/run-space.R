# The engine's map between a model's elements and its free coordinates, which have no constraints.
# Points are the columns of a matrix.

#' A model's constraints, as the engine takes them
#'
#' @param model List with the `at`, `lower`, `upper` and `layout` that `ironwalk()` made.
#' @param transform Flag: are bounds mapped away? Otherwise they are walls.
#' @noRd
space_of <- function(model, transform = TRUE) {
  layout <- model$layout
  if (is.null(layout)) layout <- list(list(kind = "bounded", value = model$at))
  values <- unname(values_in(layout))
  # The first results of format 1 kept their bounds only in the engine's state.
  bound <- function(given, none) if (is.null(given)) rep(none, length(model$at)) else given
  # No chain moves an integer that is summed out.
  summed <- summed_columns(model)
  if (length(summed)) model$lower[summed] <- model$upper[summed] <- model$at[summed]
  list(
    kinds = vapply(layout, `[[`, "", "kind"), rows = vapply(values, simplex_rows, 0),
    sizes = as.double(lengths(values)), at = model$at, transform = transform,
    lower = bound(model$lower, -Inf), upper = bound(model$upper, Inf)
  )
}

#' For each free coordinate, the element that it has most to do with. Whole numbers come last.
#'
#' @param space List from `space_of()`.
#' @noRd
free_columns <- function(space) finish(.Call(wrap__space_columns, space))

#' Whether a point keeps to the constraints. One on a bound does only if that is a wall.
#'
#' @inheritParams free_columns
#' @param point Numeric vector.
#' @noRd
is_within <- function(space, point) finish(.Call(wrap__space_contains, space, point))

#' @inheritParams free_columns
#' @param points Numeric matrix, or a vector for one point.
#' @noRd
to_free <- function(space, points) {
  matrix(finish(.Call(wrap__space_to_free, space, points)), ncol = NCOL(points))
}

#' The `points`, as one vector, and each `log_jacobian`, which is `-Inf` outside the constraints
#'
#' @inheritParams free_columns
#' @param positions Numeric matrix, or a vector for one position.
#' @noRd
to_natural <- function(space, positions) finish(.Call(wrap__space_to_natural, space, positions))

#' The log density of the free coordinates, as an R function. `NaN` counts as zero density.
#'
#' @inheritParams free_columns
#' @param density List from `model_functions()`.
#' @noRd
free_density <- function(space, density) {
  natural_density <- as_plain_function(density)
  function(position) {
    found <- to_natural(space, as.double(position))
    value <- if (found$log_jacobian > -Inf) as.vector(natural_density(found$points))
    if (length(value) && !is.na(value)) value + found$log_jacobian else -Inf
  }
}

#' Points a little way from the start that keep to the constraints
#'
#' @inheritParams space_of
#' @return A function of a number for each free coordinate, of size 1 or less, that gives a point.
#'   Whole numbers stay as they are.
#' @noRd
near_start <- function(model) {
  space <- space_of(model, transform = FALSE)
  columns <- free_columns(space)
  at <- model$at[columns]
  below <- at - space$lower[columns]
  above <- space$upper[columns] - at
  is_own <- element_kinds(model)[columns] == "bounded"
  # A start may lie on a bound, so steps go toward the side that has more room.
  reach <- ifelse(is_own, pmin(ifelse(at == 0, 1, abs(at)), pmax(below, above)), 1)
  step <- 0.01 * reach * ifelse(above >= below, 1, -1) * (1 + sin(seq_along(at)) / 2)
  step[element_kinds(model)[columns] == "integer"] <- 0
  start <- to_free(space, model$at)
  function(shares) stats::setNames(to_natural(space, start + shares * step)$points, names(model$at))
}
