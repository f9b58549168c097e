#' Solve ordinary differential equations, with the derivatives run natively
#'
#' A replacement for [deSolve::ode()], with the same arguments and result. It translates `func`
#' and gives it to deSolve's own solvers as a compiled model. Whatever does not translate goes to
#' [deSolve::ode()] unchanged; [run_info()] tells which happened, and why.
#'
#' The translation is kept for later calls. It is used again for other values of `y`, `parms`
#' and the dots, and is made anew when a variable or a function that `func` reads has changed.
#' A point where `func` would warn or stop is evaluated by R. See [native-densities] for what
#' translates; forcings made by [stats::approxfun()] do.
#'
#' These go to deSolve unchanged: the methods `"daspk"` and `"iteration"`, a solver given as a
#' function, complex states, `jacfunc`, `rootfunc`, `lags`, `mass`, events given as a function,
#' and models that are compiled already.
#'
#' @section When deSolve is attached too:
#' The package attached last provides `ode()`. To get this one, call `library(ironwalk)` after
#' `library(deSolve)`, or use `library(deSolve, exclude = "ode")`, or write `ironwalk::ode()`.
#'
#' @param y Numeric vector: the initial state. Its names label the result and reach `func`.
#' @param times Numeric vector of the times wanted; the first is the initial time.
#' @param func Function `func(t, y, parms, ...)`. It returns a list of the derivatives, and then
#'   of any further values wanted at each time.
#' @param parms Any object, usually a named vector or a list, passed to `func`.
#' @param method String naming the solver, or a result of [deSolve::rkMethod()], or a function.
#' @param ... Options of the solver, such as `rtol`, `atol` and `events`, and further arguments
#'   to `func`.
#' @return A matrix of class `deSolve`, with the time, the states and any further values in its
#'   columns.
#' @examples
#' hunt <- function(t, y, p) {
#'   with(as.list(c(y, p)), {
#'     eaten <- attack * prey * predator
#'     list(c(growth * prey - eaten, eaten / 2 - death * predator), eaten = eaten)
#'   })
#' }
#' out <- ode(c(prey = 1, predator = 2), 0:50, hunt, c(attack = 0.2, growth = 1, death = 0.2))
#' head(out)
#' run_info(out)$backend
#' @export
ode <- function(y, times, func, parms,
                method = c(
                  "lsoda", "lsode", "lsodes", "lsodar", "vode", "daspk", "euler", "rk4", "ode23",
                  "ode45", "radau", "bdf", "bdf_d", "adams", "impAdams", "impAdams_d", "iteration"
                ), ...) {
  started <- unclass(Sys.time())
  if (missing(method) || is.null(method)) method <- "lsoda"
  plan <- if (missing(parms)) {
    list(reason = "`parms` is not given")
  } else {
    plan_solution(y, times, func, method, list(...))
  }
  if (is.null(plan$reason)) {
    model <- native_model(func, list(as.double(times[[1]]), plan$state, parms, plan$args))
    plan$reason <- model$reason
  }
  out <- if (is.null(plan$reason)) {
    solve_natively(model, y, times, method, plan)
  } else {
    deSolve::ode(y, times, func, parms, method, ...)
  }
  evaluations <- as.double(attr(out, "istate")[3])
  attr(out, "run_info") <- new_run_info(plan, evaluations, unclass(Sys.time()) - started, NA_real_)
  out
}

# For each method that takes a compiled model in place of an R one, deSolve's solver.
native_solvers <- c(
  lsoda = "lsoda", lsode = "lsode", lsodes = "lsodes", lsodar = "lsodar", vode = "vode",
  euler = "rk", rk4 = "rk", ode23 = "rk", ode45 = "rk", radau = "radau",
  bdf = "lsode", bdf_d = "lsode", adams = "lsode", impAdams = "lsode", impAdams_d = "lsode"
)

