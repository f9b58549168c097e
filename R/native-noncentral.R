# Shims, as in native-shims.R, of the densities with `ncp`. Each is the central density times a
# series: Johnson, Kotz and Balakrishnan (1995), "Continuous univariate distributions", volume 2,
# chapters 29 to 31. Far in a tail R's own values have few digits, and R gets the point.

noncentral_shims <- list()

noncentral_shims$dchisq <- function(x, df, ncp, log = FALSE) {
  require_positive(x, df)
  series <- series_sum(function(j) ncp * x / (2 * (j + 1) * (df + 2 * j)))
  value <- poisson_mixture(stats::dchisq(x, df, log = TRUE), series, ncp)
  stopifnot(value > log(1e-5))
  noncentral_density(value, log, x, df, ncp)
}

noncentral_shims$dbeta <- function(x, shape1, shape2, ncp, log = FALSE) {
  require_positive(x, 1 - x, shape1, shape2)
  series <- kummer(shape1 + shape2, shape1, ncp * x / 2)
  value <- poisson_mixture(stats::dbeta(x, shape1, shape2, log = TRUE), series, ncp)
  noncentral_density(value, log, x, shape1, shape2, ncp)
}

noncentral_shims$df <- function(x, df1, df2, ncp, log = FALSE) {
  require_positive(x, df1, df2)
  stopifnot(df1 < 1e6, df2 < 1e6, df1 * x < 1e4 * df2)
  series <- kummer((df1 + df2) / 2, df1 / 2, ncp / 2 * df1 * x / (df2 + df1 * x))
  value <- poisson_mixture(stats::df(x, df1, df2, log = TRUE), series, ncp)
  noncentral_density(value, log, x, df1, df2, ncp)
}

# R's value has an absolute error of about 1e-12.
noncentral_shims$dt <- function(x, df, ncp, log = FALSE) {
  require_positive(df)
  stopifnot(df < 1e4, abs(ncp) < 25, abs(x) > 1e-5 * df | x == 0)
  s <- ncp * x / sqrt(2 * (df + x^2))
  even <- kummer((df + 1) / 2, 1 / 2, s^2)
  odd <- 2 * s * exp(lgamma(df / 2 + 1) - lgamma((df + 1) / 2)) * kummer(df / 2 + 1, 3 / 2, s^2)
  value <- poisson_mixture(stats::dt(x, df, log = TRUE), even + odd, ncp^2)
  stopifnot(value > log(1e-3))
  noncentral_density(value, log, x, df, ncp)
}

#' `1 + ratio(0) + ratio(0) * ratio(1) + ...`, for ratios that fall towards zero
#'
#' @param ratio Function of a count, whose value is a numeric vector.
#' @noRd
series_sum <- function(ratio) {
  term <- ratio(0)
  stopifnot(term >= 0, term < 1e6)
  total <- 1 + term
  j <- 1
  while (any(term > 1e-17 * total)) {
    term <- term * ratio(j)
    total <- total + term
    j <- j + 1
  }
  total
}

#' Kummer's confluent hypergeometric function
#'
#' @param a,b,z Numeric vectors, none negative.
#' @noRd
kummer <- function(a, b, z) series_sum(function(j) z * (a + j) / ((b + j) * (j + 1)))

#' @param central Numeric vector: the log of the central density.
#' @param series,ncp Numeric vectors.
#' @noRd
poisson_mixture <- function(central, series, ncp) {
  stopifnot(series > 0, series < Inf, central > -650)
  central + log(series) - ncp / 2
}

#' The density, with the attributes of the first of its longest arguments
#'
#' @inheritParams as_density
#' @param ... Numeric vectors: the arguments.
#' @noRd
noncentral_density <- function(value, log, ...) {
  arguments <- list(...)
  stopifnot(lengths(arguments) %in% c(1, length(value)))
  shaped_like(as_density(value, log), arguments[[which.max(lengths(arguments))]] + 0)
}
