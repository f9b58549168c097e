#' Intervals and bands
#'
#' `plot_intervals()` draws a row for each parameter, with its median and its central intervals.
#' `plot_band()` draws the median and the intervals of a vector against `along`: a fitted curve, a
#' forecast or a series of states. A band holds for each point by itself, not for the whole curve.
#'
#' A plot of one panel can be added to, as with [points()] or [abline()].
#'
#' @param x A result of [ironwalk()] or [derive()].
#' @param which Names or positions of parameters; the name of a vector or a matrix stands for its
#'   elements. `NULL` means all of them that are not fixed, or for `plot_band()` all the vectors.
#'   `plot_band()` gives each vector a panel, and each column of a matrix.
#' @param along Numeric vector, or one of dates or times: where each element of a vector lies on the
#'   x axis. `NULL` means 1, 2 and so on.
#' @param levels Numeric vector: the probability that each interval holds.
#' @param add Flag: draw into the plot that is there?
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param col The colour of the medians. The bands are lighter shades of it.
#' @param ... Graphical arguments.
#' @return Invisibly, a data frame with a row for each element: its `variable`, for a band `along`,
#'   its `median`, the quantiles at the ends of the intervals (`q5`, `q25`, `q75` and `q95`) and, if
#'   the elements have names, its `label`.
#' @examples
#' log_posterior <- function(p) {
#'   sum(dnorm(cars$dist, p$beta[1] + p$beta[2] * cars$speed, p$sigma, log = TRUE))
#' }
#' start <- parameters(beta = c(intercept = 0, speed = 0), sigma = par_bounded(1, lower = 0))
#' fit <- ironwalk(log_posterior, start, seed = 1, cores = 1)
#' plot_intervals(fit)
#'
#' speed <- 4:25
#' line <- derive(fit, function(p) list(distance = p$beta[1] + p$beta[2] * speed))
#' plot_band(line, "distance", along = speed, ylim = c(0, 120))
#' points(cars)
#' @export
plot_intervals <- function(x, which = NULL, levels = c(0.5, 0.9), col = "black", ...) {
  labels <- plotted_labels(x)
  chosen <- if (is.null(which)) distinct_elements(x$model) else choose_elements(x$model, which)
  found <- central_intervals(x, chosen, check_levels(levels))
  interval_panel(found, labels[chosen], col = col, ...)
  invisible(interval_table(x, chosen, found))
}

#' @rdname plot_intervals
#' @export
plot_band <- function(x, which = NULL, along = NULL, levels = c(0.5, 0.9), add = FALSE, ask = NULL,
                      col = "black", ...) {
  plotted_labels(x)
  levels <- check_levels(levels)
  series <- banded_series(x$model, which)
  check_along(along, lengths(series))
  if (check_flag(add, "add") && length(series) > 1) {
    refuse("which", "must choose one vector to `add`, not %d", length(series))
  }
  given <- substitute(along)
  axis_title <- if (is.null(along)) "Element" else if (is.language(given)) deparse1(given) else ""
  places <- function(own) if (is.null(along)) seq_along(own) else along
  found <- lapply(series, central_intervals, x = x, levels = levels)
  draw_pages(length(series), ask = ask, function(k) {
    band_panel(found[[k]], places(series[[k]]), names(series)[k], axis_title, add, col, ...)
  })
  chosen <- unlist(series, use.names = FALSE)
  table <- interval_table(x, chosen, central_rows(found))
  invisible(cbind(table[1], along = do.call(c, unname(lapply(series, places))), table[-1]))
}

#' @param levels Any object.
#' @return The levels, the widest first.
#' @noRd
check_levels <- function(levels) {
  if (!is.numeric(levels) || !length(levels) || !isTRUE(all(levels > 0 & levels <= 1))) {
    refuse("levels", "must be probabilities above 0, such as `c(0.5, 0.9)`, not %s",
           describe_value(levels))
  }
  sort(unique(levels), decreasing = TRUE)
}

#' @param along Any object.
#' @param sizes Integer vector: the length of each vector that is drawn.
#' @noRd
check_along <- function(along, sizes) {
  if (is.null(along)) {
    return(invisible())
  }
  if (!(is.numeric(along) || inherits(along, c("Date", "POSIXct"))) || !all(is.finite(along))) {
    refuse("along", "must be finite numbers, dates or times, not %s", describe_value(along))
  }
  for (k in which(sizes != length(along))) {
    refuse("along", "must have a value for each of the %d elements of %s, not %d", sizes[[k]],
           if (nzchar(names(sizes)[k])) names(sizes)[k] else "`which`", length(along))
  }
}

#' The `median` of each element, and matrices of its `lower` and `upper` limits at the `levels`
#'
#' @param x An `ironwalk` result.
#' @param chosen Integer vector of positions.
#' @param levels Numeric vector from `check_levels()`.
#' @noRd
central_intervals <- function(x, chosen, levels = c(0.9, 0.5)) {
  list(
    median = vapply(chosen, function(j) stats::median(x$draws[, , j]), 0),
    lower = draw_quantiles(x, chosen, (1 - levels) / 2),
    upper = draw_quantiles(x, chosen, (1 + levels) / 2)
  )
}

#' Several results of `central_intervals()` as one
#'
#' @param parts List of them.
#' @noRd
central_rows <- function(parts) {
  field <- function(name) unname(lapply(parts, `[[`, name))
  list(median = unlist(field("median")), lower = do.call(rbind, field("lower")),
       upper = do.call(rbind, field("upper")))
}

#' @inheritParams central_intervals
#' @param found List from `central_intervals()`.
#' @noRd
interval_table <- function(x, chosen, found) {
  table <- data.frame(
    variable = dimnames(x$draws)[[3]][chosen], median = found$median, found$lower,
    found$upper[, rev(seq_len(ncol(found$upper))), drop = FALSE]
  )
  with_label_column(table, x$model, chosen)
}

#' The positions of the elements of each vector, and of each column of a matrix, by its title
#'
#' @param model List that `ironwalk()` or `derive()` made.
#' @noRd
series_of <- function(model) {
  labels <- parameter_names(model$at, "x[%d]")
  if (is.null(model$layout)) {
    stems <- sub("\\[.*|[0-9.]+$", "", labels)
    return(split(seq_along(labels), factor(stems, unique(stems))))
  }
  columns <- function(name, value, places) {
    if (length(value) == NROW(value)) {
      return(stats::setNames(list(places), name))
    }
    shape <- dim(value)[-1]
    first_row <- array(0, shape, dimnames(value)[-1])
    titles <- element_labels(stats::setNames(list(list(value = first_row)), name), by_names = TRUE)
    stats::setNames(split(places, rep(seq_len(prod(shape)), each = nrow(value))),
                    sub("[", "[,", titles, fixed = TRUE))
  }
  layout <- model$layout
  do.call(c, unname(Map(columns, names(layout), values_in(layout), element_places(layout))))
}

#' The series that `plot_band()` draws. Elements that are of no one vector form a series together.
#'
#' @inheritParams series_of
#' @inheritParams plot_intervals
#' @noRd
banded_series <- function(model, which) {
  chosen <- choose_elements(model, which)
  series <- lapply(series_of(model), function(own) chosen[chosen %in% own])
  series <- series[lengths(series) > if (is.null(which)) 1 else 0]
  if (length(series) && all(lengths(series) > 1)) series else stats::setNames(list(chosen), "")
}
