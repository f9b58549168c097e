ladder <- matrix(abs(outer(1:4, 1:4, "-")) %in% 1:2, 4)
widening <- function(s) -sum(s[-1] * s[-1]) / (2 * s[1])
boxes <- function(s) if (any(abs(s[-1]) > s[1])) -Inf else -0.7 * s[1]
starts <- list(c(2, 0.1, 0.2), matrix(1:8 / 10, 4), c(1L, 0L), matrix(0, 4, 1))

test_that("serial and parallel runs give mcmc's draws and debugging output", {
  for (density in c(widening, boxes)) {
    for (start in starts) {
      expect_as_mcmc(function(m) {
        m$temper(density, start, ladder, 20, 5, 3, 1.5, debug = TRUE, parallel = is.matrix(start))
      })
    }
  }
  expect_as_mcmc(function(m) m$temper(widening, c(1, 0), ladder | diag(4), 100))
  expect_as_mcmc(function(m) m$temper(widening, c(1, 0), ladder, 1))
})

test_that("a native density breaks ties as R would", {
  densities <- list(
    equal_rows = function(s) log(dnorm(s[2], -3) + dnorm(s[2], 3)) / s[1]^2,
    equal_components = function(s) dnorm(s[2], 1, 3, log = TRUE) + log(s[1]),
    flat = function(s) if (abs(s[2]) > 9) -Inf else log(dnorm(s[1], 0.3))
  )
  for (density in densities) {
    for (start in list(c(2, 3), matrix(3, 4), matrix(-0.7, 4))) {
      run <- function(m) m$temper(density, start, ladder, 100, 10, parallel = is.matrix(start))
      expect_as_mcmc(run)
      expect_identical(run_info(run(asNamespace("ironwalk")))$backend, "native")
    }
  }
  flat <- temper(densities$flat, matrix(0, 4), ladder, 1000, parallel = TRUE)
  expect_lt(run_info(flat)$evaluations, 1600)
})

test_that("scales, outfun, dots and restarts are as in mcmc", {
  scale <- list(1, c(1, 2), matrix(c(2, 1, 0, 2), 2), 3L)
  for (start in starts[1:2]) {
    first <- function(m) {
      m$temper(function(s, v) widening(s * 1) / v, start, ladder, 20, 4, scale = scale, v = 2,
               outfun = function(s, v) c(NROW(s), s^v, NA), parallel = is.matrix(start))
    }
    expect_as_mcmc(first)
    expect_as_mcmc(function(m) m$temper(first(m), nspac = 2, debug = TRUE, v = 1))
    expect_as_mcmc(function(m) m$temper(first(mcmc_package()), scale = 1, v = 1))
    expect_as_mcmc(function(m) mcmc_package()$temper(first(m), v = 1))
  }
})

test_that("each component has its own distribution, also if the density draws random numbers", {
  withr::local_seed(1)
  noisy <- function(s) widening(s) + 0 * runif(1)
  serial <- temper(noisy, c(1, 0), ladder, 500, 60, scale = 3)
  for (i in 1:4) expect_mean(serial$ibatch[, i], sqrt(i) / sum(sqrt(1:4)))
  parallel <- temper(widening, matrix(0, 4), ladder, 500, 100, scale = 3, parallel = TRUE,
                     outfun = function(s) s^2)
  for (i in 1:4) expect_mean(parallel$batch[, i], i)
})

test_that("names reach the functions and label the output", {
  named <- function(s) -s[["a"]]^2 / s[[1]]
  expect_identical(colnames(temper(named, c(i = 1, a = 0), ladder, 5)$batch), "a")
  out <- temper(named, cbind(a = numeric(4)), ladder, 5, parallel = TRUE)
  expect_identical(dimnames(out$batch)[[3]], "a")
  expect_identical(colnames(out$final), "a")
  expect_identical(dim(temper(out, outfun = function(s) s[, "a"])$batch), c(5L, 4L))
})

test_that("native and callback runs agree", {
  expect_native_twin(function() temper(widening, starts[[1]], ladder, 100, 100))
  expect_native_twin(function() temper(widening, starts[[2]], ladder, 100, 100, parallel = TRUE))
})

test_that("bad arguments are refused by name", {
  refused <- function(code, pattern) expect_error(code, pattern, class = "ironwalk_error")
  refused(temper(1, c(1, 0), ladder, 5), "`obj`")
  for (start in list(1, c(0, 0), c(5, 0), c(1.5, 0), c(1, NA), matrix(1, 4, 2))) {
    refused(temper(widening, start, ladder, 5), "`initial`")
  }
  refused(temper(widening, matrix(0, 3), ladder, 5, parallel = TRUE), "`initial`")
  refused(temper(boxes, matrix(1.5, 4), ladder, 5, parallel = TRUE), "`initial` is outside")
  malformed <- list(ladder * 1, ladder[-1, ], upper.tri(ladder), ladder & FALSE, ladder & NA)
  for (neighbors in malformed) {
    refused(temper(widening, c(1, 0), neighbors, 5), "`neighbors`")
  }
  refused(temper(widening, c(1, 0), ladder, 5, scale = list(1, 2)), "`scale`")
  refused(temper(widening, c(1, 0), ladder, 5, scale = list(1, 2, 1:2, 4)), "`scale\\[\\[3")
  refused(temper(widening, c(1, 0), ladder, 5, outfun = 1), "`outfun`")
  refused(temper(function(s) if (s[1] > 1) NaN else 0, c(1, 0), ladder, 500), "NaN.*iteration")
  refused(temper(widening, matrix(0, 4, 1e3), ladder, 2e9, parallel = TRUE), "memory")
})
