# The mean of the correlated series `x` must be within `errors` Monte Carlo standard errors of
# `truth`, the error being estimated from 50 batch means.
expect_mean <- function(x, truth, errors = 4.5) {
  batches <- colMeans(matrix(utils::tail(as.numeric(x), length(x) %/% 50 * 50), ncol = 50))
  z <- (mean(batches) - truth) / (stats::sd(batches) / sqrt(50))
  testthat::expect(
    isTRUE(abs(z) < errors),
    sprintf("The mean is %.4g and the truth %.4g (z = %.1f).", mean(batches), truth, z)
  )
}

with_callback <- function(code) withr::with_options(list(ironwalk.native = FALSE), code)
