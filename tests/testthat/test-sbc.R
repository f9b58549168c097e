# A quick simulation-based calibration. `make sbc` runs the full one.

calibrate <- function(sampler) {
  withr::with_seed(1, sbc_calibrate(sampler, 50, 19, bins = 5)) # nolint: object_usage_linter.
}

test_that("the model's density is that of its exact posterior", {
  problem <- withr::with_seed(1, sbc_problem())
  exact <- sbc_posterior(problem$y)
  constant <- function(p) {
    problem$log_posterior(p) + (exact$shape + 2) * log(p[3]) +
      (exact$rate + sum((exact$root %*% (p[1:2] - exact$mean))^2) / 2) / p[3]
  }
  expect_equal(constant(c(1, -2, 0.3)), constant(c(0.2, 0.7, 4)))
})

samplers <- sbc_samplers()
for (name in names(samplers)) {
  test_that(paste(name, "is calibrated"), {
    expect_gt(min(calibrate(samplers[[name]])[c("ranks", "moments")]), 1e-4)
  })
}

test_that("a wrong density or a wrong sampler is found", {
  mistakes <- sbc_mistakes()
  expect_lt(max(calibrate(mistakes[["log density doubled"]])[c("ranks", "moments")]), 1e-4)
  expect_lt(calibrate(mistakes[["data ignored"]])[["ranks"]], 1e-4)
  expect_lt(calibrate(mistakes[["Hastings term left out"]])[["moments"]], 1e-4)
})
