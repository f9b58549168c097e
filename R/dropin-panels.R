# Plots that the methods of several of FME's classes share.

#' A pairs plot whose histograms and correlations use every row
#'
#' @param values Numeric matrix with named columns.
#' @param name String: the argument with which the user chooses fewer columns.
#' @param given Named list of the user's graphical arguments.
#' @param nsample The argument of that name: how many rows to draw as points, or `NULL` for all.
#' @noRd
draw_all_pairs <- function(values, name, given, nsample = NULL) {
  size <- nrow(values)
  most <- if (is.null(nsample)) size else min(check_number(nsample, "nsample", least = 1), size)
  shown <- round(seq(1, size, length.out = most))
  if (!any(c("panel", "upper.panel") %in% names(given))) {
    given$upper.panel <- function(x, y, ...) scatter_cell(x[shown], y[shown], ...)
  }
  if (!any(c("panel", "lower.panel") %in% names(given))) {
    given$lower.panel <- function(x, y, ...) {
      known <- is.finite(x + y)
      correlation_cell(x[known], y[known])
    }
  }
  do.call(draw_pairs, c(list(values, most = Inf, name = name), given), quote = TRUE)
}

#' Add a smoothed line through some points
#'
#' @param x,y Numeric vectors.
#' @noRd
draw_trend <- function(x, y) {
  known <- is.finite(x + y)
  if (varies(y[known])) {
    graphics::lines(stats::lowess(x[known], y[known], iter = 0), col = "firebrick", lwd = 2)
  }
}
