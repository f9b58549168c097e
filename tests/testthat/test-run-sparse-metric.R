# NUTS on fields and smooths, against their exact posteriors.

whitened <- function(fit) fit$status$counts$whitened

test_that("a field on an edge list has its exact posterior, in short trajectories", {
  cell <- matrix(1:400, 20)
  from <- c(cell[-1, ], cell[, -1])
  to <- c(cell[-20, ], cell[, -20])
  y <- sin(1:400 / 30)
  f <- function(u) -sum((y - u)^2) / 2 - 500 * sum((u[from] - u[to])^2)
  fit <- expect_silent(ironwalk(f, numeric(400), seed = 1, cores = 1))
  covariance <- solve(diag(400) + 1000 * crossprod(diag(400)[from, ] - diag(400)[to, ]))
  errors <- t(t(as.matrix(fit)) - c(covariance %*% y))
  expect_equal(whitened(fit), 400)
  expect_lt(mean(fit$statistics[, "n_leapfrog"]), 16)
  expect_mean(errors[, 1], 0)
  expect_mean(errors[, 210]^2, covariance[210, 210])
  expect_mean((errors[, 1] - errors[, 2])^2, sum(covariance[1:2, 1:2] * c(1, -1, -1, 1)))
})

# A smooth whose data hardly rule out a straight line.
smooth <- local({
  y <- sin(1:50 / 12) / 3 + cos(1:50 * 7)
  penalty <- crossprod(diff(diag(50), differences = 2))
  marginal <- Vectorize(function(s) {
    precision <- diag(50) + penalty / s^2
    exp(sum(y * solve(precision, y)) / 2 - c(determinant(precision)$modulus) / 2 - 48 * log(s) -
          20 * s)
  })
  list(
    f = function(p) {
      sum(dnorm(y, p$x, log = TRUE)) + dexp(p$s, 20, log = TRUE) +
        sum(dnorm(diff(p$x, differences = 2), 0, p$s, log = TRUE))
    },
    share = function(below) {
      integrate(marginal, 1e-5, below)$value / integrate(marginal, 1e-5, 0.5)$value
    }
  )
})

test_that("a smooth is followed into the neck of its scale, with or without bounds", {
  for (x in list(numeric(50), par_bounded(numeric(50), -3, 5))) {
    init <- parameters(s = par_bounded(0.1, 0), x = x)
    fit <- expect_silent(ironwalk(smooth$f, init, ess = 3000, seed = 1, cores = 1))
    expect_equal(whitened(fit), 50)
    for (below in c(5e-4, 0.01)) expect_mean(as.matrix(fit)[, "s"] < below, smooth$share(below))
  }
})

test_that("bounds that a field presses on are kept exactly", {
  # With a flat prior on its level, the least value of a positive random walk is exponential.
  f <- function(x) -sum(diff(x)^2) * 200 - 2 * mean(x)
  fit <- ironwalk(f, rep(1, 60), lower = 0, seed = 1, cores = 1)
  expect_gt(length(whitened(fit)), 0)
  expect_mean(apply(as.matrix(fit), 1, min), 0.5)
})

test_that("a run with a field is the same on two cores, and after it is stored", {
  init <- parameters(s = par_bounded(0.1, 0), x = numeric(50))
  run <- function(draws, cores) {
    suppressWarnings(ironwalk(smooth$f, init, warmup = 150, draws = draws, seed = 2, cores = cores))
  }
  whole <- run(60, 1)
  expect_equal(whitened(whole), 50)
  expect_identical(as.array(run(60, 2)), as.array(whole))
  expect_identical(as.array(suppressWarnings(resume(run(20, 1), draws = 40, cores = 1))),
                   as.array(whole))
})
