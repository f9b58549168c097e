# Shims, as in native-functionals.R, of `integrate()` and `uniroot()`. R's results are good to only
# four digits by default, so these take the same steps, and stop where rounding could part them.

calculus_shims <- list()

calculus_shims$integrate <- function(f, lower, upper, ..., subdivisions = 100L,
                                     rel.tol = .Machine$double.eps^0.25, abs.tol = rel.tol,
                                     stop.on.error = TRUE, keep.xy = FALSE, aux = NULL) {
  f <- match.fun(f)
  stopifnot(length(lower) == 1, length(upper) == 1, subdivisions > 1, rel.tol > 1e-13 | abs.tol > 0)
  at <- function(x) {
    y <- f(x, ...)
    stopifnot(is.numeric(y), length(y) == length(x))
    as.double(y)
  }
  allowed <- function(area) max(abs.tol, rel.tol * abs(area))
  is_open <- c(is_constant(lower) && lower == -Inf, is_constant(upper) && upper == Inf)
  ends <- as.double(c(lower, upper))
  stopifnot(is.finite(ends[!is_open]))
  value <- if (any(is_open)) {
    adaptive_integral(onto_unit(at, ends, is_open), kronrod_15, 0, 1, allowed, subdivisions)
  } else {
    adaptive_integral(at, kronrod_21, ends[1], ends[2], allowed, subdivisions)
  }
  out <- list(value = value, abs.error = NULL, subdivisions = NULL, message = "OK", call = NULL)
  forget_nulls(`class<-`(out, "integrate"))
}

calculus_shims$uniroot <- function(f, interval, ..., lower = min(interval), upper = max(interval),
                                   f.lower = f(lower, ...), f.upper = f(upper, ...),
                                   extendInt = "no", check.conv = FALSE,
                                   tol = .Machine$double.eps^0.25, maxiter = 1000, trace = 0) {
  f <- match.fun(f)
  if (trace > 0) untranslatable("prints its progress")
  stopifnot(missing(interval) || length(interval) == 2, is.numeric(lower), is.numeric(upper))
  ends <- as.double(c(lower, upper, f.lower, f.upper))
  stopifnot(length(ends) == 4, is.finite(ends), lower < upper, tol > 0)
  direction <- switch(match.arg(extendInt, c("no", "yes", "downX", "upX")), downX = -1, upX = 1, 0)
  stopifnot(sign(ends[3]) * sign(ends[4]) < 0, direction * ends[4] >= 0)
  at <- function(x) {
    y <- f(x, ...)
    stopifnot(is.numeric(y), length(y) == 1, is.finite(y))
    as.double(y)
  }
  root <- bracketed_root(at, ends[c(2, 4)], ends[c(1, 3)], tol, maxiter)
  # R's last call is at the root, and `f` may keep something from it.
  at_root <- f(root, ...)
  forget_nulls(list(root = root, f.root = at_root, iter = NULL, init.it = NULL, estim.prec = NULL))
}

#' A root, by Brent's method
#'
#' The method is that of Brent (1973), "Algorithms for minimization without derivatives", chapter 4.
#' Its tests are those of `zeroin.c` in Netlib's `c/brent.shar`, on which `?uniroot` says that R's
#' is based.
#'
#' @param f Function of a number.
#' @param best,other Numeric vectors: a point and its value. The values differ in sign.
#' @param tol,maxiter As for [uniroot()].
#' @noRd
bracketed_root <- function(f, best, other, tol, maxiter) {
  before <- other
  steps <- 0
  repeat {
    last_step <- abs(best[1] - before[1])
    if (abs(other[2]) < abs(best[2])) {
      before <- best
      best <- other
      other <- before
    }
    least <- 2 * .Machine$double.eps * abs(best[1]) + tol / 2
    step <- (other[1] - best[1]) / 2
    if (abs(step) <= least || best[2] == 0) {
      return(best[1])
    }
    steps <- steps + 1
    stopifnot(steps < maxiter - 1)
    if (last_step >= least && abs(before[2]) > abs(best[2])) {
      guess <- interpolated_step(before, best, other)
      is_inside <- guess * sign(step) >= 0 & abs(guess) < 1.5 * abs(step) - least / 2
      if (is_inside && abs(guess) < last_step / 2) step <- guess
    }
    if (abs(step) < least) step <- least * sign(other[1] - best[1])
    before <- best
    best <- c(best[1] + step, f(best[1] + step))
    if (sign(best[2]) == sign(other[2])) other <- before
  }
}

#' The step from `best` to the root of a secant, or of an inverse parabola
#'
#' @param before,best,other Numeric vectors: a point and its value.
#' @noRd
interpolated_step <- function(before, best, other) {
  s <- best[2] / before[2]
  if (before[1] == other[1]) {
    return((other[1] - best[1]) * s / (s - 1))
  }
  q <- before[2] / other[2]
  r <- best[2] / other[2]
  rise <- (other[1] - best[1]) * q * (q - r) - (best[1] - before[1]) * (r - 1)
  -s * rise / ((q - 1) * (r - 1) * (s - 1))
}
