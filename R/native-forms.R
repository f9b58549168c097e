# The forms that shims are written with. The translator has its own meaning for each; these
# definitions say what they do to values.

#' The value of `first`, or of `second` if `first` does not translate
#' @param first,second Expressions with the same value, but for what is known of its labels.
#' @noRd
first_translatable <- function(first, second) first

#' `x`, with its names or dimnames marked as not known, so that any use of them is refused
#' @param x Vector, array or list.
#' @noRd
forget_labels <- function(x) x

#' Refuse to translate
#' @param problem String that completes a sentence about the user's call.
#' @noRd
untranslatable <- function(problem) stop(problem)

#' Whether to translate `count` values like `first` as a real loop
#' @param count Count.
#' @param first Expression.
#' @noRd
is_worth_a_loop <- function(count, first) FALSE

#' @param x,y,at Numeric vectors.
#' @param settings Numeric vector: `yleft`, `yright` and `f` of [approx()].
#' @param in_steps Logical.
#' @noRd
interpolate <- function(x, y, at, settings, in_steps) {
  method <- if (in_steps) "constant" else "linear"
  stats::approx(x, y, at, method, yleft = settings[1], yright = settings[2], f = settings[3])$y
}

#' @param x Symmetric matrix.
#' @noRd
symmetric_eigenvalues <- function(x) eigen(x, symmetric = TRUE, only.values = TRUE)$values

#' A function whose value depends on the signs of these is refused
#' @param x Symmetric matrix.
#' @noRd
symmetric_eigenvectors <- function(x) eigen(x, symmetric = TRUE)$vectors

#' The states of differential equations at each time, one state after another
#' @param derivatives Function of the time and the state.
#' @param y,times,rtol,atol,hmax,maxsteps As for [deSolve::lsoda()].
#' @noRd
solve_equations <- function(derivatives, y, times, rtol, atol, hmax, maxsteps) {
  model <- function(time, state, parms) list(derivatives(time, state))
  c(deSolve::lsoda(y, times, model, NULL, rtol, atol, hmax = hmax, maxsteps = maxsteps)[, -1])
}

#' A list whose `NULL` items can be passed on, but whose use is refused
#' @param x List.
#' @noRd
forget_nulls <- function(x) x

#' Whether a value is the same at every point
#' @param x Any object.
#' @noRd
is_constant <- function(x) TRUE

#' The value of a call that R makes once, with its arguments as they are written
#' @param f Function that has no effects.
#' @param ... Constants.
#' @noRd
computed_by_r <- function(f, ...) f(...)

#' The value of a function that only moves the numbers of its arguments, which R runs on tracers
#' @param f Function.
#' @param ... Any values.
#' @noRd
on_tracers <- function(f, ...) f(...)

#' For each of a shim's own arguments, its `code` and a function `among`
#'
#' `among` is `evaluate_among()`, in the environment where the argument was written.
#' @param ... The shim's dots, or one of its formals.
#' @noRd
arguments_as_code <- function(...) untranslatable("is called outside the translator")

#' @param .code Expression.
#' @param .columns List of variables that hide any others.
#' @noRd
evaluate_among <- function(.code, .columns) eval(.code, .columns)

#' A list with its own names and the other attributes of a data frame
#' @param columns List.
#' @param frame Data frame, or `NULL` for a plain list.
#' @param has_its_rows Flag. If it is `FALSE`, the row names are not known.
#' @noRd
like_frame <- function(columns, frame, has_its_rows) {
  `attributes<-`(columns, replace(as.list(attributes(frame)), "names", list(names(columns))))
}

#' 0, as a number that depends on the parameters
#' @noRd
varying_zero <- function() 0

#' A value that can only be passed on, or given to `proxy_parts()`: see native-proxies.R
#' @param parts List.
#' @noRd
as_proxy <- function(parts) structure(parts, class = "ironwalk_proxy")

#' The parts of a proxy, or `NULL` for any other value
#' @param x Any object.
#' @noRd
proxy_parts <- function(x) if (inherits(x, "ironwalk_proxy")) unclass(x)

#' A proxy
#'
#' @param method Function of the name of one of R's functions, that function, and a list of its
#'   arguments. It gives the value of that call, or `NULL` to have it made on the plain numbers.
#' @param numbers Function that gives the plain numbers, or stops or refuses if there are none.
#' @param ... Further parts, for the method's own use.
#' @noRd
new_proxy <- function(method, numbers, ...) as_proxy(list(method = method, numbers = numbers, ...))

#' @param x Any object.
#' @noRd
is_proxy <- function(x) !is.null(proxy_parts(x))

#' The plain numbers of a proxy; or any other value as it is
#'
#' @inheritParams is_proxy
#' @noRd
resolved <- function(x) if (is_proxy(x)) proxy_parts(x)$numbers() else x
