# Data that are long enough to be cut into chunks, and matrices large enough for blocked algebra.

long <- withr::with_seed(1, {
  rows <- 70001
  x <- matrix(rnorm(rows * 11), rows)
  list(x = x, group = sample(9, rows, TRUE), y = rpois(rows, exp(x[, 1] / 4)))
})
counts <- function(p) {
  eta <- long$x %*% p[1:11] / 100 + p[11 + long$group] / 100
  sum(dpois(long$y, exp(eta), log = TRUE)) - sum(log(2 + eta)) / 100
}

test_that("long data give R's value, and the gradient of the formula", {
  at <- sin(1:20)
  expect_native(counts, at, list(cos(1:20)), share = 1)
  eta <- c(long$x %*% at[1:11] + at[11 + long$group]) / 100
  by_eta <- (long$y - exp(eta) - 1 / (2 + eta) / 100) / 100
  expect_equal(c(as_gradient(counts, at)(at)),
               c(crossprod(long$x, by_eta), rowsum(by_eta, long$group)))
})

test_that("a chain draws the same with a second core within its evaluations", {
  run <- function(cores) {
    suppressWarnings(ironwalk(counts, numeric(20), chains = 1, warmup = 15, draws = 10, seed = 1,
                              kernel = kernel_nuts(max_depth = 4), find_modes = FALSE,
                              cores = cores))
  }
  expect_identical(as.matrix(run(2)), as.matrix(run(1)))
})

test_that("a vector of over ten million elements runs natively", {
  skip_on_cran()
  x <- rep_len(c(1, 2, 4), 1.05e7)
  expect_equal(as_native(function(p) sum(abs(x - p)), 0)(1.5), 3.5e6 * 3.5)
})

test_that("large dense matrices follow R, with their gradients", {
  distance <- abs(outer(1:150, 1:150, "-"))
  y <- sin(1:150)
  covariance <- function(p) p[1] * exp(-distance / p[2]) + diag(p[3], 150)
  skewed <- function(p) (covariance(p) * (1 + upper.tri(distance)))[c(2:150, 1), ]
  densities <- list(
    function(p) sum(y * (t(chol(covariance(p))) %*% y)),
    function(p) determinant(covariance(p))$modulus[1] + sum(y * solve(covariance(p), y)),
    function(p) with(determinant(skewed(p)), modulus[1] * sign),
    function(p) sum(y * solve(skewed(p), distance / 99)),
    function(p) sum(sin(crossprod(skewed(p), covariance(p)) %*% distance / 999)),
    function(p) sum(backsolve(chol(covariance(p)), distance / 99, transpose = TRUE))
  )
  at <- c(1.2, 3, 2.5)
  for (f in densities) {
    expect_native(f, at, list(c(0.4, 5, 3)), share = 1)
    slope <- function(k) (f(at + 1e-5 * (1:3 == k)) - f(at - 1e-5 * (1:3 == k))) / 2e-5
    expect_equal(c(as_gradient(f, at)(at)), vapply(1:3, slope, 0), tolerance = 1e-6)
  }
  singular <- translate_function(function(p) sum(chol(covariance(p))), list(at))$program
  expect_null(native_value(singular, c(1, 1e9, 0)))
})
