# Panels, and pages of panels, that the plot methods of all samplers share.

#' Draw panels over as many pages as they need, then restore the graphical parameters
#'
#' A single panel goes into the layout that the user has set.
#'
#' @param count Count of items, such as parameters.
#' @param draw Function of an item's number that draws its `across` panels.
#' @param across Count of panels for each item. If above 1, each item has a row of its own.
#' @param ask Flag: wait before each new page? `NULL` means if there are several, on a screen.
#' @param mfrow Two counts: the rows and columns of a page. `NULL` chooses them.
#' @noRd
draw_pages <- function(count, draw, across = 1, ask = NULL, mfrow = NULL) {
  panels <- count * across
  if (panels > 1 || !is.null(mfrow)) {
    if (is.null(mfrow)) mfrow <- page_layout(count, across)
    # Setting `mfrow` resets `cex`, so `cex` is restored after it.
    old <- graphics::par(c("mfrow", "cex", "mar", "mgp"))
    on.exit(graphics::par(old))
    graphics::par(mfrow = mfrow, mar = c(3.2, 3.4, 2.2, 1), mgp = c(2, 0.7, 0))
  }
  if (is.null(ask)) {
    ask <- panels > prod(graphics::par("mfrow")) && grDevices::dev.interactive()
  }
  if (check_flag(ask, "ask")) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked), add = TRUE)
  }
  for (item in seq_len(count)) draw(item)
  invisible()
}

#' Rows and columns of a page: at most 4 items in rows, or 9 in a grid
#'
#' @inheritParams draw_pages
#' @noRd
page_layout <- function(count, across) {
  if (across > 1) {
    return(c(min(count, 4), across))
  }
  columns <- min(ceiling(sqrt(count)), 3)
  c(min(ceiling(count / columns), 3), columns)
}

#' Call a plotting function on data, with defaults that the user's arguments override
#'
#' @param f Function.
#' @param data List of leading arguments. They are passed as symbols, which are cheap to deparse.
#' @param defaults Named list.
#' @param ... The user's graphical arguments.
#' @noRd
draw_with <- function(f, data, defaults, ...) {
  given <- list(...)
  names(data) <- c("x", "y")[seq_along(data)]
  arguments <- lapply(c(given, defaults[setdiff(names(defaults), names(given))]), function(value) {
    if (is.language(value)) enquote(value) else value
  })
  do.call(f, c(lapply(names(data), as.name), arguments), envir = list2env(data))
}

#' A colour for each chain: black for a single one
#'
#' @param chains Count.
#' @noRd
chain_colours <- function(chains) {
  if (chains == 1) "black" else grDevices::hcl.colors(chains, "Dark 3")
}

#' The rows that give a long series its outline: the extremes of each short stretch
#'
#' @param values Numeric vector.
#' @param stretches Count: more than a device has pixels across a panel.
#' @noRd
outline_rows <- function(values, stretches = 2000) {
  size <- length(values)
  if (size <= 4 * stretches) {
    return(seq_len(size))
  }
  ends <- round(seq(0, size, length.out = stretches + 1))
  extremes <- lapply(seq_len(stretches), function(i) {
    stretch <- values[(ends[i] + 1):ends[i + 1]]
    ends[i] + c(which.min(stretch), which.max(stretch))
  })
  sort(unique(c(1, unlist(extremes), size)))
}

#' A panel that says why it has nothing to show
#'
#' @param label,why Strings.
#' @noRd
empty_panel <- function(label, why) {
  graphics::plot.new()
  graphics::title(main = label)
  graphics::text(0.5, 0.5, why)
  graphics::box()
}

#' Panels of one quantity
#'
#' @param values Numeric vector, or a matrix with a column for each chain.
#' @param label String: the title.
#' @param iterations Numeric vector: where each row lies on the x axis.
#' @param ... Graphical arguments, which override the defaults.
#' @noRd
trace_panel <- function(values, label, iterations = seq_len(NROW(values)), ...) {
  values <- as.matrix(values)
  if (!any(is.finite(values))) {
    return(empty_panel(label, "no finite values"))
  }
  rows <- sort(unique(unlist(apply(values, 2, outline_rows, simplify = FALSE))))
  draw_with(graphics::matplot, list(iterations[rows], values[rows, , drop = FALSE]), list(
    type = if (length(rows) > 1) "l" else "p", lty = 1, pch = 20, main = label,
    col = chain_colours(ncol(values)), xlab = "Iteration", ylab = ""
  ), ...)
}

#' @inheritParams trace_panel
#' @noRd
density_panel <- function(values, label, ...) {
  values <- as.matrix(values)
  if (!varies(values) || nrow(values) < 2 || !all(is.finite(values)) || are_whole(values)) {
    return(histogram_panel(values, label, ...))
  }
  # A curve that ends at the extreme draws shows no mass beyond a bound.
  ends <- range(values)
  curves <- apply(values, 2, function(x) stats::density(x, from = ends[1], to = ends[2])$y)
  grid <- seq(ends[1], ends[2], length.out = nrow(curves))
  draw_with(graphics::matplot, list(grid, curves), list(
    type = "l", lty = 1, col = chain_colours(ncol(values)), main = label, xlab = "",
    ylab = "Density", ylim = c(0, max(curves))
  ), ...)
}

#' @inheritParams trace_panel
#' @noRd
histogram_panel <- function(values, label, ...) {
  values <- values[is.finite(values)]
  if (!varies(values)) {
    why <- if (length(values)) paste("always", format(values[1])) else "no finite values"
    return(empty_panel(label, why))
  }
  breaks <- histogram_breaks(values, 40)
  defaults <- list(breaks = breaks, main = label, xlab = "", col = "grey70", border = "white")
  if (!"probability" %in% names(list(...))) defaults$freq <- FALSE
  draw_with(graphics::hist, list(values), defaults, ...)
}

#' @param values Finite numeric vector or matrix.
#' @noRd
are_whole <- function(values) all(values == round(values) & abs(values) < 1e12)

#' About so many bars; for whole numbers, bars that each hold equally many of them
#'
#' @inheritParams are_whole
#' @param bars Count.
#' @noRd
histogram_breaks <- function(values, bars) {
  if (!are_whole(values)) {
    return(bars)
  }
  width <- ceiling((diff(range(values)) + 1) / bars)
  seq(min(values) - 0.5, max(values) + width, by = width)
}

#' @param values Numeric vector.
#' @inheritParams trace_panel
#' @noRd
autocorrelation_panel <- function(values, label, ...) {
  if (!varies(values) || !all(is.finite(values))) {
    return(empty_panel(label, "no autocorrelation to show"))
  }
  correlations <- drop(stats::acf(values, lag.max = 50, plot = FALSE)$acf)
  draw_with(graphics::plot, list(seq_along(correlations) - 1, correlations), list(
    type = "h", main = label, xlab = "Lag", ylab = "Autocorrelation",
    ylim = c(min(correlations, 0), 1)
  ), ...)
  graphics::abline(h = 0, col = "grey50")
}

#' Whether there are two different finite values
#'
#' @param values Numeric vector or matrix.
#' @noRd
varies <- function(values) {
  values <- values[is.finite(values)]
  any(values != values[1])
}

has_transparency <- function() {
  !isFALSE(grDevices::dev.capabilities("semiTransparency")$semiTransparency)
}
