times <- c(0.5, 1, 2, 4)

test_that("the self-starting models agree with R", {
  expect_shimmed(
    c(SSasymp(times, p[1], p[2], p[3])), c(SSasympOff(times, p[1], p[2], p[3])),
    c(SSasympOrig(times, p[1], p[2])), c(SSbiexp(times, p[1], p[2], p[3], 0.1)),
    c(SSfol(4, times, p[1], p[2], p[3])), c(SSfpl(times, p[1], p[2], 2, p[3])),
    c(SSgompertz(times, p[1], p[2], p[3])), c(SSlogis(times, p[1], p[2], p[3])),
    c(SSmicmen(times, p[1], p[3])), c(SSweibull(times, p[1], 2, p[2], p[3])),
    sum(dnorm(1:4, with(list(a = p[1], b = p[3]), SSmicmen(times, a, b)), log = TRUE))
  )
})

test_that("their attribute `gradient` is not used", {
  expect_not_native(function(p) {
    top <- p[1]
    half <- p[3]
    sum(attr(SSmicmen(times, top, half), "gradient"))
  }, "attr")
})

test_that("a single density may carry that attribute", {
  f <- function(p) dnorm(SSmicmen(2, p[1], p[3]), log = TRUE)
  expect_equal(c(as_native(f, c(1, 2, 3))(3:1 + 0)), f(3:1))
})