# The solvers' options that mean the same for both kinds of model.
native_options <- c(
  "rtol", "atol", "jactype", "mf", "verbose", "tcrit", "hmin", "hmax", "hini", "ynames",
  "maxord", "maxordn", "maxords", "bandup", "banddown", "maxsteps", "events"
)

#' Sort the dots into the solver's options and `func`'s arguments
#'
#' @inheritParams ode
#' @param dots List.
#' @return A list of `state` as `func` sees it, `options` and `args`; or of the `reason` why the
#'   call goes to deSolve unchanged.
#' @noRd
plan_solution <- function(y, times, func, method, dots) {
  solver <- if (is.character(method)) native_solvers[method] else if (is.list(method)) "rk"
  reason <- if (!is_native_enabled()) {
    "`options(ironwalk.native = FALSE)` is set"
  } else if (typeof(func) != "closure" || is.object(func)) {
    "`func` is not an R function"
  } else if (length(solver) != 1 || is.na(solver)) {
    "this `method` does not take a translated function"
  } else if (!all(is.numeric(y), length(y) > 0, is.numeric(times), length(times) > 1)) {
    "`y` and `times` are not both real vectors"
  }
  is_option <- solver_options(dots, solver, reason)
  if (is.character(is_option)) {
    return(list(reason = is_option))
  }
  state <- as.double(y)
  if (!isFALSE(dots[["ynames"]])) names(state) <- names(y)
  list(state = state, options = dots[is_option], args = dots[!is_option])
}

#' Which of the dots are the solver's, or the reason to leave the call to deSolve
#'
#' @param dots List.
#' @param solver String: the name of a function in deSolve.
#' @param reason String, if there is one already, or `NULL`.
#' @noRd
solver_options <- function(dots, solver, reason) {
  if (!is.null(reason) || !length(dots)) {
    return(if (is.null(reason)) logical() else reason)
  }
  given <- names(dots)
  if (is.null(given) || !all(nzchar(given))) {
    return("an argument in the dots has no name")
  }
  is_option <- !is.na(charmatch(given, names(formals(getExportedValue("deSolve", solver)))))
  events <- dots[["events"]]
  is_foreign <- is_option & !given %in% native_options | given == "events" &
    !is.null(events) & !(is.list(events) && all(names(events) %in% c("data", "ties")))
  if (any(is_foreign)) {
    return(sprintf("`%s` cannot be used with a translated function", given[is_foreign][1]))
  }
  is_option
}

#' @param model List from `native_model()`.
#' @inheritParams ode
#' @param plan List from `plan_solution()`.
#' @noRd
solve_natively <- function(model, y, times, method, plan) {
  finish(.Call(wrap__enter_model, model$pointer, model$input, model$in_r))
  on.exit(.Call(wrap__leave_model))
  solve <- function(...) {
    deSolve::ode(
      y, times, "ironwalk_derivatives", NULL, method,
      dllname = "ironwalk", initfunc = NULL, nout = model$extras, ...
    )
  }
  out <- do.call(solve, plan$options)
  labels <- output_labels(model, y, method)
  for (name in names(labels)) attr(out, name) <- labels[[name]]
  out
}

#' The attributes by which deSolve describes an R function's values
#'
#' They are taken from one step on a function of the same form that does nothing.
#'
#' @inheritParams solve_natively
#' @noRd
output_labels <- function(model, y, method) {
  kept <- model$labels
  if (!identical(kept$call, list(method, names(y)))) {
    still <- c(list(numeric(length(y))), model$value[-1])
    probe <- deSolve::ode(stats::setNames(numeric(length(y)), names(y)), 0:1,
                          function(t, y, parms) still, NULL, method)
    described <- c("dimnames", "lengthvar", "dimvar")
    kept$attributes <- sapply(described, attr, x = probe, exact = TRUE, simplify = FALSE)
    kept$call <- list(method, names(y))
  }
  kept$attributes
}
