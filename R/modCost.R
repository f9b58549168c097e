#' The misfit between a model's output and observations
#'
#' Interpolates a model's output at the observations, and returns the residuals and their sums of
#' squares, for [modFit()] and [modMCMC()]. It takes the arguments of `FME::modCost()`.
#'
#' Observations are *wide*, with a column for each variable, or *long*, with a column of variable
#' names and a column `y` of values. Columns and rows may come in any order. Empty rows, empty
#' columns and missing values are skipped. Observations outside the range of `x` that the model
#' covers are skipped too, as in FME, so make sure that the solver reaches the last one.
#'
#' With `x = NULL`, each variable has one residual: the mean of the model less the mean of the
#' observations, with the `err` of the first.
#'
#' # Corrections
#'
#' | FME 1.3.6 | ironwalk |
#' |---|---|
#' | The first column of a wide table is `x`, whatever `x` names | The named column is |
#' | A missing observation shifts the `err` column by a row | Errors stay with their rows |
#' | `minlogp` is `Inf` once a residual passes about 38 sd | It is computed on the log scale |
#' | A tibble fails; a text column fails without being named | Tibbles work; the column is named |
#'
#' @param model Matrix or data frame with a column for `x` and for each variable, such as a result
#'   of [ode()]; or a named vector.
#' @param obs Data frame, matrix or named vector of observations.
#' @param x String: the name of the independent variable in both tables, or `NULL` if there is none.
#'   For `plot()`, a result of `modCost()`.
#' @param y Name or position of the column of values in a long table; `NULL` for a wide one.
#' @param err String: the column of `obs` with each observation's standard deviation, or `NULL`.
#' @param weight Without `err`, what to divide each variable's residuals by: `"none"`, the standard
#'   deviation of its observations (`"std"`), or their mean absolute value (`"mean"`).
#' @param scaleVar Flag: scale each variable by one over its number of observations?
#' @param cost An earlier result to add this one to, or `NULL`.
#' @param ... For `plot()`, graphical arguments. `modCost()` ignores them, as FME does, and warns.
#' @param legpos Position of the legend, as for [graphics::legend()], or `NULL` for none.
#' @return A list of class `c("ironwalk_modCost", "modCost")`:
#' \describe{
#'   \item{`model`}{The cost, `sum(var$SSR * var$scale)`.}
#'   \item{`minlogp`}{Minus the log-likelihood, for normal errors with sd `1 / weight`.}
#'   \item{`var`}{Data frame with each variable's `name`, `scale` and count `N`, and the sums of
#'     squares of its residuals: raw (`SSR.unweighted`), weighted (`SSR.unscaled`), and weighted
#'     and scaled (`SSR`).}
#'   \item{`residuals`}{Data frame with each observation's `name`, `x`, `obs`, `mod` and `weight`,
#'     `res.unweighted` (`mod - obs`) and `res` (that times `weight`).}
#' }
#' @examples
#' model <- data.frame(time = 0:10, A = 10 * exp(-0.3 * 0:10), B = 0:10 / 2)
#' wide <- data.frame(time = c(1, 2.5, 7), A = c(7.2, 5.1, NA), B = c(0.4, 1.5, 3.3))
#' modCost(model, wide)$var
#'
#' long <- data.frame(name = c("A", "A", "B"), time = c(1, 4, 4), value = c(7.2, 2.8, 2.1),
#'                    sd = c(0.5, 0.2, 0.1))
#' plot(modCost(model, long, y = "value", err = "sd"))
#' @export
modCost <- function(model, obs, x = "time", y = NULL, err = NULL, weight = "none",
                    scaleVar = FALSE, cost = NULL, ...) {
  if (...length()) {
    warning("modCost() ignores the arguments in `...`; check their spelling.", call. = FALSE)
  }
  if (!is.character(weight) || length(weight) != 1 || !weight %in% c("none", "std", "mean")) {
    refuse("weight", "must be \"none\", \"std\" or \"mean\", not %s", describe_value(weight))
  }
  scaleVar <- check_flag(scaleVar, "scaleVar")
  model <- as_table(model, "model")
  seen <- read_observations(as_table(obs, "obs"), x, y, err)
  seen <- if (is.null(x)) compare_means(model, seen) else compare_series(model, seen, x)
  out <- new_modCost(seen, weight, scaleVar)
  if (is.null(cost)) out else add_costs(out, cost)
}

