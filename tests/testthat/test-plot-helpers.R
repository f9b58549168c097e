test_that("parameters are chosen by name, position or logicals", {
  choose <- function(which) choose_parameters(which, c("a", "b", "c"))
  expect_identical(choose(NULL), 1:3)
  expect_identical(choose(c("c", "a")), c(3L, 1L))
  expect_identical(choose(-2), c(1L, 3L))
  expect_identical(choose(c(FALSE, TRUE, FALSE)), 2L)
  for (bad in list("d", 4, 0, 1.5, NA, c(1, -1), character(), TRUE)) {
    expect_error(choose(bad), "`which` must choose among the 3 parameters")
  }
})

test_that("panels are spread over pages, and `ask` holds only meanwhile", {
  panel <- function(i) density_panel(sin(1:50), i)
  expect_identical(count_pages(draw_pages(50, panel)), 6L)
  expect_identical(count_pages(draw_pages(5, panel, mfrow = c(1, 2))), 3L)
  asked <- NULL
  count_pages(draw_pages(1, function(i) asked <<- devAskNewPage(), ask = TRUE))
  expect_true(asked)
})

test_that("a long trace keeps its extremes", {
  values <- withr::with_seed(1, rnorm(1e5))
  rows <- outline_rows(values)
  expect_lt(length(rows), 4003)
  expect_identical(range(values[rows]), range(values))
})

test_that("panels take constant, missing and single values, and the user's arguments", {
  for (values in list(1, rep(2, 9), c(NA, NaN), c(1, Inf, 3), cbind(1:9, 2))) {
    pages <- count_pages(draw_pages(1, across = 4, function(i) {
      trace_panel(values, "a", main = quote(alpha[1]), col = 2)
      density_panel(values, "a", xlab = "b")
      histogram_panel(values, "a", breaks = 3)
      autocorrelation_panel(c(values), "a")
    }))
    expect_identical(pages, 1L)
  }
})

test_that("pairs plots take one parameter, and refuse too many", {
  expect_identical(count_pages(draw_pairs(cbind(a = 1:9))), 1L)
  expect_identical(count_pages(draw_pairs(cbind(a = 1:9, b = 1, c = 9:1), pch = 3)), 1L)
  expect_error(draw_pairs(diag(21)), "`which` must choose at most 20")
})
