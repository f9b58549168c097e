effects <- c(28, 8, -3, 7, -1, 1, 18, 12)
errors <- c(15, 10, 16, 11, 9, 11, 10, 18)
schools <- function(p, centred) {
  means <- if (centred) p[1:8] else p[["mu"]] + p[["tau"]] * p[1:8]
  spread <- if (centred) dnorm(means, p[["mu"]], p[["tau"]], TRUE) else dnorm(p[1:8], log = TRUE)
  sum(dnorm(effects, means, errors, TRUE), spread, dnorm(p[["mu"]], 0, 5, TRUE),
      dcauchy(p[["tau"]], 0, 5, TRUE))
}
fit_schools <- function(centred) {
  ironwalk(schools, c(z = rep(0, 8), mu = 0, tau = 1), centred = centred, lower = c(tau = 0),
           warmup = 5000, draws = 5000, ess = 100, seed = 1, cores = 1)
}

test_that("a funnel is warned of by name, and its non-centred form is not", {
  expect_warning(fit_schools(TRUE), "narrow neck at low values of tau")
  expect_null(narrow_neck(fit_schools(FALSE)))
})

test_that("a spike at a declared bound is no funnel", {
  fit <- ironwalk(function(x) dgamma(x, 0.2, log = TRUE), 1, lower = 0, seed = 1, cores = 1)
  expect_null(narrow_neck(fit))
})

test_that("a well-mixed 0/1 parameter passes", {
  flip <- kernel_hastings(function(p) sample(0:1, 1))
  fit <- expect_silent(ironwalk(function(p) dbinom(p, 1, 0.3, log = TRUE), 0, kernel = flip,
                                seed = 1, cores = 1))
  expect_mean(as.matrix(fit)[, 1], 0.3)
})
