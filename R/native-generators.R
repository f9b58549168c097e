# R's generators of random numbers, as shims. Unlike other shims, R runs them too: at a deferred
# point they take the place of R's own, so that it makes the very draws that the program made.

generator_shims <- list()

generator_shims$`stats::runif` <- function(n, min = 0, max = 1) {
  draw_variates("uniform", count_of(n), min, max)
}

generator_shims$`stats::rnorm` <- function(n, mean = 0, sd = 1) {
  draw_variates("normal", count_of(n), mean, sd)
}

generator_shims$`stats::rlnorm` <- function(n, meanlog = 0, sdlog = 1) {
  exp(draw_variates("normal", count_of(n), meanlog, sdlog))
}

generator_shims$`stats::rexp` <- function(n, rate = 1) {
  draw_variates("exponential", count_of(n), 1 / rate, 0)
}

generator_shims$`stats::rgamma` <- function(n, shape, rate = 1, scale = 1 / rate) {
  if (!missing(rate) && !missing(scale)) untranslatable("has both a `rate` and a `scale`")
  draw_variates("gamma", count_of(n), shape, scale)
}

generator_shims$`stats::rchisq` <- function(n, df, ncp) {
  if (!missing(ncp)) {
    df <- rep_len(df, count_of(n)) + 2 * draw_variates("poisson", count_of(n), ncp / 2, 0)
  }
  draw_variates("gamma", count_of(n), df / 2, 2)
}

generator_shims$`stats::rt` <- function(n, df, ncp = 0) {
  normal <- draw_variates("normal", count_of(n), ncp, 1)
  normal / sqrt(unit_gamma(count_of(n), df / 2))
}

generator_shims$`stats::rbeta` <- function(n, shape1, shape2, ncp) {
  if (!missing(ncp)) untranslatable("has no native form with `ncp`")
  draw_variates("beta", count_of(n), shape1, shape2)
}

generator_shims$`stats::rweibull` <- function(n, shape, scale = 1) {
  n <- count_of(n)
  shape <- rep_len(shape, n)
  scale <- rep_len(scale, n)
  scale * draw_variates("exponential", n, ifelse(shape > 0 & scale >= 0, 1, NaN), 0)^(1 / shape)
}

generator_shims$`stats::rlogis` <- function(n, location = 0, scale = 1) {
  n <- count_of(n)
  rep_len(location, n) + rep_len(scale, n) * stats::qlogis(draw_variates("uniform", n, 0, 1))
}

generator_shims$`stats::rcauchy` <- function(n, location = 0, scale = 1) {
  n <- count_of(n)
  across <- draw_variates("normal", n, 0, scale)
  rep_len(location, n) + across / draw_variates("normal", n, 0, 1)
}

generator_shims$`stats::rpois` <- function(n, lambda) {
  draw_variates("poisson", count_of(n), lambda, 0)
}

generator_shims$`stats::rbinom` <- function(n, size, prob) {
  draw_variates("binomial", count_of(n), size, prob)
}

generator_shims$`stats::rgeom` <- function(n, prob) {
  mean <- draw_variates("exponential", count_of(n), (1 - prob) / prob, 0)
  draw_variates("poisson", count_of(n), mean, 0)
}

generator_shims$`stats::rnbinom` <- function(n, size, prob, mu) {
  if (missing(prob) == missing(mu)) untranslatable("needs one of `prob` and `mu`")
  n <- count_of(n)
  if (missing(mu)) mu <- rep_len(size, n) * rep_len((1 - prob) / prob, n)
  draw_variates("poisson", n, rep_len(mu, n) * unit_gamma(n, size), 0)
}

generator_shims$`stats::rmultinom` <- function(n, size, prob) {
  counts <- matrix(draw_variates("multinomial", n, size, prob), length(prob))
  if (!is.null(names(prob))) rownames(counts) <- names(prob)
  counts
}

generator_shims$`base::sample.int` <- function(n, size = n, replace = FALSE, prob = NULL) {
  draw_variates(if (replace) "with_replacement" else "without_replacement", size, n, prob)
}

