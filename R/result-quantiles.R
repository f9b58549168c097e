# The quantiles that a result's tables and plots share.

#' A matrix with a row for each element, and a column such as `q5` for each probability
#'
#' @param x An `ironwalk` result.
#' @param chosen Integer vector of positions.
#' @param probs Numeric vector of probabilities.
#' @noRd
draw_quantiles <- function(x, chosen, probs) {
  values <- vapply(chosen, function(j) {
    if (anyNA(x$draws[, , j])) NA * probs else stats::quantile(x$draws[, , j], probs, names = FALSE)
  }, as.double(probs))
  matrix(values, length(chosen), length(probs), byrow = TRUE,
         dimnames = list(NULL, sprintf("q%g", 100 * probs)))
}

#' The names of an interval's limits, as `confint()` has them
#'
#' @param level Number.
#' @noRd
limit_names <- function(level) sprintf("%g %%", 100 * (1 + c(-1, 1) * level) / 2)
