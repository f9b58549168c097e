list2env(shim_data, environment())
monthly <- ts(y, 2001, frequency = 12)

test_that("every kind of filter agrees with R", {
  known <- function(x) replace(x, is.na(x), 0)
  for (sides in 1:2) {
    expect_shimmed(
      known(stats::filter(y, p, sides = sides)), known(stats::filter(y * p, 1:4, sides = sides)),
      stats::filter(y * p, p[1:2], sides = sides, circular = TRUE),
      stats::filter(grid * p, p, "conv", sides, TRUE),
      stats::filter(p, p, sides = sides)[4 - sides],
      known(stats::filter(gaps, p[1:2], sides = sides))
    )
  }
  expect_shimmed(
    stats::filter(monthly, p[1]), stats::filter(monthly * p, p / 9, "recursive", init = 1:3),
    stats::filter(grid, p[1:2] / 3, "r", init = matrix(p, 2, 3)), diffinv(p), diffinv(p, xi = p[1]),
    diffinv(y * p, differences = 2, xi = 1:2), ARMAtoMA(p[1:2] / 3, p[3], 6),
    ARMAtoMA(ma = p, lag.max = 2)
  )
})

test_that("convolutions agree with R", {
  expect_shimmed(
    convolve(y, p, type = "open"), convolve(p, rev(y * p), type = "o"), convolve(p, 1:3),
    convolve(y * p, p, type = "filter"), convolve(y * p, y, conj = FALSE)
  )
})

test_that("unusual series are never wrong", {
  expect_never_wrong(
    stats::filter(p, y), stats::filter(gaps, p, "recursive"), stats::filter(y, p, sides = 3),
    sum(na.omit(ts(gaps * p))), convolve(y * p, monthly) - lag(monthly, 1),
    convolve(y, p), convolve(p, y, type = "filter"), convolve(gaps, p, type = "open"),
    convolve(y, p, FALSE, "open"), stats::filter(gaps, p), stats::filter(y, p, init = 1),
    compared = 1
  )
})

test_that("autocorrelations and windows agree with R", {
  expect_shimmed(
    acf(y * p, plot = FALSE)$acf, acf(monthly - p, 3, "cov", FALSE, demean = FALSE)$acf,
    pacf(y * p, 5, plot = FALSE)$acf, acf(monthly * p, plot = FALSE)$lag * p[1],
    window(monthly * p, c(2001, 3), c(2001, 7))
  )
  expect_not_native(function(p) acf(y * p)$acf, "plots")
})
