wide <- data.frame(day = 1:3, A = c(1, NA, 3), B = 4:6, note = "x")

limits_of <- function(code) {
  withr::local_pdf(NULL)
  withr::local_par(xaxs = "i", yaxs = "i")
  force(code)
  par("usr")
}

test_that("each variable of any table has a panel", {
  other <- cbind(0:1, B = 0:1, C = 7)
  expect_identical(count_panels(obsplot(wide)), 2)
  expect_identical(count_panels(obsplot(wide, other, lwd = 1:2, log = c("", "y"))), 3)
  expect_identical(count_panels(obsplot(list(wide, other), which = "C")), 1)
  expect_identical(count_panels(obsplot(ToothGrowth[c(2, 3, 1)], axes = c(TRUE, FALSE))), 2)
  expect_identical(count_panels(obsplot(data.frame(day = Sys.Date() + 1:3, A = 1:3))), 1)
})

test_that("a panel holds every table, and may be turned", {
  expect_equal(limits_of(obsplot(wide, cbind(t = 9, B = 0), which = 2)), c(1, 9, 0, 6))
  expect_equal(limits_of(obsplot(wide, which = "B", xyswap = TRUE)), c(4, 6, 3, 1))
})

test_that("bad input is named", {
  expect_error(obsplot(1:3), "`x`")
  expect_error(obsplot(wide[1]), "`x`")
  expect_error(obsplot(wide, which = "C"), "`which`")
  expect_error(obsplot(wide, xyswap = NA), "`xyswap`")
})
