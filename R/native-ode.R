# Shims, as in native-shims.R, of `ode()` and deSolve's solvers. The fixed-step methods are plain
# arithmetic; the adaptive ones become `solve_equations()`.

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
#' For a method with a banded Jacobian, deSolve numbers the states layer by layer, though `y` and the
#' result list them species by species.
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
solver_shims[c("lsoda", "lsodar", "lsode", "lsodes", "vode", "radau", "rk4", "euler")] <- lapply(
  c("lsoda", "lsodar", "lsode", "lsodes", "vode", "radau", "rk4", "euler"),
  function(method) {
    eval(bquote(function(y, times, func, parms, ...) {
      if (missing(parms)) untranslatable("needs `parms`")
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
  if (!is.character(method) || length(method) != 1 || !method %in% names(native_solvers)) {
    return(list(problem = "has a method that has no native form"))
  }
  if (length(given) < count || !all(nzchar(given))) {
    return(list(problem = "has an option without a name"))
  }
  is_fixed <- method %in% c("euler", "rk4")
  known <- names(formals(getExportedValue("deSolve", native_solvers[[method]])))
  is_option <- !is.na(charmatch(given, c(known, "restructure")))
  followed <- if (is_fixed) c("rtol", "atol", "ynames") else setdiff(native_options, "verbose")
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
  tolerance <- function(name) rep_len(option(name, 1e-6), length(state))[order(numbering)]
  solve <- function(state, times, longest) {
    matrix(nrow = length(times), solve_equations(
      derivatives, state, times, tolerance("rtol"), tolerance("atol"), longest,
      option("maxsteps", 5000)
    ))
  }
  if (is.null(options[["events"]])) {
    return(solve(state, times, options[["hmax"]]))
  }
  events <- options[["events"]][["data"]]
  if (!identical(names(options[["events"]]), "data") || !is.data.frame(events)) {
    untranslatable("has events that are not just a data frame")
  }
  stretches <- between_events(
    events[["var"]], events[["time"]], events[["method"]], labels, numbering, times
  )
  if (is.character(stretches)) untranslatable(stretches)
  pieces <- list(state)
  for (stretch in stretches) {
    for (event in stretch$events) {
      value <- events[["value"]][[event$row]]
      old <- state[[event$state]]
      state[[event$state]] <- switch(event$method, value, old + value, old * value)
    }
    piece <- solve(state, stretch$times, option("hmax", max(diff(times))))
    state <- piece[nrow(piece), ]
    pieces <- c(pieces, list(piece[-1, , drop = FALSE]))
  }
  do.call(rbind, pieces)
}

#' The `times` of each stretch without an event, and the `events` at its start; or else the problem
#'
#' @param state,at,method The columns `var`, `time` and `method` of the table of events.
#' @inheritParams adaptive_states
#' @noRd
between_events <- function(state, at, method, labels, numbering, times) {
  if (!length(state) || !is.numeric(at) || !length(method)) {
    return("has a table of events that is empty, or lacks `var`, `time` or `method`")
  }
  state <- if (is.numeric(state)) {
    numbering[match(state, seq_along(numbering))]
  } else {
    match(as.character(state), labels)
  }
  if (!is.numeric(method)) {
    method <- charmatch(as.character(method), c("replace", "add", "multiply"))
  }
  if (anyNA(state) || !all(method %in% 1:3) || !all(at %in% times) || anyDuplicated(times)) {
    return("has an event that is not at one of its times, or is of no known kind")
  }
  # deSolve warns of the first, and averages the second.
  if (is.unsorted(at) || anyDuplicated(cbind(state, at))) {
    return("has events that are out of order, or two for one state at one time")
  }
  ends <- sort(unique(c(1, match(at, times), length(times))))
  event <- function(row) list(row = row, state = state[row], method = method[row])
  Map(function(from, to) {
    list(times = times[from:to], events = lapply(which(at == times[from]), event))
  }, ends[-length(ends)], ends[-1])
}

solver_shims$modCost <- cost_shim

# These read constant arguments, and so are run by R.
planning_shims <- list(
  sorted_dots = function(...) untranslatable("has a method that depends on the parameters"),
  layered_numbering = function(...) untranslatable("has a count of species that is not constant"),
  between_events = function(...) untranslatable("has events at times that are not constant"),
  observed_part = function(...) untranslatable("has observations that are not constant")
)

# These are inlined as shims are, so that their reasons reach the user.
solver_shims[c("solution_table", "adaptive_states")] <- list(solution_table, adaptive_states)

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
