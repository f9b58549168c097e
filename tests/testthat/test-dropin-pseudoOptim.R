bowl <- function(p, centre = 1) 1 + sum((p - centre)^2)

test_that("the search is the same natively and in R, and finds the minimum", {
  search <- function() {
    withr::with_seed(1, pseudoOptim(bowl, c(a = 0, b = 0), centre = 2:3, lower = -5, upper = 5))
  }
  native <- search()
  in_r <- withr::with_options(list(ironwalk.native = FALSE), search())
  expect_identical(c(run_info(native)$backend, run_info(in_r)$backend), c("native", "callback"))
  expect_equal(c(native), c(in_r))
  expect_equal(native$par, c(a = 2, b = 3), tolerance = 1e-3)
})

test_that("it stays within the bounds, and away from missing values", {
  set.seed(1)
  found <- pseudoOptim(bowl, 9, centre = 9, lower = 0, upper = 2, control = c(numiter = 50))
  expect_identical(found$par, 2)
  expect_match(run_info(found)$corrections, "bounds")
  holed <- function(p) if (p[["a"]] < 0) NA else bowl(p)
  expect_equal(pseudoOptim(holed, c(a = -1), lower = -2, upper = 2)$par, c(a = 1), tolerance = 0.01)
  expect_warning(pseudoOptim(function(p) NaN, 0, lower = 0, upper = 1, control = c(numiter = 5)),
                 "not finite")
})

test_that("bad input is named", {
  expect_error(pseudoOptim(bowl, 0, upper = 1), "`lower`")
  expect_error(pseudoOptim(bowl, 0, lower = 0, upper = Inf), "`upper`")
  expect_error(pseudoOptim(bowl, 0, lower = 1, upper = 0), "`lower`")
  expect_error(pseudoOptim(bowl, 0, lower = 0, upper = 1, control = list(pop = 3)), "`pop`")
  expect_error(pseudoOptim(identity, 0:1, lower = 0, upper = 1), "single number")
})
