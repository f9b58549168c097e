#' The gradient of an R function
#'
#' Translates `f` as [as_native()] does, and differentiates it in reverse mode: the whole gradient
#' costs a few evaluations of `f`, however many parameters there are. Everything that translates
#' has a gradient, loops and branches included, except a differential equation that switches on its
#' state or on a parameter.
#'
#' Derivatives are exact but for rounding. The exceptions are those in the shapes or degrees of
#' freedom of `pgamma`, `pchisq`, `pbeta`, `pt`, `pf` and `pnbinom`, and that of `trigamma`, which
#' are central differences, good to about 8 digits; and those through a differential equation,
#' which are only as good as its tolerances allow, and for a sensitive system much worse than the
#' solution itself.
#'
#' The gradient is that of the branch that is taken. A comparison, a rounding, an index and the
#' count of a discrete distribution contribute nothing. At a kink, such as that of `abs` or `max`,
#' it lies between the slopes on either side. Where `f` is infinite it means nothing.
#'
#' At a point that only R can evaluate, the result calls `f`, which gives its warning or its error,
#' and takes central differences of it. So it does for any element that does not come out finite.
#'
#' @inheritParams as_native
#' @param f Function whose first argument has the form of `at`, and whose value is one number.
#' @return A function of one argument, as for [as_native()]. Its value is the gradient, with the
#'   names and dimensions of `at`. For [parameters()] it is a list of the derivatives in each
#'   element, on the natural scale and without regard to any constraint.
#' @seealso [native-densities] for what translates.
#' @examples
#' y <- c(4.1, 5.3, 4.8, 6.0)
#' cost <- function(p) -sum(dnorm(y, p[["mean"]], exp(p[["log_sd"]]), log = TRUE))
#' start <- c(mean = 0, log_sd = 0)
#' slope <- as_gradient(cost, start)
#' slope(start)
#' optim(start, cost, slope, method = "BFGS")$par
#' @export
as_gradient <- function(f, at, ...) {
  if (inherits(at, "ironwalk_parameters")) {
    as_list <- function(gradient, layout) on_elements(identity, layout)(gradient)
    return(on_parameters(as_gradient, f, at, list(...), as_list))
  }
  native_function(shaped_function(f, at, list(...)), differentiated_translation, completed_gradient)
}

#' As `checked_translation()`, for a program with a gradient
#'
#' @param user List from `user_function()`.
#' @noRd
differentiated_translation <- function(user) {
  translation <- checked_translation(user)
  if (is.null(translation$program)) {
    return(translation)
  }
  if (length(translation$program$checked) != 1) {
    refuse("f", "must return a single number, not %s", describe_value(translation$program$checked))
  }
  translation$program$pattern <- user$at
  problem <- finish(.Call(wrap__differentiate_program, translation$program$pointer))
  if (is.null(problem)) translation else list(reason = paste("the function", problem))
}

#' A gradient with the shape of `x`, and differences wherever the machine had none
#'
#' @param user List from `user_function()`.
#' @param x Numeric vector: the point.
#' @param gradient Numeric vector, or `NULL` if R must evaluate the point.
#' @param program Not used.
#' @noRd
completed_gradient <- function(user, x, gradient, program) {
  if (is.null(gradient)) {
    value <- call_user_function(user, x)
    if (length(value) != 1) {
      refuse("f", "must return a single number, not %s", describe_value(value))
    }
    gradient <- rep(NaN, length(x))
  }
  for (place in which(!is.finite(gradient))) {
    slope <- central_difference(user, x, place)
    if (is.na(gradient[place]) || is.finite(slope)) gradient[place] <- slope
  }
  attributes(gradient) <- attributes(x)
  gradient
}

#' The slope of a user's function in one parameter, or `NaN` if it stops on either side
#'
#' The step is shortened until two slopes agree or rounding takes over, since the function may vary
#' on a far smaller scale than its parameter, as it does beside a bound.
#'
#' @inheritParams completed_gradient
#' @param place Count: which parameter.
#' @noRd
central_difference <- function(user, x, place) {
  value_at <- function(moved) {
    x[place] <- moved
    tryCatch(as.double(suppressWarnings(call_user_function(user, x)))[1], error = function(e) NaN)
  }
  best <- previous <- NaN
  least_error <- Inf
  for (step in .Machine$double.eps^(1 / 3) * max(abs(x[[place]]), 1e-2) / 8^(0:11)) {
    ends <- x[[place]] + c(-step, step)
    values <- vapply(ends, value_at, 0)
    slope <- diff(values) / diff(ends)
    rounding <- .Machine$double.eps * max(abs(values)) / step
    error <- abs(slope - previous) + rounding
    if (isTRUE(error < least_error)) {
      best <- previous
      least_error <- error
    }
    if (isTRUE(least_error <= max(1e-7 * abs(best), 8 * rounding))) break
    previous <- slope
  }
  best
}
