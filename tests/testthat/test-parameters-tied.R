kernels <- list(kernel_nuts(), kernel_adaptive())
draws_of <- function(f, start, kernel) {
  as.matrix(ironwalk(f, start, kernel = kernel, ess = 2000, seed = 1, cores = 1))
}

test_that("a correlation matrix has the moments of the LKJ distribution", {
  for (kernel in kernels) {
    # With eta = 2 and 4 rows, each correlation has the variance 1 / (2 eta + 4 - 1).
    draws <- draws_of(function(p) log(det(p$R)), parameters(R = par_correlation(diag(4))), kernel)
    for (entry in c("R[2,1]", "R[4,2]", "R[4,3]")) expect_mean(draws[, entry]^2, 1 / 7)
    expect_true(all(draws[, "R[3,3]"] == 1 & draws[, "R[1,4]"] == draws[, "R[4,1]"]))
  }
})

test_that("an ordered vector has the moments of order statistics, with each kind of bound", {
  waits <- cumsum(1 / 3:1)
  cases <- list(
    list(function(p) -sum(p$x), par_ordered(2:4, lower = 1), 1 + waits),
    list(function(p) sum(p$x), par_ordered(-4:-2, upper = 1), 1 - rev(waits)),
    list(function(p) 0 * p$x[1], par_ordered(2:4, 1, 9), c(3, 5, 7))
  )
  for (case in cases) {
    for (kernel in kernels) {
      draws <- draws_of(case[[1]], parameters(x = case[[2]]), kernel)
      for (k in 1:3) expect_mean(draws[, k], case[[3]][k])
    }
  }
})

test_that("effects that sum to zero have the conditional normal's moments, whatever their spread", {
  f <- function(p) {
    sum(dnorm(p$u, 0, p$tau, log = TRUE)) + 2 * log(p$tau) + dgamma(p$tau, 20, 20, log = TRUE)
  }
  start <- parameters(u = par_sum_to_zero(matrix(0, 2, 3)), tau = par_bounded(1, 0))
  for (kernel in kernels) {
    draws <- draws_of(f, start, kernel)
    expect_lt(max(abs(rowSums(draws[, c(2, 4, 6)]))), 1e-12)
    expect_mean(draws[, "tau"], 1)
    for (k in c(1, 6)) expect_mean((draws[, k] / draws[, "tau"])^2, 2 / 3)
  }
})

test_that("they are resumed from a checkpoint with their constraints", {
  start <- parameters(x = par_ordered(1:2, 0, 5), R = par_correlation(diag(2)),
                      u = par_sum_to_zero(c(1, -1)))
  f <- function(p) -sum(p$u^2)
  path <- withr::local_tempfile()
  short_run(f, start, draws = 100, checkpoint = path)
  expect_same_draws(unwarned(resume(path, draws = 200, cores = 1)), short_run(f, start))
})

test_that("a start that breaks one of them is refused", {
  expect_error(par_correlation(2 * diag(2)), "diagonal must be 1")
  expect_error(par_correlation(matrix(1, 2, 2)), "correlation matrix, so it must be positive")
  expect_error(par_correlation(diag(1)), "two rows")
  expect_error(par_sum_to_zero(1:3), "sum to 0, not 6")
  expect_error(par_sum_to_zero(0), "at least two")
  expect_error(par_ordered(0:2, lower = 0), "strictly within")
  expect_error(par_ordered(1:2, lower = c(0, 1.5)), "one `lower`")
  expect_error(ironwalk(sum, parameters(x = par_ordered(1:2)), lower = 0), "give the bound there")
})
