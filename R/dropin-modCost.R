#' The misfit between a model's output and observations
#'
#' Interpolates a model's output at the observations, and returns the residuals and their sums of
#' squares, for [modFit()] and [modMCMC()]. It takes the arguments of `FME::modCost()`.
#'
#' Observations are *wide*, with a column for each variable, or *long*, with a column of variable
#' names and a column `y` of values. Columns and rows may come in any order. Empty rows, empty
#' columns and missing values are skipped.
#'
#' A model that is `NaN` where it was observed costs `Inf`; an `NA` between two of its values is a
#' gap, and is bridged. Observations outside the range of `x` that the model covers are skipped,
#' with a warning. The samplers and [modFit()] reject a point that skips more than their start
#' does, so that a solver that stops early does not look like a good fit; see [failures].
#'
#' A column with a class counts as its `as.numeric()`, which is in seconds for a period or a
#' duration of lubridate's. If both tables have a `difftime` as `x`, the model's units are used.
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
#' | What a failed solver never reached is skipped in silence | As above |
#' | A period of days or hours is read as 0, and a `difftime`'s units are ignored | As above |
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
    warn("modCost() ignores the arguments in `...`; check their spelling.")
  }
  # A calibration calls this at every point, so what is left at its default is not checked.
  if (!missing(weight) && !(is.character(weight) && isTRUE(weight %in% c("none", "std", "mean")))) {
    refuse("weight", "must be \"none\", \"std\" or \"mean\", not %s", describe_value(weight))
  }
  if (!missing(scaleVar)) scaleVar <- check_flag(scaleVar, "scaleVar")
  obs <- as_table(obs, "obs")
  roles <- column_roles(obs, x, y, err)
  weight <- if (is.null(err)) weight else "err"
  found <- compare_tables(as_table(model, "model"), obs, roles, x, weight)
  # A run reports them once, at its end.
  if (found$skipped > 0 && is.null(current_run$log)) warn(describe_skipped(found$skipped))
  out <- new_modCost(found, scaleVar)
  if (is.null(cost)) out else add_costs(out, cost)
}

#' Each observation's `x`, `obs`, `error` and `mod`, and the names and counts `N` of the `variables`
#'
#' @param model,obs Results of `as_table()`.
#' @param roles Result of `column_roles()`.
#' @param x String or `NULL`: the independent variable.
#' @param weight String: that argument, or `"err"`.
#' @noRd
compare_tables <- function(model, obs, roles, x, weight) {
  at <- if (!is.null(x) && is.list(obs$data)) obs$data[[roles$x]]
  if (inherits(at, "difftime")) obs$data[[roles$x]] <- at <- in_units_of_model(at, model, x)
  found <- finish(.Call(wrap__mod_cost, list(
    obs = obs$data, obs_rows = obs$rows, obs_x = roles$x, obs_err = roles$err,
    obs_values = roles$values, groups = roles$groups, long = roles$long,
    model = model$data, model_rows = model$rows, model_x = match(x, model$names),
    model_values = match(roles$variables, model$names), weight = weight
  )))
  if (!is.null(found$fault)) {
    if (found$fault != "obs") {
      refuse_comparison(found, model, roles$variables[found$variable], x, weight)
    }
    for (k in c(roles$x, roles$err, roles$values)) obs$data[[k]] <- numeric_column(obs, k, "obs")
    return(compare_tables(model, obs, roles, x, weight))
  }
  if (found$skipped > 0) check_same_units(obs, model, x)
  # In a run, this is a point to reject.
  if (!is.null(found$unreached) && is.null(current_run$log)) {
    refuse("model", "has no value of `%s` where that was observed",
           roles$variables[found$unreached])
  }
  if (!length(found$used) && found$skipped == 0) refuse("obs", "holds no observations")
  found$variables <- roles$variables[found$used]
  if (is.object(at)) mostattributes(found$x) <- attributes(unname(at))
  found
}

