# Solving a user's differential equations more tightly than the user asked. Level 0 is the user's
# own settings, and each level is 1,000 times tighter than the one before. docs/audit.md has the
# table.

# A run is sampled at this level at most, so that the next can still check it.
tightest_run <- 2

#' The solver's settings at a level
#'
#' @param level Count, from 1.
#' @param given List of the user's `rtol`, `atol`, `hmax` and `maxsteps`.
#' @param y,times Numeric vectors of the first state and the output times; `NULL` if not known.
#' @param is_forced Flag: may the derivatives have a pulse in time that the solver cannot see?
#' @noRd
tight_settings <- function(level, given, y, times, is_forced = FALSE) {
  factor <- 1e-3^level
  # Rounding keeps a solver from meeting a relative tolerance below this.
  rtol <- pmax(given$rtol * factor, pmin(given$rtol, 1e-13))
  # A state may fall far below its start, and one that starts at 0 has no size of its own.
  size <- abs(as.vector(y))
  size <- if (any(size > 0)) pmax(size, min(size[size > 0]), 1e-12 * max(size)) else 1
  atol <- pmin(given$atol * factor, pmax(rtol, 1e-13) * size * factor)
  hmax <- given$hmax
  steps <- 0
  if (length(times) > 1) {
    gap <- max(abs(diff(times)))
    hmax <- min(hmax[hmax > 0], gap) / 4^level
    if (is_forced) hmax <- min(hmax, diff(range(times)) / (125 * 8^level))
    steps <- ceiling(4 * gap / hmax)
  }
  maxsteps <- min(given$maxsteps * 4^level + steps, .Machine$integer.max / max(length(times), 1))
  list(rtol = rtol, atol = atol, hmax = hmax, maxsteps = floor(maxsteps))
}

#' A user's function whose solves are at a level, in R and in its translation
#'
#' @param user List from `user_function()`.
#' @param level Count, or `NULL` for 0.
#' @return Such a list, with its `level` and the `original`.
#' @noRd
tightened <- function(user, level) {
  if (is.null(level) || level == 0) {
    return(user)
  }
  reach <- reach_of(user)
  seen <- new.env()
  copy <- with_replacements(user, reach, reach$solvers, function(f, label) {
    tightened_solver(f, level, seen)
  })
  c(copy, list(level = level, original = user))
}

#' @inheritParams tightened
#' @noRd
level_of <- function(user) if (is.null(user$level)) 0 else user$level

#' @inheritParams tightened
#' @noRd
original_of <- function(user) if (is.null(user$original)) user else user$original

#' @inheritParams tightened
#' @noRd
reach_of <- function(user) reachable(c(list(user$f), user$args), is_thorough = TRUE)

#' What stands in for a solver, or `NULL` for any other function
#'
#' @param f Closure.
#' @param level Count.
#' @param seen Environment, in which a call notes that it `has_solved`, that its equations may be
#'   forced in time (`is_forced`), or that it `has_fixed_steps`.
#' @noRd
tightened_solver <- function(f, level, seen) {
  name <- solver_name(f)
  if (is.null(name) || name == "runsteady") {
    return(NULL)
  }
  # A solver's warnings are known by the name in their call.
  scope <- list2env(stats::setNames(list(f), name), parent = baseenv())
  function(...) {
    args <- list(...)
    # One solver may be the `method` of another, which has the settings already.
    if (isTRUE(seen$is_solving)) {
      return(f(...))
    }
    args <- match_arguments(f, args)
    solve <- function(settings) {
      args[names(settings)] <- settings
      do.call(name, args, quote = TRUE, envir = scope)
    }
    if (has_fixed_steps(name, args[["method"]])) {
      seen$has_fixed_steps <- TRUE
      return(solve(list()))
    }
    is_forced <- reads_time(args[["func"]])
    seen$is_forced <- is_forced || isTRUE(seen$is_forced)
    seen$has_solved <- seen$is_solving <- TRUE
    on.exit(seen$is_solving <- FALSE)
    if (level == 0) solve(list()) else solve_tightly(solve, args, name, level, is_forced)
  }
}

