# What a result says of the whole numbers that were summed out.

#' The names of the parameters that were summed out
#'
#' @param x A result of `ironwalk()`.
#' @noRd
summed_names <- function(x) {
  is_summed <- function(places) any(places %in% summed_columns(x$model))
  names(Filter(is_summed, element_places(x$model$layout)))
}

#' @inheritParams summed_names
#' @noRd
describe_summed <- function(x) {
  plan <- x$model$integers
  if (length(summed_columns(x$model))) {
    sprintf(
      "Summed out: %s (%s%s%s). Their draws are from their distribution given the rest.",
      toString(summed_names(x)), counted(length(plan$columns), "whole number"),
      if (plan$has_ties) ", in chains" else "",
      if (is.null(plan$reach)) "" else ", each to within 1e-8 of its sum"
    )
  }
}

#' That some count's draws come near the end of its sum, or `NULL`
#'
#' @inheritParams summed_names
#' @noRd
reach_problem <- function(x) {
  plan <- x$model$integers
  is_far <- function(j) max(x$draws[, , j]) > x$model$lower[j] + plan$reach / 2
  far <- if (!is.null(plan$reach) && length(x$draws)) Filter(is_far, plan$columns)
  if (length(far)) {
    sprintf(paste(
      "Draws of %s are so large that mass may be lost: a count is summed only up to %s above its",
      "lower bound. Raise that bound, or give the counts' mean a prior that keeps it lower."
    ), toString(dimnames(x$draws)[[3]][far], width = 60), format_count(plan$reach))
  }
}
