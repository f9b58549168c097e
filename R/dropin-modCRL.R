#' Single outputs of a model over many parameter sets
#'
#' A Monte Carlo analysis, as [sensRange()] makes, of a model that gives one value of each variable
#' and not a series. It takes the arguments of `FME::modCRL()`, and draws the same sets for the same
#' seed.
#'
#' @param func Function of the parameters, and of `...`, that returns a named vector or list of
#'   numbers, or a table of one row.
#' @param sensvar Names or positions of the outputs to keep; `NULL` for all.
#' @inheritParams sensRange
#' @return A data frame of class `c("ironwalk_modCRL", "modCRL")`, with [methods][modCRL-methods].
#'   Each row holds a parameter set and then its outputs. A single parameter's column has its name,
#'   where FME can call it `V1`. The attribute `pset` holds the rows of `parInput` that were used.
#' @examples
#' halving <- function(p) c(half_life = log(2) * p[["volume"]] / p[["clearance"]])
#' ranges <- data.frame(min = c(20, 2), max = c(40, 5), row.names = c("volume", "clearance"))
#' runs <- modCRL(halving, parRange = ranges, dist = "latin")
#' summary(runs)
#' plot(runs, trace = TRUE)
#' @export
modCRL <- function(func, parms = NULL, sensvar = NULL, dist = "unif", parInput = NULL,
                   parRange = NULL, parMean = NULL, parCovar = NULL, num = 100, ...) {
  check_function(func, "func")
  check_dots(list(...), func, "func")
  # FME's order of random numbers: a choice of rows and a run come first, and are not used.
  unused <- choose_design(dist, parInput, parRange, parMean, parCovar, num)
  first <- if (is.null(parms)) unused$typical else parms
  output_row(call_and_locate(user_function(func, NULL, list(...), "func"), first))
  design <- choose_design(dist, parInput, parRange, parMean, parCovar, num)
  out <- run_design(func, parms, list(...), design, sensvar, map = NULL, read = output_row)
  class(out) <- c("ironwalk_modCRL", "modCRL", "data.frame")
  out
}

#' As `output_matrix()`, for an output of one row
#'
#' @inheritParams output_matrix
#' @noRd
output_row <- function(output) {
  row <- output_matrix(if (is.list(output) && !is.data.frame(output)) unlist(output) else output)
  if (nrow(row) != 1) {
    refuse("func", "must return a vector or one row, not %d rows; sensRange() takes a series",
           nrow(row))
  }
  row
}

#' Summarise and plot a result of modCRL()
#'
#' `plot()` draws each output against each parameter.
#'
#' @param object,x A result of [modCRL()].
#' @param which Names or positions of the columns to show. If it has no parameter, `plot()` shows
#'   all of them, and likewise for the outputs.
#' @inheritParams modMCMC-methods
#' @return `summary()` returns a data frame with a row for each output, and the columns that it has
#'   for [sensRange()][sensRange-methods]. The plots return `x`, invisibly.
#' @examples
#' shape <- function(p) c(area = p[["a"]] * p[["b"]], ratio = p[["a"]] / p[["b"]])
#' runs <- modCRL(shape, parRange = rbind(a = c(1, 2), b = c(1, 3)))
#' summary(runs)
#' plot(runs, which = "area")
#' hist(runs)
#' pairs(runs)
#' @name modCRL-methods
NULL

#' @rdname modCRL-methods
#' @export
summary.ironwalk_modCRL <- function(object, ...) {
  out <- summary.ironwalk_sensRange(object)
  class(out) <- c("summary.modCRL", "data.frame")
  out
}

#' @rdname modCRL-methods
#' @export
plot.ironwalk_modCRL <- function(x, which = NULL, trace = FALSE, ask = NULL, ...) {
  if (is.null(attr(x, "npar"))) refuse("x", "must have all the columns that modCRL() gave it")
  trace <- check_flag(trace, "trace")
  chosen <- choose_parameters(which, names(x))
  among <- function(columns) if (any(chosen %in% columns)) chosen[chosen %in% columns] else columns
  parameters <- seq_len(attr(x, "npar"))
  panels <- expand.grid(x = among(parameters), y = among(seq_along(x)[-parameters]))
  draw_each(nrow(panels), ask, list(...), function(i, ...) {
    pair <- unclass(x)[c(panels$x[i], panels$y[i])]
    if (!any(is.finite(pair[[2]]))) {
      return(empty_panel(names(pair)[2], "no finite values"))
    }
    draw_with(graphics::plot, pair, list(
      main = names(pair)[2], xlab = names(pair)[1], ylab = "", pch = 20, col = "grey25"
    ), ...)
    if (trace) draw_trend(pair[[1]], pair[[2]])
  })
  invisible(x)
}

# The default of `which` is written as FME has it.
# nolint start: seq_linter.

#' @rdname modCRL-methods
#' @export
hist.ironwalk_modCRL <- function(x, which = 1:ncol(x), ask = NULL, ...) {
  chosen <- choose_parameters(which, names(x))
  draw_each(length(chosen), ask, list(...), function(i, ...) {
    histogram_panel(x[[chosen[i]]], names(x)[chosen[i]], ...)
  })
  invisible(x)
}

#' @rdname modCRL-methods
#' @export
pairs.ironwalk_modCRL <- function(x, which = 1:ncol(x), nsample = NULL, ...) {
  values <- do.call(cbind, unclass(x)[choose_parameters(which, names(x))])
  draw_all_pairs(values, "which", list(...), nsample)
  invisible(x)
}

# nolint end
