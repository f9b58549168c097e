#' Plot a result of ironwalk()
#'
#' `plot()` begins with the log density through warm-up, which is shaded, and sampling: burn-in has
#' ended where it levels off. Then come each parameter's traces and densities, a colour for each
#' chain and four rows to a page. `hist()` and `pairs()` pool the chains, and `pairs()` marks
#' the draws of divergent iterations with red crosses.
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
  chosen <- choose_plotted(x, which, 7)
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

#' The positions of the parameters to plot
#'
#' @inheritParams plot.ironwalk
#' @param shown Count of parameters to show by default, if there are more than `most`.
#' @param most Count.
#' @noRd
choose_plotted <- function(x, which, shown, most = 60) {
  labels <- dimnames(x$draws)[[3]]
  if (!is.null(which)) {
    return(choose_parameters(which, labels))
  }
  among <- distinct_elements(x$model)
  if (length(among) <= most) {
    return(among)
  }
  message("Showing the ", shown, " of ", format_count(length(among)),
          " parameters that mixed worst; choose others with `which`.")
  worst_mixed(diagnostics_of(x), shown, diagnosed_elements(x))
}

#' The parameters' names, if there is anything to plot
#'
#' @param x Any object.
#' @noRd
plotted_labels <- function(x) {
  if (!length(as.array(x))) refuse("x", "has no draws to plot yet; `resume()` it")
  dimnames(x$draws)[[3]]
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
    is_clear <- !isFALSE(grDevices::dev.capabilities("semiTransparency")$semiTransparency)
    graphics::rect(0, edges[1], x$status$warmup, edges[2], border = "grey40", lty = 2,
                   col = if (is_clear) grDevices::gray(0.5, alpha = 0.2) else NA)
  }
}