#' Time differences in the units of the model's, if it has them too
#'
#' @param observed A `difftime`: the observations' column `x`.
#' @inheritParams compare_tables
#' @noRd
in_units_of_model <- function(observed, model, x) {
  modelled <- if (is.list(model$data)) model$data[[x]]
  if (inherits(modelled, "difftime")) units(observed) <- units(modelled)
  observed
}

#' Refuse dates or periods that lie outside a model whose times are not of the same kind
#'
#' @inheritParams compare_tables
#' @noRd
check_same_units <- function(obs, model, x) {
  kind_of <- function(table) {
    kinds <- c(Date = "dates", POSIXt = "dates with times")
    times <- column_at(table, match(x, table$names))
    c(sprintf("values of class %s", table$converted[names(table$converted) == x]),
      kinds[inherits(times, names(kinds), which = TRUE) > 0], "plain numbers")[[1]]
  }
  kinds <- c(kind_of(obs), kind_of(model))
  if (kinds[1] != kinds[2]) {
    advice <- if (x %in% names(c(obs$converted, model$converted))) {
      "give both as numbers in one unit, as in `as.numeric(time, \"days\")`"
    } else {
      "give both as the time since the start, as in `as.numeric(date - first_date)`"
    }
    refuse("obs", "has %s in column `%s`, where `model` has %s; %s", kinds[1], x, kinds[2], advice)
  }
}

#' Raise the error for a fault that Rust found
#'
#' @param found List with the kind of `fault` and the `value` to blame.
#' @param variable String: the variable to blame.
#' @inheritParams compare_tables
#' @noRd
refuse_comparison <- function(found, model, variable, x, weight) {
  if (found$fault == "error") {
    refuse(if (weight == "err") "err" else "weight",
           "gives `%s` an error of %s, which must be above 0", variable, found$value)
  }
  if (found$fault == "x") variable <- x
  if (is.na(variable) || !nzchar(variable)) {
    refuse("obs", "has a value without the name of its variable")
  }
  numeric_column(model, find_column(model, variable, "model"), "model")
  refuse("model", "has no value of `%s` where that was observed", variable)
}

#' The residuals and their sums, in FME's shape
#'
#' A native density runs this same code, translated.
#'
#' @param found Result of `compare_tables()`.
#' @param scaleVar Flag.
#' @param is_finite Flag: is the model known to be finite at every observation?
#' @noRd
new_modCost <- function(found, scaleVar, is_finite = FALSE) {
  counts <- found$N
  raw <- found$mod - found$obs
  # A model that failed is infinitely far from the data.
  if (!is_finite) raw[is.na(raw)] <- Inf
  res <- raw / found$error
  weight <- 1 / found$error
  scale <- if (scaleVar) 1 / counts else rep.int(1, length(counts))
  unweighted <- unscaled <- scaled <- scale
  ends <- cumsum(counts)
  for (k in seq_along(counts)) {
    rows <- (ends[k] - counts[k] + 1L):ends[k]
    unweighted[k] <- sum(raw[rows]^2)
    unscaled[k] <- sum(res[rows]^2)
    scaled[k] <- if (scaleVar) sum((res[rows] * scale[k])^2) else unscaled[k]
  }
  out <- list(
    model = sum(scaled * scale),
    minlogp = (sum(unscaled) + length(res) * log(2 * pi)) / 2 - sum(log(weight)),
    var = quick_frame(list(
      name = found$variables, scale = scale, N = counts, SSR.unweighted = unweighted,
      SSR.unscaled = unscaled, SSR = scaled
    )),
    residuals = quick_frame(list(
      name = rep.int(found$variables, counts), x = found$x, obs = found$obs, mod = found$mod,
      weight = weight, res.unweighted = raw, res = res
    ))
  )
  if (!is.null(found$unreached)) out$model <- out$minlogp <- Inf
  class(out) <- c("ironwalk_modCost", "modCost")
  out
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
    graphics::legend(legpos, legend = variables, col = style$col, pch = style$pch, bty = "n")
  }
  invisible(x)
}
