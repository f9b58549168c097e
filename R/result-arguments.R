# Checks that an argument is a result of ironwalk() of the kind that a function needs.

#' @param x Any object.
#' @param or String: what else the argument may be, or `NULL`.
#' @noRd
check_result <- function(x, or = NULL) {
  if (!inherits(x, "ironwalk") || !is.list(x)) {
    refuse("x", "must be %s, not %s", paste(c("a result of `ironwalk()`", or), collapse = " "),
           describe_value(x))
  }
  if (isTRUE(x$format > 2)) {
    refuse("x", "has format version %s, and this ironwalk reads up to 2; update the package",
           x$format)
  }
  x
}

#' A result of `ironwalk()` itself
#'
#' @param x Any object.
#' @inheritParams check_result
#' @noRd
check_sampled <- function(x, or = NULL) {
  if (is_window(x)) refuse("x", "is from `window()`; give the whole result")
  if (is_derived(x)) refuse("x", "is from `derive()`; give the result that it was derived from")
  check_result(x, or)
}

#' @param x An `ironwalk` result.
#' @noRd
is_derived <- function(x) inherits(x, "ironwalk_derived")

#' Whether `x` is a part of the draws of a run's own parameters
#'
#' @inheritParams is_derived
#' @noRd
is_window <- function(x) inherits(x, "ironwalk_window")

#' The parameters' names, if there is anything to plot
#'
#' @param x Any object.
#' @noRd
plotted_labels <- function(x) {
  if (!length(check_result(x)$draws)) refuse("x", "has no draws to plot yet; `resume()` it")
  shown_labels(x$model)
}
