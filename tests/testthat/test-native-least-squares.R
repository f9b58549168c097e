list2env(shim_data, environment())

test_that("the QR factorisation and least squares agree with R", {
  fixed <- qr(grid)
  years <- outer(2001:2012, 0:1, "^")
  wide <- matrix(sin((1:600)^2), 30)
  expect_shimmed(
    qr(grid * p)$qr, qr(spread + diag(p^2))$qraux, qr.R(qr(grid * p)), qr.Q(qr(grid * p)),
    qr.coef(fixed, y * p), qr.coef(qr(grid * p), cbind(y, 1)), qr.resid(fixed, y * p),
    qr.fitted(qr(grid * p), y), qr.qty(fixed, grid * p), qr.qy(qr(grid * p), y),
    qr.resid(qr(cbind(grid, grid)), y * p), qr.solve(grid * p, y), qr.solve(spread + diag(p^2)),
    qr.solve(years, y * p), qr.solve(wide + p[1], cos(1:30)), lm.fit(grid * p, y)$coefficients,
    lm.fit(cbind(1, y * p), y)$residuals, lm.fit(unname(grid), y * p)$coefficients,
    lm.wfit(grid, y, exp(p[1] * y))$fitted.values, lm.wfit(grid, y * p, 1:12)$coefficients,
    .lm.fit(grid * p, y)$coefficients, qr.R(lm.fit(grid * p, y)$qr), c(poly(y * p, 2))
  )
})

test_that("pseudo-inverses agree with MASS, whatever the rank", {
  skip_if_not_installed("MASS")
  steps <- crossprod(diff(diag(20)))
  expect_shimmed(
    MASS::ginv(spread + diag(p^2)), MASS::ginv(grid * p), MASS::ginv(t(grid * p)), MASS::ginv(p),
    MASS::ginv(outer(p, y)), MASS::ginv(steps * p[3])
  )
})

test_that("a matrix that is nearly of lower rank is never wrong", {
  skip_if_not_installed("MASS")
  expect_never_wrong(
    qr.coef(qr(cbind(y, y * p[1], 1)), y), qr(cbind(y, y + 1e-9 * p))$rank, qr.solve(t(grid), p),
    MASS::ginv(diag(c(1, 1e-8 * p[1]))), MASS::ginv(diag(p)), lm.fit(grid, gaps * p)$residuals,
    qr.coef(qr(grid, LAPACK = TRUE), y * p), lm.wfit(grid, y, y * p)$residuals, qr(diag(p))$qr,
    compared = 2
  )
})

test_that("distances agree with R", {
  for (method in c("euclidean", "manhattan", "maximum", "minkowski")) {
    expect_shimmed(without(dist(grid * p, method, p = 3), "call"))
  }
  expect_shimmed(without(dist(c(a = p[1], b = 0, c = 9), upper = TRUE), "call"), c(exp(-dist(p))))
  expect_shimmed(c(dist(grid %*% diag(p))), sum(dist(matrix(sin(1:60), 3) * p)))
})

test_that("small functions of vectors and matrices agree with R", {
  expect_shimmed(
    Re(p), Conj(grid * p), Mod(p), Im(p) + p, kronecker(p, 1:2), norm(grid * p, "2"),
    .rowMeans(y * p, 4, 3), .colMeans(y * p, 4, 3), sweep(array(y * p, c(2, 3, 2)), 3, 1:2),
    sweep(array(y, c(2, 3, 2)), 2:1, matrix(p, 3, 2), "*"), cor(gaps * p, y, use = "complete"),
    var(gaps * p, y, na.rm = TRUE), cov(grid * p, use = "pairwise"), c(na.omit(gaps * p)),
    (y * p)[complete.cases(gaps * p, grid)], c(scale(grid * p)), cov2cor(spread + diag(p^2)),
    prop.table(spread * exp(p), 2)
  )
})
