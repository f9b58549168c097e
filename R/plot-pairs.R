# The pairs plot that all samplers share.

#' Scatter plots above the diagonal, histograms on it, and correlations below
#'
#' @param draws Numeric matrix with a named column for each parameter.
#' @param most Count: the most rows to draw as points. They are evenly spaced.
#' @param name String: the argument with which the user chooses fewer parameters.
#' @param ... Arguments to [graphics::pairs()], which override the defaults.
#' @param marked Logical vector: the draws to mark with a cross, none of which is left out.
#' @noRd
draw_pairs <- function(draws, most = 2000, name = "which", marked = FALSE, ...) {
  if (ncol(draws) == 1) {
    return(invisible(histogram_panel(draws, colnames(draws))))
  }
  if (ncol(draws) > 20) {
    refuse(name, "must choose at most 20 parameters for a pairs plot, not %d", ncol(draws))
  }
  rows <- unique(round(seq(1, nrow(draws), length.out = min(most, nrow(draws)))))
  rows <- union(rows, which(marked))
  is_marked <- rows %in% which(marked)
  scatter <- function(x, y, ...) {
    scatter_cell(x, y, ...)
    graphics::points(x[is_marked], y[is_marked], pch = 4, cex = 0.8, col = "red2")
  }
  defaults <- list(
    upper.panel = scatter, lower.panel = correlation_cell, diag.panel = histogram_cell,
    gap = 0.4
  )
  if ("panel" %in% names(list(...))) defaults[c("upper.panel", "lower.panel")] <- NULL
  draw_with(graphics::pairs, list(draws[rows, , drop = FALSE]), defaults, ...)
}

#' Cells of a pairs plot
#'
#' @param x,y Numeric vectors.
#' @param ... Graphical arguments.
#' @noRd
scatter_cell <- function(x, y, ...) {
  draw_with(graphics::points, list(x, y), list(pch = 20, cex = 0.3, col = "grey25"), ...)
}

correlation_cell <- function(x, y, ...) {
  if (varies(x) && varies(y)) {
    correlation <- stats::cor(x, y)
    graphics::text(
      graphics::grconvertX(0.5, "npc"), graphics::grconvertY(0.5, "npc"),
      sprintf("%.2f", correlation), cex = 0.9 + 0.7 * abs(correlation)
    )
  }
}

histogram_cell <- function(x, ...) {
  if (varies(x)) {
    bars <- graphics::hist(x, breaks = histogram_breaks(x[is.finite(x)], 20), plot = FALSE)
    tops <- graphics::grconvertY(0.7 * bars$counts / max(bars$counts), "npc")
    graphics::rect(
      utils::head(bars$breaks, -1), graphics::grconvertY(0, "npc"), bars$breaks[-1], tops,
      col = "grey70", border = "white"
    )
  }
}
