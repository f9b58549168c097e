#' Summarise and plot a result of sensRange()
#'
#' `plot()` draws every run, or for a summary the bands that hold them, in a panel for each
#' variable.
#'
#' @param object,x A result of [sensRange()], or for `plot()` also its summary.
#' @param xyswap Flag: put the time or place on the vertical axis, increasing downwards?
#' @param which Names or positions of the variables to show. `NULL` means all, or with `obs` those
#'   that were observed.
#' @param legpos Position of the legend, as for [graphics::legend()], or `NULL` for none.
#' @param col Two colours: the outer band and the inner.
#' @param quant Flag: show the median with the central 50% and 90%, in place of the mean with one
#'   standard deviation and the extremes?
#' @inheritParams modMCMC-methods
#' @param obs Observations to draw as points, or a list of such tables. A wide table has the time
#'   or place first, or in a column `time`; a long one has the columns name, time and value.
#' @param obspar List of arguments to [graphics::points()]. With several tables, each argument may
#'   have a value for each.
#' @param ... For the plots, graphical arguments. `main`, `xlab` and `ylab` may have a value for
#'   each panel, and `xlim` and `ylim` may be lists. `mfrow = NULL` keeps the current layout.
#' @return `summary()` returns a data frame with a row for each variable at each time or place, and
#'   the columns `x`, `Mean`, `Sd`, `Min`, `Max`, `q05`, `q25`, `q50`, `q75` and `q95`. These are
#'   `NA` where any run was. The plots return `x`, invisibly.
#' @examples
#' growth <- function(p) cbind(age = 0:16 * 100, circumference = 30 + p[["rate"]] * 0:16 * 100)
#' runs <- sensRange(growth, parInput = cbind(rate = rnorm(100, 0.1, 0.02)))
#' plot(runs)
#' plot(summary(runs), quant = TRUE, obs = Orange[c("age", "circumference")], xlab = "Days")
#' @name sensRange-methods
NULL

#' @rdname sensRange-methods
#' @export
summary.ironwalk_sensRange <- function(object, ...) {
  table <- t(apply(run_outputs(object, "object"), 2, function(values) {
    if (anyNA(values)) {
      return(rep(NA_real_, 9))
    }
    quantiles <- stats::quantile(values, c(0.05, 0.25, 0.5, 0.75, 0.95), names = FALSE)
    c(mean(values), stats::sd(values), range(values), quantiles)
  }))
  colnames(table) <- c("Mean", "Sd", "Min", "Max", "q05", "q25", "q50", "q75", "q95")
  structure(
    data.frame(x = rep_len(attr(object, "x"), nrow(table)), table),
    class = c("summary.ironwalk_sensRange", "summary.sensRange", "data.frame"),
    var = attr(object, "var"), nx = attr(object, "nx")
  )
}

#' @rdname sensRange-methods
#' @export
plot.ironwalk_sensRange <- function(x, xyswap = FALSE, which = NULL, ask = NULL, ..., obs = NULL,
                                    obspar = list()) {
  outputs <- run_outputs(x, "x")
  at <- attr(x, "x")
  draw_variables(x, which, ask, xyswap, obs, obspar, list(...), function(rows, frame, ...) {
    curves <- t(outputs[, rows, drop = FALSE])
    frame(at, curves, ...)
    given <- list(...)
    type <- if (length(at) > 1) "l" else "p"
    style <- list(type = type, lty = 1, lwd = 1, pch = 1, col = "grey55")
    style <- utils::modifyList(style, given[intersect(names(given), names(style))])
    draw_with(graphics::matlines, oriented(at, curves, xyswap), style)
  })
}

#' @rdname sensRange-methods
#' @importFrom grDevices grey
#' @export
plot.summary.ironwalk_sensRange <- function(x, xyswap = FALSE, which = NULL, legpos = "topleft",
                                            col = c(grey(0.8), grey(0.7)), quant = FALSE,
                                            ask = NULL, obs = NULL, obspar = list(), ...) {
  if (!isTRUE(nrow(x) == attr(x, "nx") * length(attr(x, "var")))) {
    refuse("x", "must be a whole summary of sensRange(); choose variables with `which`")
  }
  quant <- check_flag(quant, "quant")
  col <- rep_len(col, 2)
  bands <- if (quant) {
    cbind(x$q05, x$q95, x$q25, x$q75, x$q50)
  } else {
    cbind(x$Min, x$Max, x$Mean - x$Sd, x$Mean + x$Sd, x$Mean)
  }
  labels <- if (quant) c("q05-q95", "q25-q75") else c("Min-Max", "Mean+-sd")
  draw_variables(x, which, ask, xyswap, obs, obspar, list(...), function(rows, frame, ...) {
    frame(x$x[rows], bands[rows, ], ...)
    draw_bands(x$x[rows], bands[rows, , drop = FALSE], col, xyswap, list(...))
    if (!is.null(legpos)) graphics::legend(legpos, legend = labels, fill = col, bty = "n")
  })
}

