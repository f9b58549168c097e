# Calling the Rust engine: the user's functions on the way in, conditions on the way out.

#' Prepare a user's function to be called from Rust
#'
#' @param f Function whose first argument is the parameter vector.
#' @param at Numeric vector: a typical first argument. Its names are given to every argument.
#' @param args List of further arguments to `f`.
#' @param name String: the argument that `f` was given as, for messages.
#' @param rejected Number: the value that stands for a point at which `f` loses observations to a
#'   failed solve, or `NULL` if its value stands.
#' @return A list. `choose_backend()` adds its native `program` or the `reason` for having none.
#' @noRd
user_function <- function(f, at, args = list(), name = "f", rejected = NULL) {
  if (length(args)) {
    scope <- do.call(function(...) environment(), args, quote = TRUE)
    parent.env(scope) <- baseenv()
    call <- call(name, NULL, quote(...))
  } else {
    scope <- new.env(FALSE, baseenv())
    call <- call(name, NULL)
  }
  scope[[name]] <- f
  at <- `names<-`(as.double(at), names(at))
  user <- list(
    f = f, at = at, args = args, name = name, names = names(at), call = call, scope = scope,
    rejected = rejected, on_reset = function(seed) isolate_generator(user, seed),
    on_stalled = function() rejecting_scope(user),
    on_skipped = function(count) if (!is.null(rejected) && loses_observations(user, count)) rejected
  )
  user
}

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

#' Parameter values by name, for a message
#'
#' @param position Numeric vector, perhaps named.
#' @param most Count: the most values to show.
#' @noRd
format_position <- function(position, most = 30) {
  values <- paste(parameter_names(position, "x[%d]"), "=", signif(position, 7))
  toString(c(utils::head(values, most), if (length(values) > most) "..."))
}

#' A name for every parameter
#'
#' @param x Vector, perhaps with some or all elements named.
#' @param pattern String: a `sprintf()` format that names an element by its position.
#' @noRd
parameter_names <- function(x, pattern) {
  labels <- if (is.null(names(x))) character(length(x)) else names(x)
  unnamed <- is.na(labels) | !nzchar(labels)
  labels[unnamed] <- sprintf(pattern, which(unnamed))
  labels
}
