# Makes and extends the long tables of observations that modCost() reads.

#' Turn a wide table of observations into a long one
#'
#' Stacks columns of values under each other, as [modCost()] reads them with `y = "y"` and
#' `x = "x"`. It takes the arguments of `FME::cross2long()`.
#'
#' Columns are chosen as in [subset()]: by bare names, strings or positions, with `a:b` for a range
#' and `-a` to leave one out. FME reads `a:b` as just its two ends, and `-a` alone as `a`.
#'
#' @param data Data frame, or matrix with column names.
#' @param x The column with the time or place.
#' @param select The columns of values; `NULL` for all that are not `x` or in `replicate`.
#' @param replicate Further columns to repeat beside each column of values, or `NULL`.
#' @param error Flag: add a column `err` of ones?
#' @param na.rm Flag: leave out the rows whose value is missing?
#' @return A data frame with the columns `name` (a factor), `x`, `y`, perhaps `err`, and those of
#'   `replicate`. As in FME, these become factors.
#' @examples
#' cross2long(head(airquality, 3), x = Day, select = c(Ozone, Wind), replicate = Month)
#' @export
cross2long <- function(data, x, select = NULL, replicate = NULL, error = FALSE, na.rm = FALSE) {
  data <- check_frame(data, "data")
  if (missing(x)) refuse("x", "must name the column with the time or place")
  caller <- parent.frame()
  x <- one_column(substitute(x), data, caller, "x")
  repeated <- sort(setdiff(columns_named(substitute(replicate), data, caller, "replicate"), x))
  stacked <- columns_named(substitute(select), data, caller, "select")
  stacked <- sort(setdiff(if (is.null(stacked)) seq_along(data) else stacked, c(x, repeated)))
  is_plain <- vapply(unclass(data)[stacked], function(v) is.numeric(v) || !is.object(v), NA)
  if (!any(is_plain)) refuse("select", "must choose a column of values")
  if (!all(is_plain)) {
    warn(sprintf("Columns that do not hold plain values are left out: %s.",
                 toString(names(data)[stacked[!is_plain]])))
  }
  stacked <- stacked[is_plain]
  labels <- make.unique(names(data)[stacked])
  rows <- rep(seq_len(nrow(data)), length(stacked))
  out <- quick_frame(c(
    list(name = factor(rep(labels, each = nrow(data)), labels), x = data[[x]][rows],
         y = unlist(unclass(data)[stacked], use.names = FALSE)),
    if (check_flag(error, "error")) list(err = rep(1, length(rows))),
    lapply(unclass(data)[repeated], function(column) factor(column)[rows])
  ))
  if (check_flag(na.rm, "na.rm")) out[!is.na(out$y), ] else out
}

#' Spread each observation over the model's nearby times
#'
#' Repeats each observation at every time or place of the model within `3 * spread` of it, with
#' weights from a normal density that sum to 1. A fit then depends less on the exact timing of a
#' sudden change. It takes the arguments of `FME::gaussianWeights()`.
#'
#' The column `err` is the scale that `weight` names, divided by the weight. Give it to [modCost()]
#' as `err`. It is not a standard deviation of measurement, and the copies are not independent
#' observations, so the cost is no likelihood to sample from.
#'
#' An observation may lie between two `xmodel`, which FME does not allow. One with no `xmodel` near
#' it is left out, with a warning. Columns are named as in [cross2long()].
#'
#' @param obs Data frame: a long table of observations, without a column `err`.
#' @param x,y Its columns with the time or place, and with the value.
#' @param xmodel Numeric vector: the model's times or places. Without it those of `obs` are used,
#'   with a warning.
#' @param spread Number: the standard deviation of the normal density, in the units of `x`.
#' @param weight String: the scale of each group's errors. It is 1 for `"none"`, and for `"sd"` or
#'   `"mean"` the standard deviation or the size of the mean of the group's repeated values.
#' @param aggregation The columns that make the groups, usually the variable's name. As in FME, the
#'   default is `x`, which then appears twice in the result.
#' @param ordering Further columns to sort by, within the groups and before `x`.
#' @return A data frame with the columns of `aggregation`, then `x`, `y` and `err`, then the other
#'   columns of `obs`. Its rows are numbered from 1, and those at the same `x` may come in another
#'   order than FME's.
#' @examples
#' seen <- data.frame(name = "oxygen", depth = c(1, 3), value = c(6, 2))
#' gaussianWeights(seen, depth, value, xmodel = 0:8 / 2, spread = 0.25, aggregation = name)
#' @export
gaussianWeights <- function(obs, x = x, y = y, xmodel, spread, weight = "none", aggregation = x,
                            ordering) {
  obs <- check_frame(obs, "obs")
  if ("err" %in% names(obs)) refuse("obs", "must not have a column `err`, which would be replaced")
  caller <- parent.frame()
  place <- one_column(substitute(x), obs, caller, "x")
  value <- one_column(substitute(y), obs, caller, "y")
  groups <- place
  if (!missing(aggregation)) {
    groups <- columns_named(substitute(aggregation), obs, caller, "aggregation")
  }
  keys <- if (!missing(ordering)) columns_named(substitute(ordering), obs, caller, "ordering")
  weight <- check_option(weight, "weight", c("none", "sd", "mean"))
  at <- numeric_column(as_table(obs, "obs"), place, "obs")
  obs[[value]] <- numeric_column(as_table(obs, "obs"), value, "obs")
  if (missing(xmodel)) {
    warn("`xmodel` is not given, so the times or places of `obs` are used.")
    xmodel <- at[!is.na(at)]
  }
  copies <- nearby_points(as.double(at), xmodel, spread)

  out <- obs[copies$row, , drop = FALSE]
  out[[place]] <- copies$at
  scale <- switch(weight,
    none = function(values) 1, sd = function(values) stats::sd(values, na.rm = TRUE),
    mean = function(values) abs(mean(values, na.rm = TRUE))
  )
  group <- if (length(groups)) interaction(out[groups], drop = TRUE) else rep(1, nrow(out))
  err <- stats::ave(out[[value]], group, FUN = scale) / copies$weight
  columns <- unclass(out)
  rows <- do.call(order, unname(c(columns[c(groups, keys, place)], list(at[copies$row]))))
  first <- c(groups, place, value)
  quick_frame(lapply(c(columns[first], list(err = err), columns[-first]), `[`, rows))
}

