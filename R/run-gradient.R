# The gradient of a run: the native one, or the user's own.

#' Differentiate a density, or give it the reason why there is `no_gradient`
#'
#' @param density List from `choose_backend()`.
#' @param kernel An `ironwalk_kernel`, or `NULL` if it is still to be chosen.
#' @noRd
with_native_gradient <- function(density, kernel) {
  density$no_gradient <- if (is.null(density$program)) {
    if (!isTRUE(density$partial_program$has_gradient)) {
      paste("`log_density` stays in R:", density$reason)
    }
  } else {
    sprintf("`log_density` %s", finish(.Call(wrap__differentiate_program, density$program$pointer)))
  }
  if (!length(density$no_gradient)) {
    density$no_gradient <- NULL
  } else if (isTRUE(kernel_traits(kernel$name)$needs_gradient)) {
    refuse("gradient", "must be given to `kernel_nuts()`, since %s", density$no_gradient)
  }
  density
}

#' The user's gradient, ready for the engine
#'
#' @param model List from `new_model()`.
#' @noRd
user_gradient <- function(model) {
  gradient <- model$kernel$gradient
  takes_more <- length(formals(args(gradient))) > 1
  gradient <- returning_elements(gradient, model$layout, "gradient", c("fixed", "integer"))
  model_function(model, gradient, if (takes_more) model$args else list(), "gradient")
}

#' Refuse a gradient that differences of the density contradict
#'
#' A wrong gradient would not bias the draws, but the chains would crawl.
#'
#' @inheritParams user_gradient
#' @param functions List from `model_functions()`.
#' @noRd
check_user_gradient <- function(model, functions) {
  at <- model$at
  columns <- free_columns(space_of(model))
  # A start may be a mode, a kink or a bound, where a gradient shows little. So look beside it.
  near <- near_start(model)
  moved <- function(chosen, share) near(1 + share * seq_along(columns) %in% chosen)
  point <- near(1)
  value_of <- function(user, x) {
    suppressWarnings(call_and_locate(user, stats::setNames(x, user$names)))
  }
  density <- function(x) as.vector(value_of(functions$density, x))
  value <- density(point)
  if (!isTRUE(is.finite(value))) {
    return(invisible())
  }
  given <- value_of(functions$gradient, point)
  if (!is.numeric(given) || length(given) != length(at) || !all(is.finite(given))) {
    refuse("gradient", "must return a finite number for each of the %d parameters, not %s",
           length(at), describe_value(given))
  }
  # The slope along the step in some coordinates, by the difference that comes nearest to `given`.
  slope <- function(chosen) {
    step <- (moved(chosen, 0.01) - moved(chosen, -0.01)) / 0.02
    terms <- as.vector(given) * step
    found <- vapply(10^-(1:4), function(share) {
      (density(moved(chosen, share)) - density(moved(chosen, -share))) / (2 * share)
    }, 0)
    errors <- abs(found - sum(terms))
    allowed <- 0.01 * sqrt(sum(terms^2)) + 1e-11 * (1 + abs(value))
    list(is_wrong = any(is.finite(errors)) && min(errors, na.rm = TRUE) > allowed,
         slopes = c(sum(terms), found[2]) / step[columns[chosen[1]]])
  }
  # Parameters are checked in at most 25 groups, and singly only within a group that fails.
  for (group in split(seq_along(columns), (seq_along(columns) - 1) %% 25)) {
    for (j in if (slope(group)$is_wrong) group) {
      own <- slope(j)
      if (own$is_wrong) {
        refuse("gradient", "is wrong near `init`: it gives %.6g for %s, but differences give %.6g",
               own$slopes[1], parameter_names(at, "x[%d]")[columns[j]], own$slopes[2])
      }
    }
  }
}
