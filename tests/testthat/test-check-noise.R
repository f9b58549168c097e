# Densities that are only unbiased estimates.

# A standard normal around 1, with noise in its log that is largest above the mean.
estimated <- function(sd) {
  function(x) {
    own <- sd * (0.6 + 0.8 * plogis(2 * (x - 1)))
    -(x - 1)^2 / 2 + rnorm(1, -own^2 / 2, own)
  }
}

test_that("an estimate is sampled exactly by each kernel, natively and in R", {
  for (kernel in list(NULL, kernel_random_walk(), kernel_componentwise(), kernel_dram())) {
    fit <- ironwalk(estimated(1), 0, kernel = kernel, ess = 2000, seed = 1, cores = 1)
    expect_identical(run_info(fit)$backend, "native")
    expect_mean(as.matrix(fit), 1)
    expect_mean((as.matrix(fit) - 1)^2, 1)
  }
  fit <- with_callback(ironwalk(estimated(1), 0, chains = 1, seed = 1))
  expect_mean(as.matrix(fit), 1)
  expect_equal(fit$status$noise, 1, tolerance = 0.5)
  expect_output(print(fit), "The density is random")
})

test_that("a point that is deferred because of its draws does not bias the estimate", {
  f <- function(x) {
    u <- runif(1)
    if (x > 0 && u < 0.5) cat("")
    -x^2 / 2 + log(2 * u)
  }
  fit <- ironwalk(f, 0, ess = 4000, seed = 1, cores = 1)
  expect_identical(run_info(fit)$backend, "native")
  expect_mean(as.matrix(fit) > 0, 0.5)
  expect_same_draws(ironwalk(f, 0, ess = 4000, seed = 1, cores = 2), fit)
})

test_that("a run of an estimate resumes to the same draws", {
  whole <- short_run(estimated(1), 0, draws = 600)
  expect_same_draws(unwarned(resume(short_run(estimated(1), 0), draws = 300)), whole)
})

test_that("an estimate may be zero at the start", {
  f <- function(x) -x^2 / 2 + log(5 * (runif(1) < 0.2))
  expect_mean(as.matrix(ironwalk(f, 0, seed = 1, cores = 1))^2, 1)
  expect_s3_class(with_callback(short_run(f, 0)), "ironwalk")
})

test_that("too much noise is named with its remedy, and NUTS is refused", {
  warning <- expect_warning(ironwalk(estimated(6), 0, warmup = 2000, draws = 2000, seed = 1),
                            "too noisy.*times as many particles")
  expect_no_match(conditionMessage(warning), "proper")
  expect_error(ironwalk(estimated(1), 0, kernel = kernel_nuts()), "draws random numbers")
  expect_error(ironwalk(estimated(1), 0, kernel = kernel_nuts(gradient = function(x) 1 - x)),
               "gradient")
})

test_that("a draw that is not used leaves a density its gradient", {
  f <- function(x) list(value = -sum(x^2) / 2, predicted = rnorm(20, x))$value
  fit <- short_run(f, numeric(20))
  expect_identical(run_info(fit)$kernel, "nuts")
  expect_null(fit$status$noise)
})
