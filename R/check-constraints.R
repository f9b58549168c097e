# What a result has to say of its constrained parameters.

#' For each element, whether it is a whole number with one value in all the draws
#'
#' @param x An `ironwalk` result.
#' @noRd
is_unmoved <- function(x) {
  is_whole <- element_kinds(x$model) == "integer" & length(x$draws) > 0
  is_whole[is_whole] <- vapply(which(is_whole), function(j) !varies(x$draws[, , j]), NA)
  is_whole
}

#' The positions of the elements that have diagnostics to pass
#'
#' @inheritParams is_unmoved
#' @noRd
diagnosed_elements <- function(x) setdiff(distinct_elements(x$model), which(is_unmoved(x)))

# A value beside a whole number that never moved should have been visited if it has this share of
# the mass. Finding out takes climbs, which are made up to so many whole numbers times coordinates.
missed_share <- 0.01
most_climbed <- 2000

#' The positions of whole numbers that never moved, and may be stuck
#'
#' One may be certain, or held in place by continuous parameters that would have to move with it.
#' So each neighbouring value is weighed by Laplace's approximation over those.
#'
#' @inheritParams is_unmoved
#' @param density List from `model_functions()`.
#' @noRd
stuck_elements <- function(x, density) {
  unmoved <- which(is_unmoved(x))
  if (!length(unmoved) || x$status$warming) {
    return(NULL)
  }
  space <- space_of(x$model)
  is_continuous <- element_kinds(x$model)[free_columns(space)] != "integer"
  if (length(unmoved) * sum(is_continuous) > most_climbed) {
    return(unmoved)
  }
  rows <- unique(round(seq(1, nrow(x$draws), length.out = 200)))
  points <- t(matrix(x$draws[rows, 1, ], length(rows)))
  scales <- apply(to_free(space, points), 1, stats::sd)[is_continuous]
  natural_density <- as_plain_function(density)
  log_mass <- function(point) {
    start <- to_free(space, point)
    level <- function(free) {
      found <- to_natural(space, replace(start, is_continuous, free))
      if (found$log_jacobian > -Inf) c(natural_density(found$points)) + found$log_jacobian else -Inf
    }
    # The Jacobian of the whole numbers' own coordinates is no part of their mass.
    own <- to_natural(space, start)$log_jacobian -
      to_natural(space, replace(start, !is_continuous, 0))$log_jacobian
    tryCatch(laplace_mass(level, start[is_continuous], scales) - own, error = function(error) NA)
  }
  last <- points[, length(rows)]
  is_stuck <- function(j, here) {
    beside <- Filter(function(point) is_within(space, point),
                     lapply(last[j] + c(-1, 1), replace, x = last, list = j))
    !isTRUE(all(vapply(beside, log_mass, 0) < here + log(missed_share)))
  }
  without_trace(hiding_solves(list(density), {
    unmoved[vapply(unmoved, is_stuck, NA, log_mass(last))]
  }))
}

#' The log of a density's mass around the peak above `start`, from a diagonal Hessian
#'
#' @param level Function of a numeric vector: the log density.
#' @param start,scales Numeric vectors, the second of standard deviations.
#' @noRd
laplace_mass <- function(level, start, scales) {
  if (!length(start) || !isTRUE(level(start) > -Inf)) {
    return(max(level(start), -Inf, na.rm = TRUE))
  }
  settings <- list(fnscale = -1, parscale = scales)
  top <- stats::optim(start, level, method = "BFGS", control = settings)
  beside <- function(j, side) level(replace(top$par, j, top$par[j] + side * scales[j]))
  fall <- function(j) 2 * top$value - beside(j, -1) - beside(j, 1)
  falls <- vapply(seq_along(start), fall, 0)
  top$value - sum(log(falls[is.finite(falls) & falls > 0])) / 2
}

#' Sentences on whole numbers that may be stuck, and on covariances at the limit of precision
#'
#' @inheritParams is_unmoved
#' @noRd
constraint_problems <- function(x) {
  covariances <- Filter(function(own) own$kind == "covariance", x$model$layout)
  is_pressed <- function(name) {
    places <- element_places(x$model$layout)[[name]]
    rows <- unique(round(seq(1, nrow(x$draws), length.out = 20)))
    any(apply(x$draws[rows, , places, drop = FALSE], 1:2, function(entries) {
      is_nearly_singular(matrix(entries, sqrt(length(entries))))
    }))
  }
  pressed <- if (length(x$draws)) Filter(is_pressed, names(covariances))
  c(
    if (length(x$stuck)) {
      sprintf(paste(
        "%s never moved, though a neighbouring value may have mass: continuous parameters would",
        "have to move with it. Sum it out, or reparameterise so that they need not."
      ), toString(dimnames(x$draws)[[3]][x$stuck], width = 80))
    },
    if (length(pressed)) {
      sprintf(paste(
        "Draws of %s are nearly singular, and singular ones are left out. Give its variables like",
        "scales, or give it a prior that keeps it from there."
      ), toString(pressed))
    }
  )
}

#' @param angles Numeric vector, in radians.
#' @noRd
circular_mean <- function(angles) atan2(mean(sin(angles)), mean(cos(angles)))

#' Sentences on the elements whose rows in `print()` are missing or misleading
#'
#' @inheritParams is_unmoved
#' @noRd
describe_constraints <- function(x) {
  kinds <- element_kinds(x$model)
  labels <- dimnames(x$draws)[[3]]
  listed <- function(text, chosen, values) {
    if (length(chosen)) {
      sprintf(text, toString(paste(labels[chosen], "=", signif(values, 4)), width = 120))
    }
  }
  fixed <- which(kinds == "fixed")
  unmoved <- which(is_unmoved(x))
  # Where a fiftieth of the draws lie on each side of the join, that distorts the mean and the sd.
  is_split <- function(j) min(mean(x$draws[, , j] > 2.5), mean(x$draws[, , j] < -2.5)) > 0.02
  split <- Filter(function(j) isTRUE(is_split(j)), which(kinds == "angle"))
  c(
    listed("Fixed: %s.", fixed, x$model$at[fixed]),
    listed("The same in every draw: %s.", unmoved, x$draws[1, 1, unmoved]),
    listed("An angle with draws on both sides of pi is better told by its circular mean: %s.",
           split, vapply(split, function(j) circular_mean(x$draws[, , j]), 0))
  )
}
