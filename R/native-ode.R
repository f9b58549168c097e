# Shims, as in native-shims.R, of `ode()` and deSolve's solvers. The fixed-step methods are plain
# arithmetic; the adaptive ones become `solve_equations()`.

# For each method that takes a compiled model in place of an R one, deSolve's solver.
native_solvers <- c(
  lsoda = "lsoda", lsode = "lsode", lsodes = "lsodes", lsodar = "lsodar", vode = "vode",
  euler = "rk", rk4 = "rk", ode23 = "rk", ode45 = "rk", radau = "radau",
  bdf = "lsode", bdf_d = "lsode", adams = "lsode", impAdams = "lsode", impAdams_d = "lsode"
)

# The solvers' options that mean the same for both kinds of model.
native_options <- c(
  "rtol", "atol", "jactype", "mf", "tcrit", "hmin", "hmax", "hini", "ynames",
  "maxord", "maxordn", "maxords", "bandup", "banddown", "maxsteps", "events"
)

solver_shims <- list()

solver_shims$ode <- function(y, times, func, parms, method = "lsoda", ...) {
  if (missing(parms)) untranslatable("needs `parms`")
  solution_table(y, times, func, parms, if (is.null(method)) "lsoda" else method, list(...))
}

solver_shims$ode.1D <- function(y, times, func, parms, nspec = NULL, dimens = NULL,
                                method = "lsoda", names = NULL, bandwidth = 1, ...) {
  if (missing(parms)) untranslatable("needs `parms`")
  if (is.null(method)) method <- "lsoda"
  numbering <- layered_numbering(length(y), nspec, dimens, method)
  out <- solution_table(y, times, func, parms, method, list(...), numbering)
  structure(out, nspec = not_a_number, dimens = not_a_number, ynames = not_a_number)
}

#' The state that each number stands for, in the events and the tolerances of `ode.1D()`
#'
#' For a method with a banded Jacobian, deSolve numbers the states layer by layer, though `y` and
#' the result list them species by species.
#'
#' @param size Count of the states.
#' @param nspec,dimens,method The arguments of those names.
#' @noRd
layered_numbering <- function(size, nspec, dimens, method) {
  if (!is.character(method) || method %in% unbanded_methods) {
    return(seq_len(size))
  }
  c(matrix(seq_len(size), if (is.null(nspec)) size / dimens else nspec, byrow = TRUE))
}

unbanded_methods <- c("lsodes", "euler", "rk4", "ode23", "ode45", "adams")

# A solver that is called by name takes its options by position too, which these do not follow.
named_solvers <- c("lsoda", "lsodar", "lsode", "lsodes", "vode", "radau", "daspk", "rk4", "euler")
solver_shims[named_solvers] <- lapply(
  named_solvers,
  function(method) {
    eval(bquote(function(y, times, func, parms, ...) {
      if (missing(func) || missing(parms)) untranslatable("needs `func` and `parms`")
      solution_table(y, times, func, parms, .(method), list(...))
    }), topenv())
  }
)

#' deSolve's result
#'
#' @inheritParams ode
#' @param dots List of the solver's options and of further arguments to `func`.
#' @param numbering Integer vector: the state that each number in an option stands for.
#' @noRd
solution_table <- function(y, times, func, parms, method, dots, numbering = seq_along(y)) {
  if (!is.function(func)) untranslatable("has a model that is compiled already")
  if (!is.numeric(times)) untranslatable("has `times` that are not numeric, which deSolve refuses")
  if (!is.numeric(y)) untranslatable("has a `y` that is not numeric, which deSolve refuses")
  sorted <- sorted_dots(method, names(dots), length(dots))
  if (!is.null(sorted$problem)) untranslatable(sorted$problem)
  options <- dots[sorted$is_option]
  labels <- if (!isFALSE(options[["ynames"]])) names(y)
  model <- function(time, state) {
    do.call(func, c(list(time, stats::setNames(state, labels), parms), dots[!sorted$is_option]))
  }
  derivatives <- function(time, state) as.double(model(time, state)[[1]])
  times <- as.double(times)
  start <- as.double(y)
  first <- model(times[[1]], start)
  stopifnot(is.list(first), length(first[[1]]) == length(start), length(times) > 1)
  states <- if (sorted$is_fixed) {
    fixed_step_states(derivatives, start, times, method)
  } else {
    adaptive_states(derivatives, start, times, options, names(y), numbering)
  }
  extra <- unlist(first[-1])
  extras <- if (length(extra)) matrix(0, length(times), length(extra))
  for (row in seq_len(if (length(extra)) length(times) else 0)) {
    extras[row, ] <- unlist(model(times[[row]], states[row, ])[-1], use.names = FALSE)
  }
  structure(
    c(times, as.double(states), as.double(extras)),
    dim = c(length(times), 1L + length(start) + length(extra)),
    dimnames = list(NULL, column_labels(names(y), length(start), names(extra), length(extra))),
    istate = not_a_number, rstate = not_a_number, lengthvar = not_a_number, type = not_a_number,
    run_info = not_a_number, class = c("deSolve", "matrix")
  )
}

