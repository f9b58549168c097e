# Panels of medians and central intervals.

#' A row for each element, the first at the top
#'
#' @param found List from `central_intervals()`.
#' @param labels Character vector.
#' @param col Colours, recycled over the rows.
#' @param ... Graphical arguments, which override the defaults.
#' @param title String.
#' @noRd
interval_panel <- function(found, labels, col = "black", ..., title = "") {
  limits <- unlist(found)
  if (!any(is.finite(limits))) {
    return(empty_panel(title, "no finite values"))
  }
  rows <- rev(seq_along(labels))
  margins <- graphics::par("mar")
  on.exit(restore_margins(margins))
  inches <- min(max(graphics::strwidth(labels, "inches")), 0.45 * graphics::par("fin")[1])
  lines <- inches / (graphics::par("csi") * graphics::par("mex")) + 1.5
  graphics::par(mar = replace(margins, 2, max(margins[2], lines)))
  draw_with(graphics::plot, list(found$median, rows), list(
    type = "n", xlim = range(limits, finite = TRUE), ylim = c(0.5, length(rows) + 0.5), yaxt = "n",
    main = title, xlab = describe_intervals(found), ylab = ""
  ), ...)
  graphics::axis(2, rows, labels, las = 1, tick = FALSE, mgp = c(2, 0.5, 0))
  if (!graphics::par("xlog")) graphics::abline(v = 0, col = "grey70", lty = 2)
  # Many rows need finer marks.
  size <- min(1, max(0.3, 8 * graphics::par("pin")[2] / length(rows)))
  for (k in seq_len(ncol(found$lower))) {
    graphics::segments(found$lower[, k], rows, found$upper[, k], rows, col = col,
                       lwd = size * (2.5 * k - 1.5), lend = "butt")
  }
  graphics::points(found$median, rows, pch = 21, col = col, bg = "white", cex = size)
}

#' Such as "Median, with 50% and 90% intervals"
#'
#' @inheritParams interval_panel
#' @noRd
describe_intervals <- function(found) {
  levels <- rev(100 - 2 * as.double(substring(colnames(found$lower), 2)))
  sprintf("Median, with %s interval%s", listed_names(sprintf("%g%%", levels)),
          if (length(levels) > 1) "s" else "")
}

#' Put the margins back, and keep the coordinates where they are, so that a plot can be added to
#'
#' @param margins Four numbers.
#' @noRd
restore_margins <- function(margins) {
  drawn <- graphics::par(c("plt", "usr"))
  graphics::par(mar = margins)
  share <- (graphics::par("plt")[1] - drawn$plt[1]) / diff(drawn$plt[1:2])
  graphics::par(usr = drawn$usr + c(share * diff(drawn$usr[1:2]), 0, 0, 0))
}

#' A median and its bands
#'
#' @inheritParams interval_panel
#' @param along Vector of numbers, dates or times.
#' @param label,axis_title Strings.
#' @param add Flag: draw into the plot that is there?
#' @noRd
band_panel <- function(found, along, label, axis_title = "Element", add = FALSE, col = "black",
                       ...) {
  limits <- unlist(found)
  if (!any(is.finite(limits))) {
    return(if (!add) empty_panel(label, "no finite values"))
  }
  if (!add) {
    draw_with(graphics::plot, list(along, found$median), list(
      type = "n", ylim = range(limits, finite = TRUE), main = label, xlab = axis_title,
      ylab = describe_intervals(found)
    ), ...)
  }
  rows <- order(along)
  is_known <- is.finite(rowSums(cbind(found$lower, found$upper)))[rows]
  for (stretch in split(rows[is_known], cumsum(!is_known)[is_known])) {
    for (k in seq_len(ncol(found$lower))) {
      graphics::polygon(as.double(along)[c(stretch, rev(stretch))],
                        c(found$lower[stretch, k], rev(found$upper[stretch, k])),
                        col = band_colour(col[1], k), border = NA)
    }
  }
  graphics::lines(along[rows], found$median[rows], col = col[1], lwd = 2,
                  type = if (length(rows) > 1) "l" else "p")
}

#' The colour of the band that lies over `depth - 1` others
#'
#' @inheritParams interval_panel
#' @param depth Count.
#' @noRd
band_colour <- function(col, depth) {
  opacity <- 0.17
  if (has_transparency()) {
    return(grDevices::adjustcolor(col, opacity))
  }
  grDevices::rgb(1 - (1 - (1 - opacity)^depth) * (1 - t(grDevices::col2rgb(col)) / 255))
}