#' The outputs of every run, without the parameters, as a matrix
#'
#' @param x A result of `sensRange()`.
#' @param name String: the argument that it was given as.
#' @noRd
run_outputs <- function(x, name) {
  width <- attr(x, "nx") * length(attr(x, "var"))
  if (!isTRUE(ncol(x) >= attr(x, "npar") + width)) {
    refuse(name, "must have all the columns that it was made with")
  }
  do.call(cbind, unclass(x)[attr(x, "npar") + seq_len(width)])
}

#' Draw a panel for each chosen variable, with its observations
#'
#' @inheritParams sensRange-methods
#' @param given Named list of the user's graphical arguments.
#' @param draw Function of the variable's positions among the outputs; of a function
#'   `frame(at, values, ...)` that opens the panel; and of the graphical arguments.
#' @noRd
draw_variables <- function(x, which, ask, xyswap, obs, obspar, given, draw) {
  variables <- as.character(attr(x, "var"))
  xyswap <- check_flag(xyswap, "xyswap")
  tables <- lapply(if (is.null(dim(obs))) obs else list(obs), observed_points)
  if (is.null(which) && length(tables)) {
    observed <- intersect(variables, unlist(lapply(tables, `[[`, "name")))
    if (!length(observed)) refuse("obs", "has none of the variables (%s)", toString(variables))
    which <- observed
  }
  chosen <- choose_parameters(which, variables)
  draw_each(length(chosen), ask, given, function(i, ...) {
    variable <- variables[chosen[i]]
    points <- lapply(tables, function(table) table[table$name == variable, ])
    seen <- do.call(rbind, points)
    frame <- function(at, values, ..., type) {
      limits <- list(range(at, seen$x, finite = TRUE), range(values, seen$value, finite = TRUE))
      if (!all(is.finite(limits[[2]]))) refuse("x", "has no finite values of `%s`", variable)
      if (xyswap) limits <- list(limits[[2]], rev(limits[[1]]))
      labels <- oriented("x", "y", xyswap)
      draw_with(graphics::plot, limits, list(
        type = "n", ylim = limits[[2]], main = variable, xlab = labels[[1]], ylab = labels[[2]]
      ), ...)
    }
    draw((chosen[i] - 1) * attr(x, "nx") + seq_len(attr(x, "nx")), frame, ...)
    for (k in seq_along(points)) {
      style <- if (length(points) > 1) lapply(obspar, recycled, k) else obspar
      style <- utils::modifyList(list(pch = recycled(c(16, 17, 15, 1, 2, 0), k)), style)
      draw_with(graphics::points, oriented(points[[k]]$x, points[[k]]$value, xyswap), style)
    }
  })
  invisible(x)
}

#' @param at Numeric vector: the times or places.
#' @param bands Numeric matrix: the outer band's limits, the inner band's, and the centre.
#' @param given Named list of the user's graphical arguments.
#' @inheritParams sensRange-methods
#' @noRd
draw_bands <- function(at, bands, col, xyswap, given) {
  if (length(at) == 1) {
    at <- at + c(-0.1, 0.1) * max(abs(at), 1)
    bands <- bands[c(1, 1), ]
  }
  known <- rowSums(!is.finite(bands)) == 0
  for (rows in split(which(known), cumsum(!known)[known])) {
    for (k in 1:2) {
      outline <- c(bands[rows, 2 * k - 1], rev(bands[rows, 2 * k]))
      draw_with(graphics::polygon, oriented(at[c(rows, rev(rows))], outline, xyswap),
                list(col = col[k], border = NA))
    }
  }
  line <- given[intersect(names(given), c("lty", "lwd"))]
  draw_with(graphics::lines, oriented(at, bands[, 5], xyswap), line)
}

#' The horizontal and the vertical coordinates
#'
#' @param at,values Any objects.
#' @param xyswap Flag.
#' @noRd
oriented <- function(at, values, xyswap) {
  if (xyswap) list(values, at) else list(at, values)
}

#' A wide or long table of observations as a data frame of `name`, `x` and `value`
#'
#' @param obs Any object.
#' @noRd
observed_points <- function(obs) {
  table <- as_table(obs, "obs")
  first <- column_at(table, 1)
  long <- is.character(first) || is.factor(first)
  if (length(table$names) < 2 + long) refuse("obs", "must have columns of times and of values")
  x <- if ("time" %in% table$names) "time" else table$names[1 + long]
  roles <- column_roles(table, x, if (long) setdiff(table$names[-1], x)[1], NULL)
  numbers <- function(k) as.double(numeric_column(table, k, "obs"))
  points <- data.frame(
    name = rep(roles$variables[roles$groups], each = if (long) 1 else table$rows),
    x = numbers(roles$x), value = unlist(lapply(roles$values, numbers))
  )
  points[stats::complete.cases(points), ]
}