#' Add the model's values to the observations, and drop those that it does not cover
#'
#' @param model Result of `as_table()`.
#' @param seen Result of `read_observations()`.
#' @param x String: the independent variable.
#' @noRd
compare_series <- function(model, seen, x) {
  knots <- as.double(numeric_column(model, x, "model"))
  at <- as.double(seen$x)
  last <- length(knots)
  regular <- last > 1 && !anyNA(knots) && !is.unsorted(knots, strictly = TRUE)
  if (regular) {
    left <- findInterval(at, knots)
    left[left == 0L | at > knots[last]] <- NA
    share <- (at - knots[left]) / (knots[left + 1L] - knots[left])
    between <- !is.na(left) & at != knots[left]
  }
  fitted <- at
  for (k in seq_along(seen$variables)) {
    values <- numeric_column(model, seen$variables[k], "model")
    rows <- seen$rows[[k]]
    if (regular && !anyNA(values)) {
      fitted[rows] <- values[left[rows]]
      rows <- rows[between[rows]]
      fitted[rows] <- fitted[rows] + (values[left[rows] + 1L] - fitted[rows]) * share[rows]
    } else {
      fitted[rows] <- interpolate_irregular(knots, values, at[rows])
    }
  }
  seen$fitted <- fitted
  if (anyNA(fitted)) drop_uncovered(seen, x) else seen
}

#' Linear interpolation in a series that is unsorted, tied, incomplete or a single point
#'
#' @param knots,values,at Numeric vectors.
#' @noRd
interpolate_irregular <- function(knots, values, at) {
  known <- !is.na(knots) & !is.na(values)
  if (length(unique(knots[known])) < 2) {
    return(ifelse(at %in% knots[known], mean(values[known]), NA_real_))
  }
  stats::approx(knots, values, at, ties = mean)$y
}

#' @inheritParams compare_series
#' @noRd
drop_uncovered <- function(seen, x) {
  covered <- !is.na(seen$fitted)
  counts <- vapply(seen$rows, function(rows) sum(covered[rows]), 0L)
  if (any(counts == 0)) {
    refuse("model", "has no value of `%s` at any `%s` where it was observed",
           seen$variables[counts == 0][1], x)
  }
  fields <- c("x", "value", "error", "fitted")
  seen[fields] <- lapply(seen[fields], `[`, covered)
  seen$rows <- consecutive_rows(counts)
  seen
}

#' @inheritParams compare_series
#' @noRd
compare_means <- function(model, seen) {
  mean_of_model <- function(name) mean(numeric_column(model, name, "model"))
  list(
    variables = seen$variables, rows = as.list(seq_along(seen$rows)),
    x = numeric(length(seen$rows)),
    value = vapply(seen$rows, function(rows) mean(seen$value[rows]), 0),
    error = seen$error[vapply(seen$rows, `[`, 0L, 1L)],
    fitted = vapply(seen$variables, mean_of_model, 0, USE.NAMES = FALSE)
  )
}

