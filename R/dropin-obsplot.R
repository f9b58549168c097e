#' Plot tables of observations
#'
#' Draws a panel for each observed variable, with the points of every table that has it. It takes
#' the arguments of `FME::obsplot()`.
#'
#' @param x A matrix or data frame, or a list of them. A wide table has the time or place in its
#'   first column, and a variable in each further column of numbers. A long table has text or a
#'   factor first, and its first three columns are the variable, the time or place, and the value.
#' @param ... Further tables, and graphical arguments. `type`, `col`, `bg`, `pch`, `cex`, `lty` and
#'   `lwd` may have a value for each table. Titles, `log`, `asp`, `ann`, `axes` and `frame.plot` may
#'   have one for each panel, as may `xlim` and `ylim` if they are lists. `mfrow = NULL` keeps the
#'   current layout.
#' @param which Names or positions of the variables to show; `NULL` for all.
#' @param xyswap Logical vector, recycled over the panels: put the time or place on the vertical
#'   axis, increasing downwards?
#' @inheritParams modMCMC-methods
#' @return `NULL`, invisibly.
#' @examples
#' obsplot(data.frame(day = 1:153, airquality[1:4]), type = "l")
#' trees <- split(Orange[c("age", "circumference")], Orange$Tree)
#' obsplot(trees[[1]], trees[[5]], type = "b")
#' @export
obsplot <- function(x, ..., which = NULL, xyswap = FALSE, ask = NULL) {
  given <- list(...)
  labels <- if (is.null(names(given))) character(length(given)) else names(given)
  is_table <- !nzchar(labels) | vapply(given, is.data.frame, NA)
  tables <- lapply(c(list(x), given[is_table]), function(table) {
    if (is.list(table) && length(table) && !is.null(dim(table[[1]]))) table else list(table)
  })
  tables <- lapply(unlist(tables, recursive = FALSE, use.names = FALSE), observed_series)
  given <- given[!is_table]
  variables <- unique(unlist(lapply(tables, names)))
  variables <- variables[choose_parameters(which, variables)]
  if (!length(xyswap)) check_flag(xyswap, "xyswap")
  xyswap <- vapply(xyswap, check_flag, NA, "xyswap")
  style <- list(type = "p", col = 1:8, bg = NA, pch = 1:25, cex = 1, lty = 1:6, lwd = 1)
  style <- utils::modifyList(style, given)[names(style)]
  by_panel <- given[intersect(names(given), panel_arguments)]
  given <- given[setdiff(names(given), c(names(style), panel_arguments))]
  draw_each(length(variables), ask, given, function(i, ...) {
    series <- lapply(tables, `[[`, variables[i])
    frame <- c(list(...), lapply(by_panel, recycled, i))
    draw_series(series, variables[i], recycled(xyswap, i), style, frame)
  })
  invisible()
}

# The arguments with a value for each panel, beside those that `draw_each()` shares out.
panel_arguments <- c("asp", "ann", "axes", "frame.plot", "cex.lab", "cex.axis", "cex.main")

#' A table as a named list of variables, each with its times or places `at`, their `label`, and
#' its `values`
#'
#' @param x Any object.
#' @noRd
observed_series <- function(x) {
  if (is.matrix(x) && is.null(colnames(x))) colnames(x) <- seq_len(ncol(x))
  table <- as_table(x, "x")
  first <- column_at(table, 1)
  is_long <- is.character(first) || is.factor(first)
  columns <- seq_along(table$names)[-seq_len(1 + is_long)]
  if (!is_long) columns <- Filter(function(k) is.numeric(column_at(table, k)), columns)
  if (!length(columns) || !table$rows) refuse("x", "must have columns of times and of values")
  at <- numeric_column(table, 1 + is_long, "x")
  series <- function(column, rows = TRUE) {
    list(at = at[rows], values = numeric_column(table, column, "x")[rows],
         label = table$names[1 + is_long])
  }
  if (is_long) {
    lapply(split(seq_along(first), factor(first, unique(first))), series, column = columns[1])
  } else {
    stats::setNames(lapply(columns, series), table$names[columns])
  }
}

#' One panel
#'
#' @param series List with an element of `observed_series()`, or `NULL`, for each table.
#' @param variable String.
#' @param xyswap Flag.
#' @param style,frame Named lists of graphical arguments: for the tables, and for the panel.
#' @noRd
draw_series <- function(series, variable, xyswap, style, frame) {
  present <- which(lengths(series) > 0)
  axes <- oriented("x", "y", xyswap)
  limits <- Map(function(field, axis) {
    values <- do.call(c, lapply(series[present], `[[`, field))
    is_log <- isTRUE(grepl(axis, frame[["log"]]))
    values <- values[is.finite(values) & (!is_log | unclass(values) > 0)]
    if (length(values)) range(values)
  }, c("at", "values"), axes)
  if (any(lengths(limits) == 0)) {
    return(empty_panel(variable, "no values to show"))
  }
  limits <- oriented(limits$at, limits$values, xyswap)
  labels <- oriented(series[[present[1]]]$label, "", xyswap)
  defaults <- list(type = "n", main = variable, xlab = labels[[1]], ylab = labels[[2]],
                   ylim = if (xyswap) rev(limits[[2]]) else limits[[2]])
  do.call(draw_with, c(list(graphics::plot, limits, defaults), frame), quote = TRUE)
  for (k in present) {
    draw_with(graphics::points, oriented(series[[k]]$at, series[[k]]$values, xyswap),
              lapply(style, recycled, k))
  }
}