# Stands for an attribute that only deSolve has, so that reading it keeps a function in R.
not_a_number <- function() untranslatable("reads what only deSolve knows of a solve")

#' @param states,extras Character vectors of names, or `NULL`.
#' @param size,count Counts of the states and of the further values.
#' @noRd
column_labels <- function(states, size, extras, count) {
  if (is.null(states)) states <- seq_len(size)
  c("time", states, if (is.null(extras)) size + seq_len(count) else extras)
}

#' Which dots `is_option`, and whether the method `is_fixed`; or else the `problem`
#'
#' @param method Any object: the argument.
#' @param given Character vector of the dots' names, or `NULL`.
#' @param count Count of the dots.
#' @noRd
sorted_dots <- function(method, given, count) {
  solvers <- c(native_solvers, daspk = "daspk")
  if (!is.character(method) || length(method) != 1 || !method %in% names(solvers)) {
    return(list(problem = "has a method that has no native form"))
  }
  if (length(given) < count || !all(nzchar(given))) {
    return(list(problem = "has an option without a name"))
  }
  is_fixed <- method %in% c("euler", "rk4")
  known <- names(formals(getExportedValue("deSolve", solvers[[method]])))
  is_option <- !is.na(charmatch(given, c(known, "restructure")))
  # Our solver differentiates the derivatives, and so has no use for a Jacobian.
  followed <- if (is_fixed) c("rtol", "atol", "ynames") else c(native_options, "jacfunc")
  foreign <- given[is_option & !given %in% followed]
  if (length(foreign)) {
    return(list(problem = sprintf("has an option, `%s`, that has no native form", foreign[1])))
  }
  list(is_option = is_option, is_fixed = is_fixed)
}

#' The states at each time, a row for each, by one step from each time to the next
#'
#' @param derivatives Function of the time and the state.
#' @param state,times Numeric vectors.
#' @param method String: `"euler"` or `"rk4"`.
#' @noRd
fixed_step_states <- function(derivatives, state, times, method) {
  steps <- diff(times)
  stopifnot(steps > 0)
  states <- matrix(0, length(times), length(state))
  states[1, ] <- state
  for (row in seq_along(steps)) {
    time <- times[[row]]
    step <- steps[[row]]
    slope <- derivatives(time, state)
    if (method == "rk4") {
      second <- derivatives(time + step / 2, state + step / 2 * slope)
      third <- derivatives(time + step / 2, state + step / 2 * second)
      slope <- (slope + derivatives(time + step, state + step * third)) / 6 + (second + third) / 3
    }
    state <- state + step * slope
    states[row + 1, ] <- state
  }
  stopifnot(is.finite(states))
  states
}

#' As `fixed_step_states()`, to the tolerances, and with a new solve after each event
#'
#' @inheritParams fixed_step_states
#' @param options List of deSolve's options.
#' @param labels Character vector of the states' names, or `NULL`.
#' @inheritParams solution_table
#' @noRd
adaptive_states <- function(derivatives, state, times, options, labels, numbering) {
  option <- function(name, default) if (is.null(options[[name]])) default else options[[name]]
  stopifnot(option("tcrit", Inf) >= times[[length(times)]])
  rtol <- rep_len(option("rtol", 1e-6), length(state))[order(numbering)]
  atol <- rep_len(option("atol", 1e-6), length(state))[order(numbering)]
  most <- option("maxsteps", 5000)
  solve <- function(state, times, longest) {
    solve_equations(derivatives, state, times, rtol, atol, longest, most)
  }
  if (is.null(options[["events"]])) {
    return(matrix(solve(state, times, options[["hmax"]]), length(times)))
  }
  longest <- option("hmax", max(diff(times)))
  states_with_events(function(state, times) solve(state, times, longest), state, times,
                     options[["events"]], labels, numbering)
}

solver_shims$modCost <- cost_shim

# These read constant arguments, and so are run by R.
planning_shims <- list(
  sorted_dots = function(...) untranslatable("has a method that depends on the parameters"),
  layered_numbering = function(...) untranslatable("has a count of species that is not constant"),
  planned_events = function(...) untranslatable("has events at times that are not constant"),
  observed_part = function(...) untranslatable("has observations that are not constant")
)

# These are inlined as shims are, so that their reasons reach the user.
solver_shims[c("solution_table", "adaptive_states", "states_with_events")] <-
  list(solution_table, adaptive_states, states_with_events)

#' Which solver a density uses, by `options(ironwalk.solver = )`
#'
#' @param default String: the solver if the option is not set.
#' @noRd
chosen_solver <- function(default) {
  solver <- getOption("ironwalk.solver", default)
  if (!identical(solver, "native") && !identical(solver, "deSolve")) {
    refuse("options(ironwalk.solver)", "must be \"native\" or \"deSolve\", not %s",
           describe_value(solver))
  }
  solver
}

# Stands for `solve_equations()` where the solver is deSolve.
leave_to_desolve <- function(...) {
  untranslatable(paste(
    "is solved by deSolve; `options(ironwalk.solver = \"native\")` is much faster, and meets the",
    "same tolerances, but does not give the same digits"
  ))
}