#' @param seen Result of `compare_series()` or `compare_means()`.
#' @inheritParams modCost
#' @noRd
new_modCost <- function(seen, weight, scaleVar) {
  counts <- lengths(seen$rows)
  name <- rep.int(seen$variables, counts)
  weights <- residual_weights(seen, weight, name)
  raw <- seen$fitted - seen$value
  res <- raw * weights
  unweighted <- unscaled <- numeric(length(counts))
  for (k in seq_along(counts)) {
    rows <- seen$rows[[k]]
    unweighted[k] <- sum(raw[rows]^2)
    unscaled[k] <- sum(res[rows]^2)
  }
  scale <- if (scaleVar) 1 / counts else rep.int(1, length(counts))
  scaled <- unscaled * scale^2
  out <- list(
    model = sum(scaled * scale),
    minlogp = (sum(unscaled) + length(res) * log(2 * pi)) / 2 - sum(log(weights)),
    var = quick_frame(list(
      name = seen$variables, scale = scale, N = counts, SSR.unweighted = unweighted,
      SSR.unscaled = unscaled, SSR = scaled
    )),
    residuals = quick_frame(list(
      name = name, x = seen$x, obs = seen$value, mod = seen$fitted, weight = weights,
      res.unweighted = raw, res = res
    ))
  )
  class(out) <- c("ironwalk_modCost", "modCost")
  out
}

#' One over each observation's error
#'
#' @param name Character vector: each observation's variable.
#' @inheritParams new_modCost
#' @noRd
residual_weights <- function(seen, weight, name) {
  errors <- seen$error
  if (is.null(errors)) {
    if (weight == "none") {
      return(rep.int(1, length(name)))
    }
    size <- if (weight == "std") stats::sd else function(values) mean(abs(values))
    sizes <- vapply(seen$rows, function(rows) size(seen$value[rows]), 0)
    errors <- rep.int(sizes, lengths(seen$rows))
  }
  if (anyNA(errors) || any(errors <= 0)) {
    bad <- which(is.na(errors) | errors <= 0)[1]
    refuse(if (is.null(seen$error)) "weight" else "err",
           "gives `%s` an error of %s, which must be above 0", name[bad], errors[bad])
  }
  1 / errors
}

#' A data frame, without the checks that would take longer than the rest of `modCost()`
#'
#' @param columns Named list of equally long vectors.
#' @noRd
quick_frame <- function(columns) {
  attributes(columns) <- list(
    names = names(columns), row.names = c(NA, -length(columns[[1]])), class = "data.frame"
  )
  columns
}

#' @param new,cost Results of `modCost()`, ours or FME's. The rows of `new` come first.
#' @noRd
add_costs <- function(new, cost) {
  if (!inherits(cost, "modCost")) {
    refuse("cost", "must be a result of modCost() or NULL, not %s", describe_value(cost))
  }
  out <- unclass(new)
  out$model <- out$model + cost$model
  out$minlogp <- out$minlogp + cost$minlogp
  for (table in c("var", "residuals")) {
    columns <- unclass(out[[table]])
    earlier <- unclass(cost[[table]])
    earlier$name <- as.character(earlier$name)
    for (name in names(columns)) columns[[name]] <- c(columns[[name]], earlier[[name]])
    out[[table]] <- quick_frame(columns)
  }
  class(out) <- class(new)
  out
}

#' @rdname modCost
#' @export
plot.ironwalk_modCost <- function(x, legpos = "topleft", ...) {
  residuals <- x$residuals
  variables <- unique(as.character(residuals$name))
  given <- list(...)
  style <- list(col = chain_colours(length(variables)), pch = c(16, 17, 15, 18, 1, 2, 0, 5))
  style[intersect(names(given), names(style))] <- given[intersect(names(given), names(style))]
  style <- lapply(style, rep_len, length(variables))
  given[names(style)] <- lapply(style, `[`, match(residuals$name, variables))
  do.call(draw_with, quote = TRUE, c(list(
    graphics::plot, list(residuals$x, residuals$res),
    list(xlab = "x", ylab = "Weighted residual", ylim = range(0, residuals$res, finite = TRUE))
  ), given))
  graphics::abline(h = 0, col = "grey50")
  if (!is.null(legpos)) {
    graphics::legend(legpos, legend = variables, col = style$col, pch = style$pch)
  }
  invisible(x)
}
