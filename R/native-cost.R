# The shim, as in native-shims.R, of `modCost()`. R works out all that the observations decide, and
# `new_modCost()` is translated. A model with a gap, or too short for them, is handed to R.

cost_shim <- function(model, obs, x = "time", y = NULL, err = NULL, weight = "none",
                      scaleVar = FALSE, cost = NULL) {
  found <- observed_part(obs, x, y, err, weight)
  if (is.object(found$x)) untranslatable("has observations at dates")
  series <- function(name) {
    values <- if (is.matrix(model)) model[, name] else model[[name]]
    stopifnot(is.numeric(values))
    as.double(values)
  }
  if (!is.null(x)) {
    knots <- series(x)
    stopifnot(diff(knots) > 0)
  }
  found$mod <- unlist(lapply(seq_along(found$rows), function(place) {
    values <- series(found$variables[[place]])
    at <- found$x[found$rows[[place]]]
    if (is.null(x)) mean(values) else interpolate(knots, values, at, c(NA, NA, 0), FALSE)
  }))
  stopifnot(is.finite(found$mod))
  out <- new_modCost(found, scaleVar, is_finite = TRUE)
  if (is.null(cost)) out else add_costs(out, cost)
}

#' `compare_tables()` for a model that covers every observation, and the `rows` of each variable
#'
#' @inheritParams modCost
#' @noRd
observed_part <- function(obs, x, y, err, weight) {
  obs <- as_table(obs, "obs")
  roles <- column_roles(obs, x, y, err)
  columns <- c(x, roles$variables)
  model <- matrix(0, 2, length(columns), dimnames = list(NULL, columns))
  if (!is.null(x)) model[, 1] <- c(-1e300, 1e300)
  weight <- if (is.null(err)) weight else "err"
  found <- compare_tables(as_table(model, "model"), obs, roles, x, weight)
  found$rows <- unname(split(seq_along(found$obs), rep(seq_along(found$N), found$N)))
  found
}

#' All that `modMCMC()` reads of a `modCost`, as the one vector that a program can give
#'
#' @param value Any object. Anything else is returned as it is.
#' @noRd
flat_cost <- function(value) {
  if (!is.list(value) || !inherits(value, "modCost")) {
    return(value)
  }
  c(value$minlogp, value$var$SSR.unweighted, value$residuals$res)
}
