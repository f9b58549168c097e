days <- 1:21
counts <- 200 * exp(-0.1 * days) + withr::with_seed(1, rnorm(21))
decay <- function(p) p[[1]] * exp(-p[[2]] * days) - counts

# The fit warns, and both print() and the summary repeat the words.
expect_fault <- function(fit, words) {
  testthat::expect_warning(force(fit), words, class = "ironwalk_warning")
  printed <- function(x) paste(utils::capture.output(print(x)), collapse = " ")
  testthat::expect_match(printed(fit), words)
  testthat::expect_match(printed(suppressWarnings(summary(fit))), words)
}

test_that("a fit that failed says how", {
  start <- c(A = 150, k = 0.3)
  for (method in c("Nelder-Mead", "BFGS", "L-BFGS-B")) {
    expect_fault(modFit(decay, start, method = method, control = list(maxit = 2)), "not converge")
  }
  expect_fault(modFit(decay, start, control = list(maxiter = 1)), "not converge")
  expect_fault(modFit(decay, c(A = 1, k = 100)), "never left its start")
  expect_fault(modFit(decay, c(start, spare = 1)), "`spare` has no effect")
  expect_fault(modFit(decay, c(A = 220, k = 0.11), lower = 0, upper = 7e9), "bounds of .*`k`")
})

test_that("a good fit gives no warning: at a bound, from its own optimum, or on exact data", {
  for (method in c("Marq", "Port", "Nelder-Mead", "BFGS", "L-BFGS-B")) {
    expect_no_warning(modFit(decay, c(A = 180, k = 0.12), method = method))
    expect_no_warning(modFit(decay, c(A = 180, k = 0.05), upper = c(500, 0.09), method = method))
  }
  expect_no_warning(modFit(decay, modFit(decay, c(A = 150, k = 0.3))$par))
  expect_no_warning(modFit(function(p) p[1] + p[2] * days - 2 * days, c(1, 1)))
})

test_that("a singular Hessian names the parameters that the data do not separate", {
  fit <- modFit(function(p) p[["a"]] + p[["b"]] + p[["c"]] * days - counts, c(a = 1, b = 1, c = 1))
  fit$hessian <- 2 * crossprod(cbind(1, 1, days))
  expect_warning(summary(fit), "determine `a`, `b`\\.")
})

test_that("one large number turns a point down, under every optimiser", {
  guarded <- function(p) if (p[1] > 1.5) 1e10 else exp(p[1] * 1:10 / 5) - exp(1:10 / 5) + p[2]
  for (method in c("Marq", "Port", "BFGS", "Nelder-Mead")) {
    expect_equal(modFit(guarded, c(0.1, 0.1), method = method)$par[1], 1, tolerance = 1e-3)
  }
})
