# Calling the Rust engine, and raising the conditions that it returns.

#' Return the value of a Rust routine, or raise what stopped it
#'
#' @param outcome List that the routine returned.
#' @param names Character vector of parameter names, or `NULL`.
#' @noRd
finish <- function(outcome, names = NULL) {
  if (!is.null(outcome$jump)) {
    unbind_seed()
    .External(continue_unwind, outcome$jump)
  }
  if (!is.null(outcome$problem)) {
    stop(problem_condition(outcome$problem, names))
  }
  outcome$value
}

#' The error for a problem that Rust reported
#'
#' @param problem List with `message` and, if a point is to blame, `position` and `iteration`.
#' @param names Character vector of parameter names, or `NULL`.
#' @noRd
problem_condition <- function(problem, names = NULL) {
  if (is.null(problem$position)) {
    return(errorCondition(problem$message, class = "ironwalk_error"))
  }
  position <- problem$position
  if (length(names) == length(position)) names(position) <- names
  when <- if (problem$iteration == 0) "the start" else sprintf("iteration %.0f", problem$iteration)
  errorCondition(
    sprintf("%s at %s, where %s.", problem$message, when, format_position(position)),
    class = "ironwalk_error", position = position, iteration = problem$iteration
  )
}

#' @param user List from `user_function()`.
#' @param x Numeric vector: the first argument, names and all.
#' @noRd
call_user_function <- function(user, x) {
  call <- user$call
  call[[2]] <- x
  eval(call, user$scope)
}

#' R's value of what a program is checked against, or `NULL` if it stops
#'
#' @param code Expression.
#' @param on_error Function of an error, which gives the value in its place.
#' @noRd
value_in_r <- function(code, on_error = function(error) NULL) {
  # Compiling the function to byte code would cost more than many a native run.
  level <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(level))
  tryCatch(suppressWarnings(code), error = on_error)
}
