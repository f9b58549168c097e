y <- qnorm(ppoints(20), 1)
pointwise <- function(p, y) dnorm(y, p[["m"]], log = TRUE)
normal_mean <- ironwalk(function(p, y) sum(pointwise(p, y), dnorm(p[["m"]], log = TRUE)), c(m = 0),
                        y = y, ess = 4000, seed = 1, cores = 1)

test_that("loo() gives the exact leave-one-out score", {
  skip_if_not_installed("loo")
  found <- loo::loo(normal_mean, log_lik = pointwise, save_psis = TRUE)
  exact <- sum(dnorm(y, (sum(y) - y) / 20, sqrt(1 + 1 / 20), log = TRUE))
  expect_lt(abs(found$estimates["elpd_loo", 1] - exact), 4.5 * loo::mcse_loo(found))
  expect_s3_class(found$psis_object, "psis")
  expect_identical(nrow(loo::loo(normal_mean, pointwise, y = y[1:5])$pointwise), 5L)
  expect_error(loo::loo(normal_mean), "`log_lik` must be given")
  expect_error(loo::loo(normal_mean, function(p) p), "not their sum")
  expect_error(loo::loo(normal_mean, function(p) c(p, -Inf)), "observation 2")
})

# The log marginal likelihood must be within 4.5 of the standard errors that the package estimates.
expect_integral <- function(fit, truth) {
  found <- withr::with_seed(1, bridgesampling::bridge_sampler(fit, silent = TRUE))
  testthat::expect_lt(abs(found$logml - truth), 4.5 * bridgesampling::error_measures(found)$cv)
}

test_that("bridge_sampler() gives the closed form of each kind's integral", {
  skip_if_not_installed("bridgesampling")
  expect_integral(normal_mean, sum(dnorm(y, log = TRUE)) + sum(y)^2 / 42 - log(21) / 2)
  integrate_kind <- function(f, kind, truth) {
    expect_integral(ironwalk(f, parameters(x = kind), ess = 4000, seed = 1, cores = 1), truth)
  }
  integrate_kind(function(p) log(p$x[1]), par_bounded(c(1, 2), c(0, 2), c(4, 2)), log(8))
  integrate_kind(function(p) sum(1:3 * log(p$x)), par_simplex(1:3 / 6),
                 sum(lgamma(2:4)) - lgamma(9))
  integrate_kind(function(p) sum(dnorm(p$x, log = TRUE)), par_ordered(1:3), -log(6))
  integrate_kind(function(p) 2 * cos(p$x - 3), par_angle(0), log(2 * pi * besselI(2, 0)))
  integrate_kind(function(p) p$x * log(3) - lfactorial(p$x), par_integer(1, 0), 3)
  integrate_kind(function(p) 1.5 * log(det(p$x)) - sum(diag(p$x)) / 2, par_covariance(diag(2)),
                 6 * log(2) + log(pi) / 2 + lgamma(3) + lgamma(2.5))
})

test_that("bridge_sampler() uses the data of the run, also in R", {
  skip_if_not_installed("bridgesampling")
  local_globals(bridged_scale = 2)
  fit <- ironwalk(at_top_level(function(x) -x^2 / bridged_scale), 0, seed = 1, cores = 1)
  assign("bridged_scale", 50, globalenv())
  expect_integral(fit, log(2 * pi) / 2)
  with_callback(expect_integral(fit, log(2 * pi) / 2))
  expect_identical(globalenv()$bridged_scale, 50)
  expect_error(bridgesampling::bridge_sampler(derive(fit, sum)), "from `derive\\(\\)`")
})

test_that("vcov(), coda and bayesplot's extractors answer", {
  expect_equal(vcov(normal_mean), matrix(1 / 21, dimnames = list("m", "m")), tolerance = 0.1)
  expect_equal(c(coda::HPDinterval(normal_mean, 0.5)), qnorm(c(0.25, 0.75), 20 / 21, 21^-0.5),
               tolerance = 0.05)
  expect_error(coda::effectiveSize(normal_mean), "effectiveSize\\(as.mcmc.list\\(x\\)\\)")
  skip_if_not_installed("bayesplot")
  trace <- bayesplot::log_posterior(normal_mean)
  expect_identical(trace$Value[trace$Chain == 2], log_density_trace(normal_mean)[, 2])
  table <- summary(normal_mean)
  expect_identical(bayesplot::rhat(normal_mean), c(m = table$rhat))
  expect_identical(bayesplot::neff_ratio(normal_mean, "m"), c(m = table$ess_bulk / nrow(trace)))
})

test_that("loo() scores the run's own model, and drops no argument", {
  skip_if_not_installed("loo")
  seen <- qnorm(ppoints(20), 1)
  pointwise <- function(m, sd = 1) dnorm(seen, m, sd, log = TRUE)
  fit <- ironwalk(function(m, sd = 1) sum(pointwise(m, sd)), 0, sd = 3, seed = 1, cores = 1)
  right <- loo::loo(fit, function(m) pointwise(m, 3))$estimates
  expect_equal(loo::loo(fit, pointwise)$estimates, right)
  expect_equal(loo::loo(fit, function(m, ...) dnorm(seen, m, log = TRUE, ...), sd = 3)$estimates,
               right)
  expect_false(is.null(loo::loo(fit, pointwise, save_psis = TRUE)$psis_object))
  expect_error(loo::loo(fit, pointwise, sigma = 3), "`sigma`")
  expect_error(loo::loo(fit, function(m, ...) pointwise(m), sigma = 3), "`sigma`")
})

test_that("both repeat the warning of a run that cannot be trusted", {
  skip_if_not_installed("loo")
  skip_if_not_installed("bridgesampling")
  fit <- short_run(function(m) -m^2 / 2, 0, draws = 100)
  expect_warning(loo::loo(fit, function(m) -(m + 1:3)^2 / 200), "ESS", class = "ironwalk_untrusted")
  expect_warning(bridgesampling::bridge_sampler(fit, silent = TRUE), class = "ironwalk_untrusted")
})
