# integrate(), uniroot() and the Bessel functions, against R's own.

test_that("an integral is R's, over any range and past a singularity or a kink", {
  integral <- function(...) integrate(...)$value
  expect_all_native(
    integral(dnorm, p[2], p[1]), integral(function(x) sin(9 * p[3] * x)^2, p[3], p[2]),
    integral(dgamma, 1, Inf, shape = p[3]^2 + 1), integral(dnorm, -Inf, p[1], mean = p[2]),
    integral(function(u) dpois(3, exp(p[1] + u)) * dnorm(u, 0, exp(p[2])), -Inf, Inf),
    integral(function(x) x^(exp(p[2]) - 0.7), 0, 1), integral(function(x) log(x) * p[1], 0, 2),
    integral(function(x) abs(x - p[1]) * dnorm(x), -4, 4),
    integral(Vectorize(function(x) integral(function(y) exp(-x * y * p[1]^2), 0, x)), 0, 1)
  )
  expect_gradients(
    integral(dnorm, p[2], p[1], sd = p[3]),
    integral(function(u) plogis(p[1] + p[3] * u) * dnorm(u, p[2]), -Inf, Inf, rel.tol = 1e-10)
  )
})

test_that("random integrals are R's, or are left to R", {
  integrands <- list(
    function(x, p) x^(p[1] - 1) * exp(-p[2] * x), function(x, p) cos(10 * p[1] * x) / (p[2] + x^2),
    function(x, p) dnorm(x, p[1], p[2] / 20), function(x, p) (x > p[1]) * exp(-x * p[2]),
    function(x, p) abs(x - p[1])^(p[2] - 1) * exp(-x), function(x, p) 1 / (x^p[1] + p[2] / 1000)
  )
  points <- withr::with_seed(1, lapply(1:60, function(k) rexp(2)))
  for (f in integrands) {
    for (upper in c(3, Inf)) {
      program <- translate_function(function(p) integrate(f, 0, upper, p)$value, list(1:2))$program
      ours <- lapply(points, native_value, program = program)
      faults <- Map(function(value, p) {
        difference(value, outcome_in_r(function(p) integrate(f, 0, upper, p)$value, p), FALSE)
      }, ours[lengths(ours) > 0], points[lengths(ours) > 0])
      expect_null(unlist(faults), label = deparse1(body(f)))
      expect_gt(sum(lengths(ours)), 0)
    }
  }
})

test_that("a root is R's, at R's default tolerance too", {
  root <- function(...) uniroot(...)$root
  expect_all_native(
    root(function(x) x^3 + p[3] * x^2 / 9 - p[1], c(-5, 5)),
    root(function(r, size) 1 - r - exp(-size * r), lower = 1e-3, upper = 1, size = 2 + p[2]^2),
    uniroot(function(x) pnorm(x, p[1]) - plogis(p[2]), c(-20, 20), tol = 1e-9)$f.root,
    root(function(x) sign(x - p[1]), c(-9, 9), extendInt = "upX")
  )
  expect_gradients(root(function(x) x^3 + p[3] * x - p[1] * p[2], c(-5, 5), tol = 1e-13))
})

test_that("what R would stop at is left to R, and what we do not know is refused", {
  defers <- function(f, x) is.null(native_value(translate_function(f, list(1))$program, x))
  expect_true(defers(function(p) integrate(function(x) x^p, 0, 1)$value, -1))
  expect_true(defers(function(p) integrate(function(x) sqrt(p - x), 0, 1)$value, 0.5))
  expect_true(defers(function(p) uniroot(function(x) x - p, c(0, 2))$root, 3))
  expect_not_native(function(p) integrate(dnorm, 0, p[1])$abs.error + 1, "abs.error")
  expect_not_native(function(p) uniroot(function(x) x - p[1], c(0, 2))$iter + 1, "iter")
})

test_that("the Bessel functions are R's over many orders of size", {
  points <- withr::with_seed(1, lapply(1:400, function(k) {
    c(exp(rnorm(1, 1, 2.5)), if (k %% 3 == 0) sample(0:12 / 2, 1) else rnorm(1, 2, 3)^(1 + k %% 2))
  }))
  calls <- expression(
    log(besselI(p[1], p[2], TRUE)), log(besselI(p[1], p[2])), log(besselK(p[1], p[2])),
    log(besselK(nu = p[2], x = p[1], expon.scaled = TRUE)), besselJ(p[1], p[2]), besselY(p[1], p[2])
  )
  for (code in calls) expect_native(function_of_p(code, baseenv()), c(1, 1), points, share = 0.8)
})

test_that("other packages' pure functions are computed once, and the rest are named", {
  skip_if_not_installed("Matrix")
  skip_if_not_installed("MASS")
  rates <- matrix(c(-1, 2, 1, -2), 2)
  expect_all_native(
    as.matrix(Matrix::expm(Matrix::Matrix(rates))) %*% p[1:2], MASS::ginv(rates) * p[3],
    as.matrix(Matrix::bdiag(rates, 1)) %*% p, splines::bs(1:9, df = 3) %*% p
  )
  expect_not_native(function(p) sum(Matrix::symmpart(rates * p[1])), "Matrix::symmpart\\(rates")
  expect_not_native(function(p) sum(MASS::mvrnorm(1, p, diag(3))), "MASS::mvrnorm\\(1, p")
})
