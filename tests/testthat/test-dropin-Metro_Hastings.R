adapt_quietly <- function(...) Metro_Hastings(..., quiet = TRUE)

test_that("the draws have the right moments, and the result MHadaptive's fields", {
  withr::local_seed(1)
  fit <- adapt_quietly(function(p, m) gauss(c(p[1] - m, (p[2] - p[1]) * 10)), c(0, 0), m = 2)
  expect_named(fit, c("trace", "prop_sigma", "par_names", "DIC", "acceptance_rate"))
  expect_s3_class(fit, "MHposterior")
  expect_identical(attributes(fit$trace), list(dim = c(49001L, 2L)))
  expect_identical(fit$par_names, c("a", "b"))
  expect_mean(fit$trace[, 2], 2)
  expect_mean((fit$trace[, 2] - fit$trace[, 1])^2, 0.01)
})

test_that("the covariance, the kept rows, DIC and the acceptance rate follow their definitions", {
  density <- function(p) 7 + gauss(p)
  run <- function(...) {
    withr::with_seed(1, adapt_quietly(density, c(1, 1), diag(2), iterations = 400, ...))
  }
  whole <- run(burn_in = 0)
  expect_equal(whole$prop_sigma, cov(whole$trace[140:280, ]))
  other <- run(burn_in = 1, adapt_par = c(50, 17, 0.3, 2))
  expect_equal(other$prop_sigma, cov(other$trace[117:391, ]))
  expect_equal(run(burn_in = 1, adapt_par = c(400, 20, 0.5, 1))$prop_sigma, diag(2))

  fit <- run(burn_in = 150)
  expect_identical(fit$trace, whole$trace[150:400, ])
  expect_identical(fit$acceptance_rate, mean(diff(whole$trace[149:400, 1]) != 0))
  deviance <- -2 * apply(fit$trace, 1, density)
  expect_equal(fit$DIC, 2 * mean(deviance) + 2 * density(colMeans(fit$trace)))
})

test_that("DIC is NA where the mean is outside the support", {
  ring <- function(p) if (abs(sum(p^2) - 1) < 0.5) 0 else NaN
  expect_identical(withr::with_seed(1, adapt_quietly(ring, c(1, 0), diag(2)))$DIC, NA_real_)
})

test_that("one parameter works, with a density that draws random numbers", {
  withr::local_seed(1)
  fit <- adapt_quietly(function(p) gauss(p + 5) + 0 * runif(1), -4, iterations = 2e4)
  expect_null(dim(fit$trace))
  expect_identical(dim(fit$prop_sigma), c(1L, 1L))
  expect_mean(fit$trace, -5)
})

test_that("a first proposal that is singular or far too wide is recovered from", {
  withr::local_seed(1)
  for (prop_sigma in list(matrix(1, 2, 2), diag(c(1, -1)), diag(2) * 1e10)) {
    fit <- adapt_quietly(gauss, c(0, 0), prop_sigma, iterations = 2e4, burn_in = 5000)
    expect_mean(fit$trace[, 2]^2, 1)
    expect_equal(fit$prop_sigma, diag(2), tolerance = 0.3)
  }
})

test_that("a mode on the boundary gives a warning and the right draws", {
  withr::local_seed(1)
  exponential <- function(p) if (all(p > 0)) -sum(p) else NaN
  expect_warning(fit <- adapt_quietly(exponential, c(1, 1)), "tuned")
  expect_mean(fit$trace[, 1], 1)
})

test_that("every parameter gets a name", {
  names_for <- function(pars, ...) {
    adapt_quietly(gauss, pars, iterations = 2, burn_in = 1, ...)$par_names
  }
  expect_identical(names_for(c(u = 1, 1)), c("u", "p2"))
  expect_identical(names_for(numeric(30))[30], "p30")
  expect_identical(names_for(c(u = 1), par_names = "v"), "v")
})

test_that("progress is printed at each tenth", {
  printed <- capture.output(fit <- Metro_Hastings(gauss, 1, iterations = 1234))
  expect_identical(printed, sprintf("[1] \"updating: %d%%\"", 1:10 * 10))
})

test_that("native and callback runs agree", {
  expect_native_twin(function() adapt_quietly(gauss, c(1, 1), diag(2), iterations = 2e4), "trace")
})

test_that("bad arguments are refused by name", {
  bad <- list(
    li_func = "f", pars = numeric(), prop_sigma = 1, prop_sigma = -diag(2), par_names = "a",
    iterations = 1.5, iterations = 1e13, burn_in = 1e5, adapt_par = 1:3, adapt_par = c(1, 0, 0, 1),
    adapt_par = c(1, 1, 2, 1), quiet = NA, iteratons = 1
  )
  for (i in seq_along(bad)) {
    arguments <- utils::modifyList(list(li_func = gauss, pars = c(1, 1)), bad[i])
    expect_error(do.call(Metro_Hastings, arguments), paste0("`", names(bad)[i]), fixed = TRUE)
  }
  expect_error(adapt_quietly(function(p) -Inf, 1), "`pars` is outside the support")
})
