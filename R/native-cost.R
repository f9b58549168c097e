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

#' As `translate_function()`, also for a cost that is a penalty past a guard and a list elsewhere
#'
#' A program has one shape of value, so the penalty is left to R, which is quick to reach it. The
#' start must have the list, since a run takes the shape of its values from there.
#'
#' @inheritParams translate_function
#' @noRd
translate_cost <- function(f, arguments, solver = "deSolve", flatten = NULL) {
  whole <- translate_function(f, arguments, solver, flatten)
  if (is.null(flatten) || !identical(whole$reason, "the function does not return numbers")) {
    return(whole)
  }
  lists <- translate_function(keeping_lists(f), arguments, solver, flatten)
  has_start <- is.null(lists$reason) &&
    is.double(finish(.Call(wrap__evaluate_program, lists$program, arguments[[1]])))
  if (has_start) lists else whole
}

#' A function that gives the lists of another, and stops in place of any other value
#'
#' @param f Function.
#' @noRd
keeping_lists <- function(f) {
  at_exits <- function(code, is_last) {
    name <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
    if (name == "return" && length(code) == 2) {
      code[[2]] <- at_exits(code[[2]], TRUE)
    } else if (name %in% c("{", "if", "for", "while", "repeat")) {
      inner <- if (name %in% c("{", "repeat")) -1 else if (name == "for") 4 else -(1:2)
      for (place in seq_along(code)[inner]) {
        gives_value <- is_last && (name == "if" || name == "{" && place == length(code))
        code[place] <- list(at_exits(code[[place]], gives_value))
      }
    } else if (is_last) {
      code <- as.call(list(list_or_stop, code))
    }
    code
  }
  body(f, environment(f)) <- at_exits(body(f), TRUE)
  f
}

list_or_stop <- function(value) if (is.list(value)) value else stop("not a list")
