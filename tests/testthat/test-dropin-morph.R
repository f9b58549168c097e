test_that("the functions of a morph have mcmc's values and order", {
  skip_if_not_installed("mcmc")
  settings <- list(
    list(), list(b = 2), list(r = 1), list(p = 4.5), list(center = 3), list(b = NULL, r = NULL),
    list(b = 0.5, r = 0.5, p = 3, center = -1)
  )
  for (arguments in settings) {
    ours <- do.call(morph, arguments)
    theirs <- do.call(mcmc::morph, arguments)
    expect_named(ours, names(theirs))
    for (x in list(0, -0.2, c(0, 0), c(a = 0.3, b = -1), c(1, 0.5, -0.4))) {
      values <- function(m) {
        list(
          m$transform(x), m$inverse(x), m$f(x), m$f.inv(x), m$log.jacobian(x), m$center,
          m$lud(function(x, k) k * gauss(x))(x, k = 2), m$outfun(sum)(x, 1), m$outfun(NULL)(x),
          m$outfun(1)(x)
        )
      }
      expect_equal(values(ours), values(theirs), tolerance = 1e-9)
    }
  }
})

test_that("an induced density integrates to what the original does", {
  induced <- morph(b = 1, r = 1, center = 2)$lud(function(x) dcauchy(x, log = TRUE))
  expect_equal(integrate(function(y) exp(vapply(y, induced, 0)), -6, 6)$value, 1, tolerance = 1e-5)
})

test_that("far points make the round trip", {
  far <- morph(p = 4.5, b = 0.1)
  expect_equal(far$inverse(far$transform(c(1e200, -1e199))), c(1e200, -1e199), tolerance = 1e-9)
})

test_that("bad arguments are refused by name", {
  expect_error(morph(b = 0), "`b`")
  expect_error(morph(r = -1), "`r`")
  expect_error(morph(p = 2), "`p`")
  expect_error(morph(center = NA), "`center`")
  expect_error(morph(center = 1:2)$inverse(1:3), "`center`")
  expect_error(morph(b = 1)$transform("a"), "`state`")
})
