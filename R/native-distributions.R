# Shims, as in native-shims.R, of the densities that other packages compute in compiled code. Each
# is written from its formula. Where a package's own arithmetic loses digits, the point goes to R.

#' The shims of a package's densities
#'
#' @param package String.
#' @param ... Named functions that give the log density. Each gains the argument `log`.
#' @noRd
density_shims <- function(package, ...) {
  shims <- lapply(list(...), function(f) {
    as.function(c(formals(f), log = FALSE, bquote(as_density(.(body(f)), log))), topenv())
  })
  stats::setNames(shims, paste0(package, "::", names(shims)))
}

#' @param value Numeric vector: log densities.
#' @param log Logical.
#' @noRd
as_density <- function(value, log) {
  stopifnot(length(value) > 0, value < Inf)
  as.vector(if (log) value else exp(value))
}

#' `value` where `inside` holds, and otherwise `-Inf`
#'
#' @param inside Logical vector.
#' @param value Numeric vector, which must be finite everywhere.
#' @noRd
on_support <- function(inside, value) {
  stopifnot(is.finite(value))
  value + ifelse(inside, 0, -Inf)
}

#' Hands the point to R unless all are positive and finite
#'
#' @param ... Numeric vectors.
#' @noRd
require_positive <- function(...) for (x in list(...)) stopifnot(x > 0, x < Inf)

#' Hands the point to R unless all are whole numbers from zero up
#'
#' @inheritParams require_positive
#' @noRd
require_counts <- function(...) for (x in list(...)) stopifnot(x >= 0, x == round(x), x < 1e9)

#' A log density that the package takes from the density itself, which may underflow
#'
#' @param value Numeric vector.
#' @param log Logical: whether the logarithm is wanted.
#' @noRd
unless_underflow <- function(value, log = TRUE) {
  if (log) stopifnot(value > -650)
  value
}

# A probability that is a difference, and less than this share of its terms, has under 11 digits.
least_difference <- 1e-5

#' `upper - lower`, unless they cancel
#'
#' @param lower,upper Numeric vectors of probabilities.
#' @noRd
mass_between <- function(lower, upper) {
  stopifnot(upper - lower > least_difference * upper, upper > 1e-200)
  upper - lower
}

#' The probability that a normal variable is below a bound, which may be infinite
#'
#' @param bound,mean,sd Numeric vectors.
#' @noRd
normal_below <- function(bound, mean, sd) {
  require_positive(sd)
  stopifnot(is.finite(mean))
  stats::pnorm(bound, mean, sd)
}

#' The log density of a normal distribution on the interval from `a` to `b`, as if `x` were inside
#'
#' @param x,mean,sd,a,b Numeric vectors.
#' @noRd
truncated_normal <- function(x, mean, sd, a, b) {
  mass <- mass_between(normal_below(a, mean, sd), normal_below(b, mean, sd))
  stats::dnorm(x, mean, sd, log = TRUE) - log(mass)
}

#' `log(1 + xi * z) / xi`, which is `z` where `xi` is 0. Outside the support it is merely finite.
#'
#' @param z,xi Numeric vectors.
#' @noRd
extreme_value_scale <- function(z, xi) {
  if (all(xi == 0)) {
    return(z - xi * z * z / 2) # The second term is for the slope in `xi`.
  }
  stopifnot(abs(xi) > least_difference, abs(1 + xi * z) > least_difference)
  log(abs(1 + xi * z)) / xi
}

#' The log of a mixture of a point at zero, of weight `pi`, and a distribution of counts
#'
#' @param x,pi Numeric vectors.
#' @param mass Numeric vector: the distribution's probabilities at `x`.
#' @param log Logical: whether the logarithm is wanted.
#' @noRd
zero_inflated <- function(x, pi, mass, log) {
  require_counts(x)
  stopifnot(pi >= 0, pi <= 1)
  unless_underflow(log(pi * (x == 0) + (1 - pi) * mass), log)
}

#' The log density of a mixture
#'
#' @param x Numeric vector.
#' @param weights,... Numeric matrices with a column for each component, or vectors of one row.
#' @param density Function of `x` and the dots.
#' @noRd
mixture <- function(x, weights, ..., density) {
  count <- max(length(x), most_rows(weights, ...))
  weights <- as_rows(weights, count)
  parameters <- lapply(list(...), as_rows, count)
  require_positive(weights)
  stopifnot(length(x) %in% c(1, count), lengths(parameters) == length(weights))
  each <- do.call(density, c(list(as.vector(x)), parameters))
  unless_underflow(log(rowSums(weights * each) / rowSums(weights)))
}

#' A matrix with a row for each of `count` points
#'
#' @param x Numeric matrix, or a vector that is one row.
#' @param count Count.
#' @noRd
as_rows <- function(x, count) {
  if (!is.matrix(x)) x <- matrix(x, 1)
  stopifnot(is.numeric(x), nrow(x) %in% c(1, count))
  unname(x)[rep_len(seq_len(nrow(x)), count), , drop = FALSE]
}

#' @param ... Numeric matrices, or vectors that are one row.
#' @noRd
most_rows <- function(...) max(vapply(list(...), function(x) if (is.matrix(x)) nrow(x) else 1L, 0L))

#' The shims of a package's distribution functions
#'
#' @inheritParams density_shims
#' @param ... Named functions that give the lower tail. Each gains `lower.tail` and `log.p`.
#' @noRd
probability_shims <- function(package, ...) {
  shims <- lapply(list(...), function(f) {
    code <- bquote(as_probability(.(body(f)), lower.tail, log.p))
    as.function(c(formals(f), lower.tail = TRUE, log.p = FALSE, code), topenv())
  })
  stats::setNames(shims, paste0(package, "::", names(shims)))
}

#' @param p Numeric vector: the lower tail, from `above_lowest()`.
#' @param lower.tail,log.p Logicals.
#' @noRd
as_probability <- function(p, lower.tail, log.p) {
  stopifnot(length(p) > 0, !is.na(p))
  if (!lower.tail) p <- mass_between(p, 1)
  as.vector(if (log.p) log(p) else p)
}

#' `p` where `inside` holds, and otherwise 0. A small `p` may be a difference, and goes to R.
#'
#' @param inside Logical vector.
#' @param p Numeric vector.
#' @noRd
above_lowest <- function(inside, p) {
  stopifnot(p > least_difference | !inside, is.finite(p))
  p * inside
}
