#' Summarise and plot a result of sensFun()
#'
#' `plot()` draws a curve for each parameter, and for a summary a dot chart of each measure.
#' `pairs()` plots the parameters' slopes against each other: two whose slopes lie on a line have
#' the same effect, and cannot both be estimated.
#'
#' @param object,x A result of [sensFun()], or for `plot()` and `print()` also its summary.
#' @param vars Flag: summarise each variable on its own?
#' @param which Names or positions of the variables to show; for a summary, of its rows. `plot()`
#'   gives each variable a panel and `pairs()` gives each a colour. `NULL` shows all together.
#' @inheritParams sensRange-methods
#' @param ... For the plots, graphical arguments. In `plot()`, `col`, `lty`, `lwd` and `pch` may
#'   have a value for each parameter, and `main`, `xlab` and `ylab` one for each panel;
#'   `mfrow = NULL` keeps the current layout. In `pairs()`, `col` and `pch` may have a value for
#'   each variable in `which`.
#' @return `summary()` returns a data frame with a row for each parameter. Its columns are the
#'   parameter's `value` and `scale`; the mean absolute slope `L1` and the root mean square `L2`;
#'   the slopes' `Mean`, `Min` and `Max`; and their number `N`. With `vars = TRUE` it has a row for
#'   each parameter and variable, and the column `var`. The other methods return `x`, invisibly.
#' @examples
#' uptake <- function(p) cbind(conc = 1:20 / 10, rate = p[["top"]] / (1 + p[["half"]] * 10 / 1:20))
#' slopes <- sensFun(uptake, c(top = 200, half = 0.5))
#' summary(slopes)
#' plot(summary(slopes))
#' plot(slopes, lwd = 2, legpos = "right")
#' pairs(slopes)
#' @name sensFun-methods
NULL

#' @rdname sensFun-methods
#' @export
summary.ironwalk_sensFun <- function(object, vars = FALSE, ...) {
  slopes <- slope_matrix(object, "object")
  vars <- check_flag(vars, "vars")
  groups <- split(seq_len(nrow(slopes)), if (vars) slope_rows(object, "object")$var else 1)
  measures <- function(s) c(mean(abs(s)), sqrt(mean(s^2)), mean(s), range(s), length(s))
  table <- t(do.call(cbind, lapply(seq_len(ncol(slopes)), function(j) {
    vapply(groups, function(rows) measures(slopes[rows, j]), numeric(6), USE.NAMES = FALSE)
  })))
  colnames(table) <- c("L1", "L2", "Mean", "Min", "Max", "N")
  each <- rep(seq_len(ncol(slopes)), each = length(groups))
  # A choice of columns has lost its attributes.
  kept <- function(name) as.double(attr(object, name, exact = TRUE))[each]
  out <- data.frame(value = kept("pars"), scale = kept("parscale"), table)
  labels <- colnames(slopes)[each]
  rownames(out) <- make.unique(paste0(labels, if (length(groups) > 1) seq_along(groups)))
  if (vars) {
    out$N <- as.integer(out$N)
    out$var <- names(groups)
  }
  class(out) <- c("summary.ironwalk_sensFun", "summary.sensFun", "data.frame")
  out
}

#' @rdname sensFun-methods
#' @param digits Count: the significant digits to print.
#' @export
print.summary.ironwalk_sensFun <- function(x, ..., digits = 2) {
  print(format(as.data.frame(x), digits = digits), ...)
  invisible(x)
}

