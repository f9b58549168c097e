test_that("it gives the gradient, with the names and shape of the point", {
  f <- function(p, y) sum(dnorm(y, p[["mu"]], p[["sd"]], log = TRUE))
  slope <- as_gradient(f, c(mu = 0, sd = 1), y = 1:3)
  expect_equal(slope(c(1, 2)), c(mu = 3 / 4, sd = 5 / 8 - 3 / 2))
  expect_equal(slope(c(sd = 2, mu = 1)), c(sd = 5 / 8 - 3 / 2, mu = 3 / 4), tolerance = 1e-8)
  expect_identical(as_gradient(function(m) sum(m^2), diag(2))(diag(2)), 2 * diag(2))
  expect_identical(as_gradient(function(p) 3, 1:2)(1:2), c(0, 0))
})

test_that("a point that only R can evaluate gets R's condition, and differences", {
  f <- function(p) {
    if (p > 9) stop("too far")
    if (p > 2) warning("far")
    p^3
  }
  slope <- as_gradient(f, 1)
  expect_warning(expect_equal(slope(3), 27, tolerance = 1e-8), "far")
  expect_error(slope(10), "too far")
})

test_that("it follows changes to data, and survives being saved", {
  centre <- 1
  slope <- as_gradient(function(p) (p - centre)^2, 0)
  centre <- 2
  expect_identical(slope(5), 6)
  expect_identical(unserialize(serialize(slope, NULL))(3), 2)
})

test_that("bad input is refused by name", {
  expect_error(as_gradient(function(p) p, 1:2), "`f` must return a single number")
  expect_error(as_gradient(function(p) p[p > 0], c(1, -1))(1:2), "`f` must return a single number")
  expect_error(as_gradient(function(p) p + Sys.getpid(), 1), class = "ironwalk_not_native")
  expect_error(as_gradient(sum, 1:2)(1), "`x` must be numeric and of length 2")
})