generator_shims$`base::sample` <- function(x, size, replace = FALSE, prob = NULL) {
  family <- if (replace) "with_replacement" else "without_replacement"
  if (length(x) == 1 && is.numeric(x) && is.finite(x) && x >= 1) {
    draw_variates(family, if (missing(size)) x else size, x, prob)
  } else {
    x[draw_variates(family, if (missing(size)) length(x) else size, length(x), prob)]
  }
}

generator_shims$`MASS::mvrnorm` <- function(n = 1, mu, Sigma, ...) { # nolint: object_name_linter.
  if (...length()) untranslatable("has no native form with these arguments")
  draws <- normal_rows(n, mu, Sigma)
  if (is.null(names(mu))) colnames(draws) <- rownames(Sigma)
  if (n == 1) drop(draws) else draws
}

generator_shims$`mvtnorm::rmvnorm` <- function(n, mean = rep(0, nrow(sigma)),
                                               sigma = diag(length(mean)), ...) {
  if (...length()) untranslatable("has no native form with these arguments")
  normal_rows(n, mean, sigma)
}

#' How many draws a generator's first argument asks for
#'
#' @param n Numeric vector.
#' @noRd
count_of <- function(n) if (length(n) == 1) n else length(n)

#' Gamma variates with a mean of 1, which they all are at an infinite shape
#'
#' @param n Count.
#' @param shape Numeric vector.
#' @noRd
unit_gamma <- function(n, shape) {
  shape <- ifelse(shape > 0, pmin(shape, 1e40), NaN)
  draw_variates("gamma", n, shape, 1 / shape)
}

#' A matrix with a multivariate normal draw in each row
#'
#' @inheritParams unit_gamma
#' @param mean Numeric vector.
#' @param covariance Matrix.
#' @noRd
normal_rows <- function(n, mean, covariance) {
  covariance <- as.matrix(covariance)
  # A singular covariance is allowed, and so is one that rounding has made slightly negative.
  root <- chol(covariance + diag(1e-12 * diag(covariance) + 1e-300, nrow(covariance)))
  normals <- matrix(draw_variates("normal", n * length(mean), 0, 1), n)
  labels <- if (!is.null(names(mean))) list(NULL, names(mean))
  `dimnames<-`(normals %*% root + rep(mean, each = n), labels)
}

# How many generators the evaluation in R has called.
keyed_draws <- list2env(list(count = 0))

#' The draws that a program makes at this place. The translator has its own meaning for it.
#'
#' @param family String, as `Family::named()` takes it in Rust.
#' @param count Number.
#' @param a,b Numeric vectors: the family's arguments.
#' @noRd
draw_variates <- function(family, count, a, b) {
  request <- list(family = family, count = as.double(count), a = as.double(a), b = as.double(b))
  found <- finish(.Call(wrap__keyed_variates, c(request, earlier = keyed_draws$count)))
  keyed_draws$count <- keyed_draws$count + 1
  is_choice <- family %in% c("multinomial", "with_replacement", "without_replacement")
  if (is.null(found) || is_choice && !found$are_valid) {
    stop("a generator of random numbers has invalid arguments, such as a negative or missing ",
         "count, or probabilities that are missing, negative or all zero", call. = FALSE)
  }
  if (!found$are_valid) warning("NAs produced", call. = FALSE)
  is_whole <- is_choice || family %in% c("poisson", "binomial")
  fits <- is_whole && !any(found$values > .Machine$integer.max, na.rm = TRUE)
  if (fits) as.integer(found$values) else found$values
}

#' The shim of a generator, or `NULL` for any other function
#'
#' @param f Function.
#' @noRd
generator_shim <- function(f) {
  home <- environment(f)
  if (isNamespace(home)) {
    prefix <- paste0(getNamespaceName(home), "::")
    own <- generator_shims[startsWith(names(generator_shims), prefix)]
    for (name in names(own)) {
      if (identical(home[[substring(name, nchar(prefix) + 1)]], f)) return(own[[name]])
    }
  }
}

#' @param home Environment.
#' @noRd
is_package <- function(home) isNamespace(home) && !identical(home, topenv())
