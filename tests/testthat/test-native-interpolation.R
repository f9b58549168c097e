list2env(shim_data, environment())
knots <- c(0, 0.7, 2, 2.5, 4, 6)
at <- c(-1, 0, 0.3, 2, 3.1, 6, 7)

test_that("lines and steps through the parameters agree with R", {
  expect_shimmed(
    approxfun(1:3, p)(c(1, 1.5, 3)), approxfun(c(3, 1, 2), p, rule = 2)(at),
    approxfun(1:3, p, "constant", 0, p[1], f = 0.3)(at), approxfun(p)(2.2),
    approxfun(cbind(1:3, p), rule = 2:1)(0:3), approx(1:3, p, n = 5)$y, approx(p, n = 4)$x,
    approx(p, 1:3, 0.1, rule = 2)$y, approx(1:3, p, at, yleft = 0, yright = 1, ties = "ordered")$y,
    stepfun(1:2, p)(c(at, 1)), stepfun(1:2, p, right = TRUE)(c(at, 1)), stepfun(0:1, 1:3)(p) * p,
    ecdf(y)(p) * p, ecdf(y * p)(at) * p[1]
  )
})

test_that("splines agree with R, between their knots and beyond them", {
  for (method in c("fmm", "natural")) {
    for (deriv in 0:2) {
      expect_shimmed(splinefun(knots, c(p, p^2), method)(at, deriv))
    }
    expect_shimmed(
      splinefun(1:3, p, method)(at), splinefun(1:2, p[1:2], method)(at),
      splinefun(c(4, 1, 3, 2), c(p, 1), method)(p), splinefun(c(p, 9, -9), 1:5, method)(at),
      splinefun(1:36 / 5, c(grid * p), method)(at),
      spline(knots, c(p, p^2), method = method)$y, spline(1:3, p, xout = at, method = method)$y
    )
  }
  expect_shimmed(
    spline(1:3, p, 4, xmin = 0)$x * p[1],
    splinefun(knots, c(p, 1, 2, p[1]), "periodic")(at)
  )
})

test_that("B-splines agree with R at points and knots that move", {
  skip_if_not_installed("splines")
  expect_shimmed(
    splines::splineDesign(c(rep(-9, 4), 0, 1, rep(9, 4)), c(p, -9, 9)),
    splines::splineDesign(c(rep(-9, 3), p, rep(9, 3)), at, 3),
    splines::bs(y, knots = p[1:2]) %*% 1:5, splines::bs(p, NULL, 0, 2, TRUE, c(-9, 9))
  )
})

test_that("ties, gaps and other methods are left to R", {
  expect_never_wrong(
    approxfun(c(1, 1, 2), p)(1.5), approx(round(p), 1:3, 1)$y, approxfun(1:4, c(p, NA))(3.5),
    splinefun(round(p), 1:3)(1), splinefun(1:3, p, "monoH.FC")(1.5), splinefun(1:3, p)(1, 3),
    splinefun(1:4, c(p, 0), "periodic")(1), stepfun(p[1:2], 1:3)(0), approxfun(1:3, p)(9),
    compared = 4
  )
})

test_that("an equation may be forced by a curve through the parameters", {
  for (curve in list(function(...) approxfun(..., rule = 2), splinefun)) {
    expect_solved(function(p, tolerance) {
      rate <- curve(c(0, 2, 3, 5), p)
      leak <- function(t, y, parms) list(-rate(t) * y)
      deSolve::ode(c(mass = 5), 0:4, leak, NULL, rtol = tolerance, atol = tolerance)
    }, c(0.3, 0.5, 0.2, 0.4))
  }
})

test_that("monotone splines agree with R, between their knots and beyond", {
  at <- seq(-0.9, 7, 0.37)
  steps <- function(p) cumsum(c(0, exp(2 * p), 0, 0.01))
  for (method in c("monoH.FC", "hyman")) {
    fixed <- splinefun(1:6, steps(1:3), method)
    expect_shimmed(
      splinefun(c(0, 1, 1.5, 3, 5, 6), steps(p), method)(at), fixed(p * 3),
      splinefun(1:6, -steps(p), method)(at, deriv = 1), splinefun(1:2, p[1:2], method)(at)
    )
  }
  expect_shimmed(splinefun(1:6, c(p, -p), "monoH.FC")(at), spline(1:6, steps(p), 9, "hyman")$y)
  expect_never_wrong(splinefun(1:3, p, "hyman")(at), splinefun(1:3, p, "mono")(at, 2), compared = 2)
})

test_that("natural splines, and knots at quantiles, agree with R", {
  x <- seq(-2, 3, length.out = 15)
  expect_shimmed(
    splines::ns(x * p[1], knots = c(0.5, -0.5), Boundary.knots = c(-1, 1)), splines::ns(x + sin(p)),
    splines::ns(x, knots = 2 * sin(p), intercept = TRUE), c(splines::ns(x + sin(p), df = 6)),
    c(splines::bs(x + sin(p), df = 5)), c(predict(splines::ns(x, 3), p * 2))
  )
})
