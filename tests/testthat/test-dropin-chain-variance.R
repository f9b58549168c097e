test_that("initseq() gives mcmc's values", {
  skip_if_not_installed("mcmc")
  withr::local_seed(1)
  series <- list(
    1, 1:2, 1:3, rep(1, 6), 1:10, c(1, -1, 1, -1, 1, -1), rep(2, 2000), rnorm(7), rnorm(1001),
    arima.sim(list(ar = 0.9), 900), 1e6 + arima.sim(list(ar = 0.99), 5000), cumsum(rnorm(3001)),
    arima.sim(list(ar = -0.9), 3000), matrix(rnorm(50))
  )
  for (x in series) expect_equal(initseq(x), mcmc::initseq(x), tolerance = 1e-8)
})

test_that("olbm() gives mcmc's values", {
  skip_if_not_installed("mcmc")
  withr::local_seed(1)
  x <- cbind(a = cumsum(rnorm(200)), b = 1e4 + rnorm(200))
  cases <- list(
    list(x, 20), list(x, 1), list(x, 200), list(x, 7.5), list(x, 20, FALSE), list(1:10, 3),
    list(ts(x), 5), list(as.data.frame(x), 5), list(5, 1)
  )
  for (case in cases) expect_equal(do.call(olbm, case), do.call(mcmc::olbm, case))
})

test_that("both estimate the variance of an autoregression's mean", {
  x <- withr::with_seed(1, arima.sim(list(ar = 0.5), 1e5))
  expect_equal(initseq(x)$var.con, 4, tolerance = 0.1)
  expect_equal(drop(olbm(x, 100)) * 1e5, 4, tolerance = 0.15)
})

test_that("the convex minorant is convex, below its sequence, and touches it at every bend", {
  withr::local_seed(1)
  for (size in 3:40) {
    y <- sort(runif(size), decreasing = TRUE)
    minorant <- convex_minorant(y)
    bends <- diff(minorant, differences = 2)
    expect_true(all(bends > -1e-12) && all(minorant <= y + 1e-12))
    touching <- c(TRUE, bends > 1e-12, TRUE)
    expect_equal(minorant[touching], y[touching])
  }
})

test_that("bad arguments are refused by name", {
  expect_error(initseq(c(1, NA)), "`x`")
  expect_error(initseq(numeric()), "`x`")
  expect_error(olbm(letters, 2), "`x`")
  expect_error(olbm(1:10, 11), "`batch.length`")
})