#' The model's points near each observation: the observation's `row`, the point `at`, its `weight`
#'
#' @param at Numeric vector: the observations' times or places.
#' @param xmodel,spread The arguments of those names.
#' @noRd
nearby_points <- function(at, xmodel, spread) {
  spread <- check_number(spread, "spread", least = 0)
  if (spread == 0) refuse("spread", "must be above 0")
  if (!is.numeric(unclass(xmodel)) || anyNA(xmodel)) {
    refuse("xmodel", "must be numbers, none of them missing, not %s", describe_value(xmodel))
  }
  xmodel <- sort(unique(xmodel))
  points <- as.double(xmodel)
  before <- findInterval(at - 3 * spread, points, left.open = TRUE)
  counts <- ifelse(is.na(at), 0L, findInterval(at + 3 * spread, points) - before)
  if (!any(counts > 0)) refuse("xmodel", "has no value within `3 * spread` of any observation")
  if (any(counts == 0)) {
    warn(sprintf("Left out %s with no `xmodel` within `3 * spread`.",
                 counted(sum(counts == 0), "observation")))
  }
  check_memory(20 * sum(as.double(counts)), "Lower `spread`, or give fewer `xmodel`.")
  row <- rep(seq_along(at), counts)
  near <- before[row] + sequence(counts)
  density <- exp(-((points[near] - at[row]) / spread)^2 / 2)
  list(row = row, at = xmodel[near], weight = density / stats::ave(density, row, FUN = sum))
}

#' @inheritParams check_number
#' @noRd
check_frame <- function(x, name) {
  if (!(is.data.frame(x) || is.matrix(x)) || is.null(colnames(x))) {
    refuse(name, "must be a data frame, or a matrix with column names, not %s", describe_value(x))
  }
  as.data.frame(if (is.matrix(x)) unclass(x) else x)
}

#' The positions of the columns that some code chooses, or `NULL`
#'
#' @param code Expression, in which a column's name stands for all the columns that have it.
#' @param data Data frame.
#' @param caller Environment of the code's other variables.
#' @param name String: the argument that the code was given as.
#' @noRd
columns_named <- function(code, data, caller, name) {
  places <- split(seq_along(data), names(data))
  fail <- function(...) {
    refuse(name, "must choose among the columns (%s), not `%s`",
           toString(names(data), width = 200), deparse1(code))
  }
  chosen <- tryCatch(eval(code, places[nzchar(names(places))], caller), error = fail)
  if (is.null(chosen)) {
    return(NULL)
  }
  if (is.character(chosen) && all(chosen %in% names(data))) chosen <- unlist(places[chosen])
  if (!is.numeric(chosen) || !all(abs(chosen) %in% seq_along(data))) fail()
  setdiff(if (any(chosen > 0)) chosen[chosen > 0] else seq_along(data), -chosen)
}

#' @inheritParams columns_named
#' @noRd
one_column <- function(code, data, caller, name) {
  column <- columns_named(code, data, caller, name)
  if (length(column) != 1) refuse(name, "must be one column, not %d", length(column))
  column
}
