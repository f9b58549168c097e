#' Run an R function natively
#'
#' Translates `f` as the samplers do, for use anywhere else, or to find out what keeps it in R.
#'
#' The result gives `f`'s value, to about 12 digits. At a point where `f` would warn or
#' stop, it calls `f`. If a variable that `f` reads has changed, or the result has been saved
#' and loaded, it translates `f` again. If the names or the type of `f`'s value differ between
#' points, the result is a double with the attributes that it has at `at`.
#'
#' The exceptions to those 12 digits are a differential equation, which is solved to its own `rtol`
#' and `atol`, and the Cholesky factor of a nearly singular matrix; see [native-densities].
#'
#' @param f Function whose first argument has the form of `at`, and whose value is numeric.
#' @param at Numeric vector, or a result of [parameters()]: a typical first argument. It fixes the
#'   length and the names.
#' @param ... Further arguments to `f`, which stay fixed.
#' @return A function of one argument: a numeric vector as long as `at`, or a named list with the
#'   parameters of `at`. If `f` does not translate, an error of class `ironwalk_not_native` names
#'   the expression to change; [inspect_density()] names them all.
#' @seealso [native-densities] for what translates.
#' @examples
#' y <- c(4.1, 5.3, 4.8, 6.0)
#' log_likelihood <- function(p) sum(dnorm(y, p[["mean"]], p[["sd"]], log = TRUE))
#' fast <- as_native(log_likelihood, c(mean = 5, sd = 1))
#' fast(c(mean = 4, sd = 2))
#'
#' try(as_native(function(p) optimize(function(x) (x - p)^2, c(0, 9))$minimum, 1))
#' @export
as_native <- function(f, at, ...) {
  if (inherits(at, "ironwalk_parameters")) {
    return(on_parameters(as_native, f, at, list(...), function(value, layout) value))
  }
  native_function(shaped_function(f, at, list(...)), checked_translation, completed_value)
}

#' @param user List from `user_function()`.
#' @param x Numeric vector: the point.
#' @param value Numeric vector, or `NULL` if R must evaluate the point.
#' @param program List from `translate_function()`.
#' @noRd
completed_value <- function(user, x, value, program) {
  if (is.null(value)) call_user_function(user, x) else shaped_as(value, program)
}

#' `as_native()` or `as_gradient()`, for a function of a list of parameters
#'
#' @param convert One of those two functions.
#' @inheritParams shaped_function
#' @param reshape Function of the value for a vector, and of the parameters' layout.
#' @noRd
on_parameters <- function(convert, f, at, args, reshape) {
  # A fixed parameter is one like the others here.
  layout <- lapply(unclass(at), function(value) list(kind = "bounded", value = value))
  sizes <- lengths(values_in(layout))
  elements <- function(x) {
    if (!is.list(x)) refuse("x", "must be a named list of parameters, not %s", describe_value(x))
    x <- unclass(x)[names(sizes)]
    for (name in names(sizes)[lengths(x) != sizes | !vapply(x, is.numeric, NA)]) {
      refuse("x", "must have %s for `%s`", counted(sizes[[name]], "number"), name)
    }
    as.double(unlist(x, use.names = FALSE))
  }
  flat <- on_elements(check_function(f, "f"), layout)
  converted <- do.call(convert, c(list(flat, elements(at)), args), quote = TRUE)
  function(x) reshape(converted(elements(x)), layout)
}

#' `user_function()`, with checks and with all the attributes of `at`
#'
#' @inheritParams as_native
#' @param args List: the dots.
#' @noRd
shaped_function <- function(f, at, args) {
  f <- check_function(f, "f")
  user <- user_function(f, check_position(at, "at"), check_dots(args, f, "f"))
  attributes(user$at) <- attributes(at)
  user$solver <- chosen_solver("native")
  user
}

#' An R function that runs a program, and translates it again whenever it is out of date
#'
#' @param user List from `user_function()`.
#' @param translate Function of `user`, with a value like that of `checked_translation()`.
#' @param complete Function with the arguments of `completed_value()`.
#' @noRd
native_function <- function(user, translate, complete) {
  translation <- translate(user)
  program <- translation$program
  if (is.null(program)) {
    message <- sprintf("`f` cannot run natively: %s.", translation$reason)
    stop(errorCondition(message, class = c("ironwalk_not_native", "ironwalk_error")))
  }
  layout <- attributes(user$at)
  template <- result_template(program)
  carefully <- function(x) {
    x <- as_point(x, length(user$at))
    if (is.null(attributes(x))) attributes(x) <- layout
    value <- NULL
    # Other names could give the elements another meaning.
    if (!is.null(program) && identical(attributes(x), layout)) {
      value <- run_program(program, x)
      if (isFALSE(value)) {
        program <<- translate(user)$program
        template <<- result_template(program)
        value <- if (!is.null(program)) run_program(program, x)
      }
    }
    complete(user, x, if (is.double(value)) value, program)
  }
  # The usual call takes under a microsecond, so it goes through no other closure.
  function(x) {
    value <- if (is.null(attributes(x)) || identical(attributes(x), layout)) {
      .External(call_program, program, x, template)
    }
    if (is.null(value)) carefully(x) else value
  }
}

#' A vector with the length and the attributes of the usual result, if that is a double
#'
#' @param program List from `translate_function()`, or `NULL`.
#' @noRd
result_template <- function(program) {
  if (!is.null(program$pattern)) {
    return(program$pattern)
  }
  `attributes<-`(numeric(length(program$checked)), attributes(program$checked))
}

#' @param x Any object: the argument of a native function.
#' @param size Count: the length that it must have.
#' @noRd
as_point <- function(x, size) {
  if (!is.numeric(x) || length(x) != size) {
    refuse("x", "must be numeric and of length %d, not %s", size, describe_value(x))
  }
  storage.mode(x) <- "double"
  x
}

#' @param value Numeric vector.
#' @param program List from `translate_function()`. Its `pattern` has the result's type and
#'   attributes; where the translator cannot know them, R's value at the start gives attributes.
#' @noRd
shaped_as <- function(value, program) {
  pattern <- program$pattern
  if (is.null(pattern)) {
    if (length(value) == length(program$checked)) attributes(value) <- attributes(program$checked)
    return(value)
  }
  if (!is.double(pattern)) storage.mode(value) <- typeof(pattern)
  attributes(value) <- attributes(pattern)
  value
}