#' Solve at a level, or as tightly as the solver can
#'
#' Across a jump in the derivatives, no step that rounding allows may meet a tiny `atol`.
#'
#' @param solve Function of a list of settings.
#' @param args List of the solver's arguments, by name.
#' @param name String: the solver's.
#' @inheritParams tight_settings
#' @noRd
solve_tightly <- function(solve, args, name, level, is_forced) {
  given <- list(rtol = 1e-6, atol = 1e-6, hmax = NULL, maxsteps = 5000)
  chosen <- intersect(names(given), names(args))
  given[chosen] <- args[chosen]
  at_level <- function(level) tight_settings(level, given, args[["y"]], args[["times"]], is_forced)
  settings <- at_level(level)
  if (!is.null(args[["hmin"]])) settings$hmin <- 0
  if (!is.null(args[["hini"]])) settings$hini <- min(args[["hini"]], settings$hmax)
  for (tolerances in lapply(level:1, at_level)) {
    settings[c("rtol", "atol")] <- tolerances[c("rtol", "atol")]
    # These solvers may put the states in another order.
    if (startsWith(name, "ode.")) settings$atol <- min(settings$atol)
    solution <- unless_given_up(solve(settings))
    if (!is.null(solution)) return(solution)
  }
  settings$atol <- given$atol * 1e-3
  solve(settings)
}

#' A solution, or `NULL` if the solver fails. Nothing of what the solver says is shown or counted.
#'
#' @param code Code that calls a solver.
#' @noRd
unless_given_up <- function(code) {
  outer <- current_run$log
  log <- current_run$log <- new_solver_log()
  log$console <- stdout()
  on.exit(leave_run(log, outer, NULL, FALSE))
  callCC(function(leave) {
    withCallingHandlers(
      without_solver_output(code),
      warning = function(warning) {
        if (is_giving_up(warning)) leave(NULL)
        if (is_solver_warning(warning)) tryInvokeRestart("muffleWarning")
      },
      error = function(error) leave(NULL)
    )
  })
}

#' @param name String: a solver's.
#' @param method Any object: its argument of that name.
#' @noRd
has_fixed_steps <- function(name, method) {
  if (name == "rk" && is.character(method)) method <- deSolve::rkMethod(method)
  if (typeof(method) == "closure") name <- c(solver_name(method), name)[1]
  if (is.character(method)) name <- method[1]
  if (is.list(method)) {
    return(!isTRUE(method$varstep))
  }
  !is.na(pmatch(name, c("euler", "rk4", "iteration", "euler.1D"))) && name != "rk"
}

#' Whether derivatives may depend on the time
#'
#' @param func Any object: a solver's argument of that name.
#' @noRd
reads_time <- function(func) {
  typeof(func) != "closure" ||
    any(c(names(formals(func))[1], "environment", "UseMethod") %in% all.names(body(func)))
}

#' Make a function that evaluates a user's function in R at a level, and leaves no trace
#'
#' Every evaluation has the same random numbers and the same variables, and prints nothing.
#'
#' @inheritParams tightened
#' @inheritParams with_replacements
#' @param seen Environment, as for `tightened_solver()`. It also notes whether the function
#'   `would_write`, which ends the evaluation, and the `seed` that the evaluation left.
#' @return A function of a point and of a flag, `must_finish`. It gives `NULL` after an error, or
#'   if a solver that must finish gives up.
#' @noRd
tight_evaluator <- function(user, level, reach = reach_of(user), seen = new.env()) {
  on_write <- function() {
    seen$would_write <- TRUE
    invokeRestart("ironwalk_abandon")
  }
  labels <- c(reach$solvers, writer_labels(reach))
  copy <- with_replacements(user, reach, labels, function(f, label) {
    solver <- tightened_solver(f, level, seen)
    if (is.null(solver)) blocked_writer(f, label, on_write) else solver
  })
  function(point, must_finish = TRUE) {
    # Compiling the copies to byte code would cost more than their few calls.
    jit <- compiler::enableJIT(0)
    on.exit(compiler::enableJIT(jit))
    keep_generator()
    keep_variables(reach)
    use_seed(1)
    on_warning <- function(warning) {
      if (must_finish && is_giving_up(warning)) invokeRestart("ironwalk_abandon")
      tryInvokeRestart("muffleWarning")
    }
    utils::capture.output(value <- hiding_solves(list(copy), withRestarts(
      ironwalk_abandon = function() NULL,
      withCallingHandlers(
        tryCatch(counting_skipped(call_user_function(copy, point))$value, error = function(e) NULL),
        warning = on_warning, message = function(message) tryInvokeRestart("muffleMessage")
      )
    )))
    seen$seed <- globalenv()$.Random.seed
    value
  }
}