#' @rdname sensFun-methods
#' @export
plot.ironwalk_sensFun <- function(x, which = NULL, legpos = "topleft", ask = NULL, ...) {
  slopes <- slope_matrix(x, "x")
  rows <- slope_rows(x, "x")
  variables <- unique(rows$var)
  panels <- if (is.null(which)) list(variables) else variables[choose_parameters(which, variables)]
  given <- list(...)
  style <- list(type = "l", col = seq_len(ncol(slopes)), lty = (seq_len(ncol(slopes)) + 7) %/% 8,
                lwd = 1, pch = 16, cex = 1, bg = NA)
  style <- lapply(utils::modifyList(style, given)[names(style)], rep_len, ncol(slopes))
  xlab <- c(attr(x, "xname"), "x")[1]
  # An observation that has no time or place is drawn at 1.
  if (!is.object(rows$x)) rows$x[is.na(rows$x)] <- 1
  draw_each(length(panels), ask, given[!names(given) %in% names(style)], function(i, ...) {
    shown <- rows$var %in% panels[[i]]
    main <- if (length(panels[[i]]) > 1) "All variables" else panels[[i]]
    if (!any(is.finite(slopes[shown, ]))) {
      return(empty_panel(main, "no finite values"))
    }
    limits <- list(range(rows$x[shown], na.rm = TRUE), range(slopes[shown, ], finite = TRUE))
    draw_with(graphics::plot, limits, list(
      type = "n", main = main, xlab = xlab, ylab = "Sensitivity"
    ), ...)
    for (variable in panels[[i]]) {
      draw_slopes(rows$x[rows$var == variable], slopes[rows$var == variable, , drop = FALSE], style)
    }
    if (!is.null(legpos)) {
      graphics::legend(
        legpos, legend = colnames(slopes), col = style$col, lwd = style$lwd, pt.bg = style$bg,
        lty = replace(style$lty, style$type == "p", NA), bty = "n", cex = 0.85,
        pch = replace(style$pch, !style$type %in% c("p", "b", "o"), NA)
      )
    }
  })
  invisible(x)
}

#' @param at Vector: the times or places of one variable.
#' @param slopes Numeric matrix with a row for each.
#' @param style Named list of graphical arguments, with a value for each parameter.
#' @noRd
draw_slopes <- function(at, slopes, style) {
  if (length(unique(at)) == 1) style$type[] <- "p"
  rising <- order(at)
  for (j in seq_len(ncol(slopes))) {
    draw_with(graphics::lines, list(at[rising], slopes[rising, j]), lapply(style, `[[`, j))
  }
}

#' @rdname sensFun-methods
#' @export
pairs.ironwalk_sensFun <- function(x, which = NULL, ...) {
  slopes <- slope_matrix(x, "x")
  given <- utils::modifyList(list(cex = 0.8, diag.panel = NULL), list(...), keep.null = TRUE)
  if (!is.null(which)) {
    variable <- slope_rows(x, "x")$var
    chosen <- unique(variable)[choose_parameters(which, unique(variable))]
    slopes <- slopes[variable %in% chosen, , drop = FALSE]
    if (is.null(given[["col"]])) given$col <- seq_along(chosen)
    styles <- intersect(c("col", "pch", "bg"), names(given))
    given[styles] <- lapply(given[styles], function(values) {
      rep_len(values, length(chosen))[match(variable[variable %in% chosen], chosen)]
    })
  }
  draw_all_pairs(slopes, "x", given)
  invisible(x)
}

# The default of `which` is written as FME has it.
# nolint start: seq_linter.

#' @rdname sensFun-methods
#' @export
plot.summary.ironwalk_sensFun <- function(x, which = 1:nrow(x), ...) {
  rows <- rev(choose_parameters(which, rownames(x)))
  measures <- intersect(c("L1", "L2", "Mean", "Min", "Max"), names(x))
  draw_each(length(measures), NULL, list(...), function(i, ...) {
    values <- x[[measures[i]]][rows]
    draw_with(graphics::dotchart, list(values), list(
      labels = rownames(x)[rows], main = measures[i], pch = 16,
      xlim = range(0, values, finite = TRUE)
    ), ...)
    graphics::abline(v = 0, col = "grey50")
  })
  invisible(x)
}

# nolint end

#' The slopes alone, as a matrix with a column for each parameter
#'
#' @param x A result of `sensFun()`, some of its columns, or any table of slopes.
#' @param name String: the argument that it was given as.
#' @noRd
slope_matrix <- function(x, name) {
  if (is.data.frame(x)) {
    is_label <- names(x) %in% c("x", "var") & (inherits(x, "sensFun") || is.character(x[["var"]]))
    x <- as.matrix(as.data.frame(x)[!is_label])
  }
  if (!is.numeric(x) || !is.matrix(x) || !length(x)) {
    refuse(name, "must be a result of sensFun() or a numeric matrix, not %s", describe_value(x))
  }
  x
}

#' The `x` and the `var` of each row of slopes
#'
#' @inheritParams slope_matrix
#' @noRd
slope_rows <- function(x, name) {
  if (!is.data.frame(x) || !all(c("x", "var") %in% names(x))) {
    refuse(name, "must have the columns `x` and `var` that sensFun() gives")
  }
  list(x = x[["x"]], var = as.character(x[["var"]]))
}
