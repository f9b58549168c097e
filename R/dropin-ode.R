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
#' `verbose = TRUE`, models that are compiled already, and a Runge-Kutta method inside another
#' solver's derivatives or events.
#'
#' Inside a density the whole solve can run natively, which is much faster again; see the section on
#' differential equations in [native-densities].
#'
#' Inside a sampler or [modFit()], what a failing solver prints becomes one warning; see [failures].
#'
#' @section deSolve is attached too:
#' `library(ironwalk)` attaches deSolve behind itself, so `ode()` is this one whether
#' `library(deSolve)` comes before, after or not at all. For the original, write `deSolve::ode()` or
#' use `library(ironwalk, exclude = "ode")`.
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
#'   columns. It has deSolve's attributes, and one more for [run_info()], whose `seconds` is `NA`.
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
  out <- without_solver_output(if (is.null(plan$reason)) {
    solve_natively(model, func, list(y, times, parms), method, plan)
  } else {
    deSolve::ode(y, times, func, parms, method, ...)
  })
  # With no time in them, equal calls give identical results.
  attr(out, "run_info") <- new_run_info(plan, as.double(attr(out, "istate")[3]), NA_real_, NA_real_)
  out
}

#' Sort the dots into the solver's options and `func`'s arguments
#'
#' @inheritParams ode
#' @param dots List.
#' @return A list of `state` as `func` sees it, `options` and `args`; or of the `reason` why the
#'   call goes to deSolve unchanged.
#' @noRd
plan_solution <- function(y, times, func, method, dots) {
  solver <- if (is.character(method)) native_solvers[method] else if (is.list(method)) "rk"
  reason <- call_reason(y, times, func, solver)
  if (!is.null(reason)) {
    return(list(reason = reason))
  }
  is_option <- is_solver_option(dots, solver)
  reason <- if (length(dots)) dots_reason(dots, is_option)
  if (!is.null(reason)) {
    return(list(reason = reason))
  }
  state <- as.double(y)
  if (!isFALSE(dots[["ynames"]])) names(state) <- names(y)
  list(state = state, options = dots[is_option], args = dots[!is_option])
}

#' Why a call goes to deSolve unchanged whatever its dots are, or `NULL`
#'
#' @inheritParams ode
#' @param solver String: the name of a function in deSolve; or `NA` or `NULL`.
#' @noRd
call_reason <- function(y, times, func, solver) {
  if (!is_native_enabled()) {
    native_is_off
  } else if (typeof(func) != "closure" || is.object(func)) {
    "`func` is not an R function"
  } else if (length(solver) != 1 || is.na(solver)) {
    "this `method` does not take a translated function"
  } else if (!all(is.numeric(y), length(y) > 0, is.numeric(times), length(times) > 1)) {
    "`y` and `times` are not both real vectors"
  } else if (solver == "rk" && is_inside_solver()) {
    "it runs inside another solver, whose model a compiled one would displace"
  }
}

#' Whether deSolve is running. Only its Runge-Kutta methods may be called from there.
#' @noRd
is_inside_solver <- function() {
  home <- asNamespace("deSolve")
  for (frame in sys.frames()) {
    if (identical(parent.env(frame), home)) {
      return(TRUE)
    }
  }
  FALSE
}

#' Which of the dots are the solver's
#'
#' @param dots List.
#' @param solver String: the name of a function in deSolve.
#' @noRd
is_solver_option <- function(dots, solver) {
  if (!length(dots)) {
    return(logical())
  }
  !is.na(charmatch(names(dots), names(formals(getExportedValue("deSolve", solver)))))
}

#' Why the dots send a call to deSolve unchanged, or `NULL`
#'
#' @param dots List.
#' @param is_option Result of `is_solver_option()`.
#' @noRd
dots_reason <- function(dots, is_option) {
  given <- names(dots)
  if (sum(nzchar(given)) < length(dots)) {
    return("an argument in the dots has no name")
  }
  events <- dots[["events"]]
  is_usable <- given %in% native_options | given == "verbose" & isFALSE(dots[["verbose"]])
  is_foreign <- is_option & !is_usable | given == "events" &
    !is.null(events) & !(is.list(events) && all(names(events) %in% c("data", "ties")))
  if (any(is_foreign)) {
    sprintf("`%s` cannot be used with a translated function", given[is_foreign][1])
  }
}

#' @param model List from `native_model()`.
#' @inheritParams ode
#' @param given List of `y`, `times` and `parms`.
#' @param plan List from `plan_solution()`.
#' @noRd
solve_natively <- function(model, func, given, method, plan) {
  finish(.Call(wrap__enter_model, model$pointer, model$input, model$in_r))
  on.exit(.Call(wrap__leave_model))
  # Choosing among the methods takes deSolve a tenth as long as a small solve.
  is_usual <- identical(method, "lsoda")
  solve <- function(...) {
    (if (is_usual) deSolve::lsoda else deSolve::ode)(
      given[[1]], given[[2]], "ironwalk_derivatives", NULL, ...,
      dllname = "ironwalk", initfunc = NULL, nout = model$extras
    )
  }
  out <- do.call(solve, c(if (!is_usual) list(method), plan$options))
  described <- output_attributes(model, func, given, method, plan)
  solved <- attributes(out)
  solved[descriptions] <- NULL
  described[names(solved)] <- solved
  attributes(out) <- described
  out
}

# The attributes by which deSolve describes an R function's values.
descriptions <- c("dimnames", "lengthvar", "dimvar")

#' The attributes of one step on a function that has the form of `func` and does nothing
#'
#' @inheritParams solve_natively
#' @noRd
output_attributes <- function(model, func, given, method, plan) {
  kept <- model$labels
  y <- given[[1]]
  naming <- plan$options[names(plan$options) == "ynames"]
  if (!identical(kept$call, list(method, attributes(y), naming))) {
    # deSolve takes the form from one call, in which `y` keeps its attributes.
    first <- c(list(given[[2]][[1]], y, given[[3]]), plan$args)
    value <- suppressWarnings(do.call(func, first, quote = TRUE))
    value[[1]][] <- 0
    y[] <- 0
    # A method with `nknots` prints a note when it has so few times.
    utils::capture.output(
      probe <- do.call(deSolve::ode, c(list(y, 0:1, function(...) value, NULL, method), naming))
    )
    kept$attributes <- attributes(probe)
    kept$call <- list(method, attributes(y), naming)
  }
  kept$attributes
}
