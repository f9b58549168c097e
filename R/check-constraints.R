# What a result has to say of its constrained parameters.

#' For each element, whether it is a whole number with one value in all the draws
#'
#' @param x An `ironwalk` result.
#' @param among Integer vector: the only elements to look at.
#' @noRd
is_unmoved <- function(x, among = seq_along(x$model$at)) {
  is_whole <- element_kinds(x$model) == "integer" & length(x$draws) > 0 &
    seq_along(x$model$at) %in% among
  is_whole[is_whole] <- vapply(which(is_whole), function(j) {
    values <- x$draws[, , j]
    all(values == values[1])
  }, NA)
  is_whole
}

#' The positions of the elements that have diagnostics to pass
#'
#' @inheritParams is_unmoved
#' @noRd
diagnosed_elements <- function(x, among = seq_along(x$model$at)) {
  setdiff(intersect(distinct_elements(x$model), among), which(is_unmoved(x, among)))
}

#' Sentences on whole numbers that may be stuck, and on mass that is lost to rounding
#'
#' @inheritParams is_unmoved
#' @noRd
constraint_problems <- function(x) {
  labels <- dimnames(x$draws)[[3]]
  listed <- function(names, ...) {
    if (length(names)) sprintf(paste(...), toString(names, width = 80))
  }
  lost <- finish(.Call(wrap__check_rounding, draws_request(x)))
  is_singular <- vapply(element_places(x$model$layout), function(own) own[1] %in% lost$singular, NA)
  c(
    listed(labels[x$stuck],
           "%s never moved, though a neighbouring value may have mass: continuous parameters would",
           "have to move with it. Sum it out, or reparameterise so that they need not."),
    listed(name_ends(x, lost$at_bounds$element, lost$at_bounds$is_upper),
           "Draws crowd the bound at %s, and the mass that floating point cannot tell from the",
           "bound is lost. Sample the log of the distance from it, or choose a milder prior."),
    listed(labels[lost$tied],
           "Draws of %s crowd the element before, and the mass that floating point cannot tell",
           "from a tie is lost. Sample the log of the gap, or use a prior that keeps them apart."),
    listed(names(x$model$layout)[is_singular],
           "Draws of %s are nearly singular, and singular ones are left out. Give its variables",
           "like scales, or give it a prior that keeps it from there.")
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
  # One that was summed out cannot be stuck.
  unmoved <- setdiff(which(is_unmoved(x)), summed_columns(x$model))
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
