#' Plot a result of ironwalk()
#'
#' `plot()` begins with the log density through warm-up, which is shaded, and sampling: burn-in has
#' ended where it levels off. Then come each parameter's traces and densities, a colour for each
#' chain and four rows to a page. `hist()` and `pairs()` pool the chains, and `pairs()` marks
#' the draws of divergent iterations with red crosses.
#'
#' For a result of [derive()], `plot()` draws a vector of five or more elements as a whole: as a
#' band or, if its elements have names, as intervals. See [plot_band()] for more control. To see
#' traces, choose some of its elements with `which`.
#'
#' @param x A result of [ironwalk()] or [derive()].
#' @param which Names or positions of the parameters to show; the name of a vector or a matrix
#'   stands for its elements. `NULL` means all of up to 60 that are not fixed, and otherwise those
#'   that mixed worst. `pairs()` shows all of up to 10.
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param ... Graphical arguments.
#' @return `x`, invisibly.
#' @examples
#' banana <- function(p) -p[["a"]]^2 / 2 - 2 * (p[["b"]] - p[["a"]]^2)^2
#' fit <- ironwalk(banana, c(a = 5, b = -5), seed = 1, cores = 1)
#' plot(fit)
#' pairs(fit)
#' hist(fit, which = "b")
#' @export
plot.ironwalk <- function(x, which = NULL, ask = NULL, ...) {
  labels <- plotted_labels(x)
  series <- derived_series(x, which)
  chosen <- choose_plotted(x, which, 7, without = unlist(series))
  if (is.null(which) && length(series) > 18) {
    message("Showing the first 9 of ", length(series), " series; choose others with `which`.")
    series <- series[1:9]
  }
  if (length(series)) {
    if (is.null(ask) && length(chosen)) ask <- grDevices::dev.interactive()
    draw_pages(length(series), ask = ask, function(k) series_panel(x, series[k], ...))
    if (!length(chosen)) {
      return(invisible(x))
    }
  }
  status <- x$status
  iterations <- seq_len(status$rows)
  if (!status$warming) iterations <- status$warmup + status$thin * iterations
  if (!is_derived(x)) chosen <- c(0, chosen)
  draw_pages(length(chosen), across = 2, ask = ask, function(item) {
    j <- chosen[item]
    if (j == 0) {
      log_density_panel(x, iterations, ...)
      return(density_panel(x$log_density, "Log density", ...))
    }
    values <- matrix(x$draws[, , j], status$rows)
    trace_panel(values, labels[j], iterations, ...)
    density_panel(values, labels[j], ...)
  })
  invisible(x)
}

#' @rdname plot.ironwalk
#' @importFrom graphics pairs
#' @export
pairs.ironwalk <- function(x, which = NULL, ...) {
  labels <- plotted_labels(x)
  chosen <- choose_plotted(x, which, 6, most = 10)
  draws <- matrix(x$draws[, , chosen], ncol = length(chosen), dimnames = list(NULL, labels[chosen]))
  draw_pairs(draws, marked = is_divergent(x), ...)
  invisible(x)
}

#' @rdname plot.ironwalk
#' @importFrom graphics hist
#' @export
hist.ironwalk <- function(x, which = NULL, ask = NULL, ...) {
  labels <- plotted_labels(x)
  chosen <- choose_plotted(x, which, 9)
  draw_pages(length(chosen), ask = ask, function(item) {
    histogram_panel(x$draws[, , chosen[item]], labels[chosen[item]], ...)
  })
  invisible(x)
}

#' The series of a derived result that `plot()` draws as wholes
#'
#' @inheritParams plot.ironwalk
#' @noRd
derived_series <- function(x, which) {
  if (is_derived(x) && !is_window(x)) {
    chosen <- choose_elements(x$model, which)
    Filter(function(own) length(own) >= 5 && all(own %in% chosen), series_of(x$model))
  }
}

#' @inheritParams plot.ironwalk
#' @param series Named list of one integer vector of positions.
#' @noRd
series_panel <- function(x, series, ...) {
  found <- central_intervals(x, series[[1]])
  labels <- shown_labels(x$model)[series[[1]]]
  # Elements whose names are words are categories, and have no order to draw a line through.
  if (!all(grepl("\\[\"?[-0-9.e+]+\"?[],]|^[^[]*$", labels))) {
    return(interval_panel(found, labels, ..., title = names(series)))
  }
  band_panel(found, seq_along(labels), names(series), axis_title = "Element", add = FALSE, ...)
}

#' The positions of the parameters to plot
#'
#' @inheritParams plot.ironwalk
#' @param shown Count of parameters to show by default, if there are more than `most`.
#' @param most Count.
#' @param without Integer vector: positions to leave out.
#' @noRd
choose_plotted <- function(x, which, shown, most = 60, without = NULL) {
  if (!is.null(which)) {
    chosen <- choose_elements(x$model, which)
    return(chosen[!chosen %in% without])
  }
  among <- setdiff(distinct_elements(x$model), without)
  if (length(among) <= most) {
    return(among)
  }
  message("Showing the ", shown, " of ", format_count(length(among)),
          " parameters that mixed worst; choose others with `which`.")
  worst_mixed(diagnostics_of(x), shown, setdiff(diagnosed_elements(x), without))
}

#' The log density from the first iteration on, with the warm-up shaded
#'
#' @param x An `ironwalk` result.
#' @param iterations Numeric vector: the iteration of each draw.
#' @param ... Graphical arguments.
#' @noRd
log_density_panel <- function(x, iterations, ...) {
  trace <- x$warmup_trace
  if (!x$status$warming) trace <- rbind(trace, cbind(iterations, x$log_density))
  values <- trace[, -1, drop = FALSE]
  # A poor start is so far below that, on its scale, the rest would be a flat line.
  settled <- range(x$log_density)
  bottom <- max(min(values), settled[1] - max(3 * diff(settled), 1))
  panel <- function(..., ylim = c(bottom, max(values))) {
    trace_panel(values, "Log density, warm-up shaded", trace[, 1], ylim = ylim, ...)
  }
  panel(...)
  if (x$status$warmup > 0) {
    edges <- graphics::grconvertY(0:1, "npc")
    # A device that has no transparency still shows the border.
    graphics::rect(0, edges[1], x$status$warmup, edges[2], border = "grey40", lty = 2,
                   col = if (has_transparency()) grDevices::gray(0.5, alpha = 0.2) else NA)
  }
}
