#' When a model fails during a run
#'
#' What the samplers and [modFit()] do about an error in your function, a solver that stops early,
#' and a chain that never moves.
#'
#' # Errors
#'
#' An error keeps its class and its call, however deep it was raised. Its message gains a line with
#' the parameter values, and the condition has two more fields:
#'
#' | Field | Content |
#' |---|---|
#' | `position` | The parameters. Call your function on them to debug it |
#' | `partial` | The result so far, of the usual class; `NULL` if there is nothing to keep |
#'
#' [resume()] continues the `partial` of [ironwalk()] or [modMCMC()], and [metrop()],
#' [morph.metrop()] and [temper()] each continue their own. That of [modFit()] is the best point so
#' far, with no Hessian. An error in [sensRange()], [modCRL()], [sensFun()] or [pseudoOptim()] has
#' only the `position`.
#'
#' # Failed solves
#'
#' A solver that gives up returns fewer rows, and so fewer residuals and a smaller cost. A point is
#' therefore rejected if [modCost()] skips more observations there than at the start, whatever your
#' function makes of the cost; and by [modMCMC()] and [modFit()] if it has fewer residuals than the
#' start. A start at which the solver gives up before the last observation is an error.
#'
#' Where a density solves its equation natively (see [native-densities]), a failed solve is a
#' rejected point if the density needs the rows that were lost. A solution that grows without bound
#' is rejected at once. After any other failure deSolve has a try: its value counts if it gets
#' through, and so does its error, and the point is rejected if it gives up too.
#'
#' The messages and warnings of deSolve's solvers are not shown during a run. One warning at the
#' end, of class `ironwalk_failed_solves`, counts them and the rejected points. A rejection is right
#' only if the model cannot hold there. If it can, raise `maxsteps` or use a stiff method.
#'
#' # Chains that never move
#'
#' A drop-in that accepts nothing in 1000 iterations or more gives a warning.
#'
#' @examples
#' fragile <- function(p) if (p[["rate"]] > 3) stop("too fast") else p[["rate"]]^2
#' set.seed(1)
#' error <- tryCatch(modMCMC(fragile, c(rate = 0), jump = 0.5), error = identity)
#' error$position
#' nrow(error$partial$pars)
#' @name failures
NULL

#' The result of a sampler's Rust routine, or an error with the point and the result so far
#'
#' @param routine Code that calls the routine.
#' @param names Character vector of parameter names, or `NULL`.
#' @param shape Function that turns the routine's value into a result, or `NULL` to keep none.
#'   It also takes over from a routine whose value is `unfinished`, whatever error that met.
#' @noRd
finish_run <- function(routine, names = NULL, shape = NULL) {
  outcome <- NULL
  failure <- tryCatch({
    outcome <- routine
    finish(outcome, names)
    NULL
  }, error = identity)
  if (is.null(failure) || (is.list(outcome$value) && isTRUE(outcome$value[["unfinished"]]))) {
    return(if (is.null(shape)) outcome$value else shape(outcome$value))
  }
  failed <- outcome$failed_call
  if (!is.null(failed)) {
    if (length(names) == length(failed$position)) names(failed$position) <- names
    failure <- locate_error(failure, failed$name, failed$position)
  }
  failure$partial <- if (!is.null(shape) && !is.null(outcome$value)) shape(outcome$value)
  stop(failure)
}

#' An error from a user's function, with the parameters in its message and as its `position`
#'
#' @param error A condition.
#' @param name String: the argument that the function was given as.
#' @param position Numeric vector, perhaps named.
#' @noRd
locate_error <- function(error, name, position) {
  where <- sprintf("`%s` was called with %s.", name, format_position(position))
  error$message <- paste(c(error$message, where), collapse = "\n")
  error$position <- position
  error
}

#' Call a user's function from R, as `call_user_function()` does, and locate its error
#'
#' @param user List from `user_function()`.
#' @param x Numeric vector: the first argument, names and all.
#' @noRd
call_and_locate <- function(user, x) {
  withCallingHandlers(
    call_user_function(user, x),
    error = function(error) stop(locate_error(error, user$name, numbers_in(x)))
  )
}

#' @param x Vector or list of parameters.
#' @noRd
numbers_in <- function(x) if (is.numeric(x)) x else unlist(Filter(is.numeric, as.list(x)))

# A chain that accepts one proposal in 200 stays put for this long less than once in a hundred runs.
stuck_iterations <- 1000

#' Warn of a long chain that never moved
#'
#' @param accepted,iterations Counts.
#' @param argument String: the argument that sets the size of a step.
#' @noRd
warn_if_stuck <- function(accepted, iterations, argument) {
  if (accepted == 0 && iterations >= stuck_iterations) {
    warn(sprintf(paste(
      "None of the proposals of %s iterations was accepted, so every draw is the start.",
      "The steps are probably far too long: make `%s` smaller."
    ), format_count(iterations), argument))
  }
}

#' The first rows of a vector, a matrix or an array. The whole is not copied.
#'
#' @param x Vector, matrix or array.
#' @param rows Count.
#' @noRd
first_rows <- function(x, rows) {
  if (NROW(x) == rows) x else utils::head(x, rows, keepnums = FALSE)
}
