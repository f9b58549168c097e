test_that("the index is that of the definition, whatever the columns' scales", {
  set.seed(1)
  slopes <- matrix(rnorm(60), 12, dimnames = list(NULL, letters[1:5]))
  sets <- collin(slopes * rep(10^c(-200, 0, 3, 200, -8), each = 12))
  expect_identical(sets$N, rep(c(2, 3, 4, 5), c(10, 10, 5, 1)))
  truth <- apply(sets[1:5] == 1, 1, function(set) {
    1 / sqrt(min(eigen(cov2cor(crossprod(slopes[, set])))$values))
  })
  expect_equal(sets$collinearity, unname(truth))
  expect_equal(collin(slopes, N = 4)$collinearity, sets$collinearity[sets$N == 4])
  expect_equal(collin(slopes, parset = c("c", "a"))$collinearity, sets$collinearity[2])
})

test_that("dependent slopes have an infinite index", {
  expect_identical(collin(cbind(1:5, 5:1, 1), N = 3)$collinearity, Inf)
  expect_identical(collin(rbind(1:3, c(2, 1, 7)), N = 3)$collinearity, Inf)
  expect_warning(sets <- collin(cbind(a = 1:3, b = 0)), "does not depend on `b`")
  expect_identical(sets$collinearity, Inf)
})

test_that("`which` takes the rows of its variables", {
  model <- function(p) cbind(time = 1:3, A = p[[1]] * 1:3 + p[[2]], B = p[[1]]^3 / 1:3 + p[[2]])
  slopes <- sensFun(model, c(a = 2, b = 3))
  expect_equal(collin(slopes, which = "B"), collin(as.matrix(slopes[4:6, 3:4])))
  expect_equal(collin(slopes, which = 1), collin(slopes[1:3, ]))
})

test_that("too many sets are left out, and bad input is named", {
  slopes <- diag(40)
  expect_warning(sets <- collin(slopes, maxcomb = 40), "`maxcomb`")
  expect_identical(unique(sets$N), c(39, 40))
  expect_error(collin(slopes, N = 20), "`maxcomb`")
  expect_error(collin(slopes, N = 20, maxcomb = Inf), "too large")
  expect_error(collin(slopes, N = 0), "`N`")
  expect_error(collin(slopes, parset = 41), "`parset`")
  expect_error(collin(slopes, which = 1), "`sensfun`")
  expect_error(collin("a"), "`sensfun`")
  expect_error(collin(cbind(a = 1:2, b = c(1, NA))), "`b`")
})

test_that("sets print and plot, with Inf too", {
  ours <- collin(cbind(a = 1:3, b = 2 * 1:3, c = c(1, 0, 0)))
  for (sets in list(ours, as_fme_made(ours), ours[1, ])) {
    expect_output(print(sets), "1 1 0 2 +Inf")
    expect_identical(count_panels(plot(sets, log = "y")), 1)
  }
})
