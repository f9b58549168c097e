# mcmc and MCMCpack drop the names of the start, and we pass them on. Some functions that were
# written for those packages work only without them: `c(beta = p[1])` is then named `beta.b`.

#' Run with the names of the start, or without them if the function needs that
#'
#' @param user List from `user_function()`.
#' @param run Function of such a list. If the start is unusable, its error has no `partial`.
#' @noRd
with_usable_names <- function(user, run) {
  if (is.null(user$names)) {
    return(run(user))
  }
  bare <- function() user_function(user$f, unname(user$at), user$args, user$name, user$rejected)
  if (is_misled_by_names(user)) {
    return(run(bare()))
  }
  seed <- globalenv()$.Random.seed
  tryCatch(run(user), error = function(error) {
    if (!is.null(error$partial) || !works_only_unnamed(user)) stop(error)
    swap_seed(seed)
    run(bare())
  })
}

#' @inheritParams usable_value
#' @noRd
works_only_unnamed <- function(user) {
  is.null(usable_value(user, user$at)) && !is.null(usable_value(user, unname(user$at)))
}

#' A function's value if that is finite, and otherwise `NULL`
#'
#' @param user List from `user_function()`.
#' @param x Numeric vector: the first argument.
#' @noRd
usable_value <- function(user, x) {
  value <- tryCatch(without_trace(call_user_function(user, x)), error = function(error) NULL)
  if (is.numeric(value) && length(value) && all(is.finite(value))) as.vector(value)
}

#' Whether a function renames its parameters, and then reads other variables in their place
#'
#' Both ways give a number then. The right one is that which more of the parameters change.
#'
#' @inheritParams usable_value
#' @noRd
is_misled_by_names <- function(user) {
  if (!may_rename(user$f)) {
    return(FALSE)
  }
  starts <- list(named = user$at, bare = unname(user$at))
  values <- lapply(starts, usable_value, user = user)
  if (is.null(values$bare) || is.null(values$named) || identical(values$bare, values$named)) {
    return(FALSE)
  }
  influential <- function(at, value) {
    moved <- at + 0.01 * pmax(abs(at), 0.01)
    changes <- function(i) !identical(usable_value(user, replace(at, i, moved[i])), value)
    sum(vapply(seq_along(at), changes, NA))
  }
  influential(starts$bare, values$bare) > influential(starts$named, values$named)
}

#' @param f Function.
#' @noRd
may_rename <- function(f) {
  for (survey in surveys_reached(f)) {
    if (is.null(survey$gives_names)) survey$gives_names <- gives_names(survey$code)
    if (survey$gives_names) return(TRUE)
  }
  FALSE
}

#' Whether some code has a call such as `c(name = value)`, in which the value's own name counts
#'
#' @param code A call, or any other part of a function's body.
#' @noRd
gives_names <- function(code) {
  if (!is.call(code) || !any(c("c", "unlist") %in% all.names(code))) {
    return(FALSE)
  }
  parts <- as.list(code)
  joins <- identical(parts[[1]], quote(c)) && any(nzchar(names(parts)))
  joins || identical(parts[[1]], quote(unlist)) || any(vapply(parts, gives_names, NA))
}
