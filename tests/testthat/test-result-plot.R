test_that("plots page sensibly at 50 parameters", {
  fit <- short_run(init = numeric(50), warmup = 50, draws = 50)
  expect_identical(count_pages(plot(fit)), 13L)
  expect_identical(count_pages(hist(fit)), 6L)
  expect_identical(count_panels(plot(fit, which = c("x[2]", "x[7]"), col = 1)), 6)
  expect_message(expect_identical(count_pages(pairs(fit)), 1L), "6 of 50 parameters")
  expect_error(plot(fit, which = "z"), "`which`")
})

test_that("one parameter, one chain, one draw and an unfinished warm-up can be plotted", {
  warming <- expect_error(short_run(acting_at(gauss, 500, function() stop("failed"))))$partial
  for (fit in list(short_run(init = 0, chains = 1), short_run(warmup = 0, draws = 1), warming)) {
    expect_identical(count_pages(plot(fit, ylim = c(-5, 5))), 1L)
    expect_identical(count_pages(hist(fit)), 1L)
    expect_identical(count_pages(pairs(fit)), 1L)
  }
  expect_error(plot(short_run(max_time = 0)), "no draws")
})

test_that("the warm-up's trace climbs to the draws, on the natural scale", {
  fit <- short_run(function(x) -(x - 1e4)^2 / 2, 1, lower = 0, warmup = 1000)
  trace <- fit$warmup_trace
  expect_true(!is.unsorted(trace[, 1], strictly = TRUE) && max(trace[, 1]) <= 1000)
  expect_lt(max(trace[1, -1]), -1e6)
  expect_equal(mean(trace[trace[, 1] > 500, -1]), -0.5, tolerance = 0.3)
})
