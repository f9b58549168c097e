#' Changes of variable that lighten heavy tails
#'
#' Builds the transformation that [morph.metrop()] samples through. These replace the functions of
#' the same names in the mcmc package.
#'
#' A point `y` of the morphed scale stands for `center + g(s) * y / s` on the original scale, where
#' `s` is the length of `y`. The function `g` applies one or both of these, in this order:
#'
#' * If `r` or `p` is given, `s + max(s - r, 0)^p`. This suits tails that fall exponentially.
#' * If `b` is given, `exp(b * s) - exp(1) / 3` above `1 / b`, and
#'   `exp(1) * ((b * s)^3 / 6 + b * s / 2)` below. With the first, this suits tails that fall as a
#'   power.
#'
#' @param b Positive number: the rate of the exponential part. `NULL` means 1.
#' @param r Number, at least 0: the radius beyond which the polynomial part acts. It is 0 if only
#'   `p` is given.
#' @param p Number above 2: the power of the polynomial part. It is 3 if only `r` is given.
#' @param center Numeric vector, with one value or one for each parameter. It is 0 if missing.
#' @return A list:
#' \describe{
#'   \item{`transform(state)`, `inverse(state)`}{Take a state to the morphed scale, and back.}
#'   \item{`f(x)`, `f.inv(x)`}{The same without the shift by `center`.}
#'   \item{`log.jacobian(x)`}{The log Jacobian of `inverse`.}
#'   \item{`center`}{The argument.}
#'   \item{`lud(f)`}{Turns a log density into the one that it induces on the morphed scale.}
#'   \item{`outfun(f)`}{Turns a function or an index of the state, or `NULL` for the whole of it,
#'     into a function of the morphed state.}
#' }
#' @references Johnson, L. T. and Geyer, C. J. (2012) Variable transformation to obtain geometric
#'   ergodicity in the random-walk Metropolis algorithm. *Annals of Statistics* 40, 3050-3076.
#' @examples
#' lighten <- morph(b = 1, center = 10)
#' lighten$transform(c(10, 1000))
#' lighten$inverse(lighten$transform(c(10, 1000)))
#'
#' # The Cauchy density, and the one with exponential tails that it induces
#' cauchy <- function(x) dcauchy(x, 10, log = TRUE)
#' curve(sapply(x, lighten$lud(cauchy)), -10, 10, ylab = "Induced log density")
#' @export
morph <- function(b, r, p, center) {
  if (!nargs()) {
    return(morph.identity())
  }
  settings <- list(center = if (missing(center)) 0 else check_position(center, "center"))
  if (!missing(b)) settings$b <- check_morph_number(b, "b", 1, above = 0)
  if (!missing(r) || !missing(p)) {
    settings$r <- check_number(if (missing(r) || is.null(r)) 0 else r, "r", least = 0)
    settings$p <- check_morph_number(if (!missing(p)) p, "p", 3, above = 2)
  }
  new_morph(settings)
}

#' @rdname morph
#' @export
morph.identity <- function() {
  fields <- c("transform", "inverse", "lud", "log.jacobian", "center", "f", "f.inv", "outfun")
  identity <- new_morph(list(center = 0))
  structure(identity[fields], settings = attr(identity, "settings"))
}

#' @param x Any object: the argument's value.
#' @param name String: the argument's name.
#' @param default Number that `NULL` stands for.
#' @param above Number that `x` must exceed.
#' @noRd
check_morph_number <- function(x, name, default, above) {
  x <- check_number(if (is.null(x)) default else x, name)
  if (x <= above || x == Inf) refuse(name, "must be finite and above %d, not %s", above, format(x))
  x
}

#' The list of functions for a transformation. Its attribute `settings` lets Rust apply it.
#'
#' @param settings List of `center`, and perhaps `b`, and perhaps both `r` and `p`.
#' @noRd
new_morph <- function(settings) {
  unshifted <- utils::modifyList(settings, list(center = 0))
  inverse <- function(state) morph_position(settings, state, TRUE)$position
  structure(settings = settings, list(
    f = function(x) morph_position(unshifted, x, FALSE)$position,
    f.inv = function(x) morph_position(unshifted, x, TRUE)$position,
    log.jacobian = function(x) morph_position(unshifted, x, TRUE)$log_jacobian,
    center = settings$center,
    transform = function(state) morph_position(settings, state, FALSE)$position,
    inverse = inverse,
    outfun = function(f) {
      force(f)
      function(state, ...) {
        original <- inverse(state)
        if (is.function(f)) f(original, ...) else if (is.null(f)) original else original[f]
      }
    },
    lud = function(lud) {
      check_function(lud, "lud")
      function(state, ...) {
        at <- morph_position(settings, state, TRUE)
        if (is.finite(at$log_jacobian)) lud(at$position, ...) + at$log_jacobian else -Inf
      }
    }
  ))
}

#' A transformation's settings, with a centre for each parameter
#'
#' @inheritParams new_morph
#' @param size Count: the number of parameters.
#' @noRd
morph_settings <- function(settings, size) {
  if (!length(settings$center) %in% c(1, size)) {
    refuse("center", "must have one value or one for each of the %d parameters, not %d",
           size, length(settings$center))
  }
  settings$center <- rep_len(settings$center, size)
  settings
}

#' Take a state from one scale to the other
#'
#' @inheritParams new_morph
#' @param state Numeric vector.
#' @param to_original Flag: the direction.
#' @return A list of `position` and, toward the original scale, `log_jacobian`.
#' @noRd
morph_position <- function(settings, state, to_original) {
  if (!is.numeric(state) || !length(state)) {
    refuse("state", "must be a numeric vector, not %s", describe_value(state))
  }
  moved <- finish(.Call(wrap__morph_position, list(
    morph = morph_settings(settings, length(state)), position = as.double(state),
    to_original = to_original
  )))
  moved$position <- like_state(state, moved$position)
  moved
}
