test_that("it gives the function's value, with its type and attributes", {
  f <- function(p, y) c(fit = sum(dnorm(y, p[["mu"]], log = TRUE)))
  fast <- as_native(f, c(mu = 0), y = 1:3)
  expect_equal(fast(c(mu = 2)), f(c(mu = 2), 1:3))
  expect_equal(fast(2L), f(c(mu = 2), 1:3))
  expect_identical(as_native(function(m) m > 0, diag(2))(-diag(2)), matrix(FALSE, 2, 2))
})

test_that("names in another order mean what they say", {
  fast <- as_native(function(p) p[["a"]] - p[["b"]], c(a = 0, b = 0))
  expect_identical(fast(c(b = 1, a = 5)), 4)
})

test_that("R gives the warning or the error at an unusual point", {
  fast <- as_native(function(p) if (p > 9) stop("too far") else log(p), 1)
  expect_warning(expect_identical(fast(-1), NaN), "NaNs produced")
  expect_error(fast(10), "too far")
})

test_that("it follows changes to data and helpers, and survives being saved", {
  centre <- 1
  pull <- function(x) x - centre
  fast <- as_native(function(p) pull(p), 0)
  centre <- 2
  expect_identical(fast(5), 3)
  pull <- function(x) x * centre + 0 * runif(1)
  expect_identical(fast(5), 10)
  saved <- unserialize(serialize(as_native(function(p) p^2, 0), NULL))
  expect_identical(saved(3), 9)
})

test_that("bad input is refused by name", {
  expect_error(as_native(1, 1), "`f` must be a function")
  expect_error(as_native(sum, "a"), "`at`")
  expect_error(as_native(function(p) p, 1, scael = 2), "`scael`")
  expect_error(as_native(function(p) p, 1)(1:2), "`x` must be numeric and of length 1")
})
