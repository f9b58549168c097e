# The gradient of a run: the native one, or the user's own.

#' Differentiate a density, or give it the reason why there is `no_gradient`
#'
#' @param density List from `choose_backend()`.
#' @param kernel An `ironwalk_kernel`, or `NULL` if it is still to be chosen.
#' @noRd
with_native_gradient <- function(density, kernel) {
  density$no_gradient <- if (is.null(density$program)) {
    paste("`log_density` stays in R:", density$reason)
  } else {
    sprintf("`log_density` %s", finish(.Call(wrap__differentiate_program, density$program$pointer)))
  }
  if (!length(density$no_gradient)) {
    density$no_gradient <- NULL
  } else if (identical(kernel$name, "nuts")) {
    refuse("gradient", "must be given to `kernel_nuts()`, since %s", density$no_gradient)
  }
  density
}

#' The user's gradient, ready for the engine
#'
#' @param model List that `ironwalk()` made.
#' @noRd
user_gradient <- function(model) {
  gradient <- model$kernel$gradient
  takes_more <- length(formals(args(gradient))) > 1
  user_function(gradient, model$at, if (takes_more) model$args else list(), "gradient")
}

#' Refuse a gradient that differences of the density contradict
#'
#' A wrong gradient would not bias the draws, but the chains would crawl.
#'
#' @param functions List from `model_functions()`.
#' @param lower,upper Numeric vectors: the bounds.
#' @noRd
check_user_gradient <- function(functions, lower, upper) {
  at <- functions$density$at
  # A start may be a mode, a kink or a bound, where a gradient shows little. So look beside it.
  inward <- ifelse(upper - at >= at - lower, 1, -1)
  reach <- pmin(ifelse(at == 0, 1, abs(at)), pmax(upper - at, at - lower))
  step <- 0.01 * reach * inward * (1 + sin(seq_along(at)) / 2)
  point <- at + step
  density <- function(x) suppressWarnings(as.vector(call_and_locate(functions$density, x)))
  value <- density(point)
  if (!isTRUE(is.finite(value))) {
    return(invisible())
  }
  given <- suppressWarnings(call_and_locate(functions$gradient, point))
  if (!is.numeric(given) || length(given) != length(at) || !all(is.finite(given))) {
    refuse("gradient", "must return a finite number for each of the %d parameters, not %s",
           length(at), describe_value(given))
  }
  # The slope along the step in some parameters, by the difference that comes nearest to `given`.
  slope <- function(chosen) {
    terms <- (as.vector(given) * step)[chosen]
    found <- vapply(10^-(1:4), function(share) {
      move <- replace(0 * step, chosen, share * step[chosen])
      (density(point + move) - density(point - move)) / (2 * share)
    }, 0)
    errors <- abs(found - sum(terms))
    allowed <- 0.01 * sqrt(sum(terms^2)) + 1e-11 * (1 + abs(value))
    list(is_wrong = any(is.finite(errors)) && min(errors, na.rm = TRUE) > allowed, found = found[2])
  }
  # Parameters are checked in at most 25 groups, and singly only within a group that fails.
  for (group in split(seq_along(at), (seq_along(at) - 1) %% 25)) {
    for (j in if (slope(group)$is_wrong) group) {
      own <- slope(j)
      if (own$is_wrong) {
        refuse("gradient", "is wrong near `init`: it gives %.6g for %s, but differences give %.6g",
               given[j], parameter_names(at, "x[%d]")[j], own$found / step[j])
      }
    }
  }
}
