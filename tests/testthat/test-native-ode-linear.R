# Equations with constant coefficients, which are solved exactly, against closed forms and deSolve.

hours <- c(0, 0.25, 0.25, 1, 3.5, 7, 24)

slopes_of <- function(f, at) {
  step <- function(k) 1e-6 * (seq_along(at) == k)
  vapply(seq_along(at), function(k) (f(at + step(k)) - f(at - step(k))) / 2e-6, 0)
}

test_that("a dose through two compartments is exact at any tolerance, with its gradient", {
  oral <- function(t, y, p) list(c(-p[1] * y[1], p[1] * y[1] - p[2] * y[2]))
  level <- function(p) ode(c(p[3], 0), hours * p[4], oral, p, rtol = 0.1, atol = 0.1)[, 3]
  closed <- function(p) {
    p[3] * p[1] / (p[1] - p[2]) * (exp(-p[2] * hours * p[4]) - exp(-p[1] * hours * p[4]))
  }
  start <- c(1.5, 0.1, 4, 1)
  program <- translate_function(level, list(start), "native")$program
  for (p in list(start, c(3000, 0.02, 1e-9, 2), c(1e-4, 2, 7, 0.1))) {
    expect_equal(c(native_value(program, p))[-1] / closed(p)[-1], rep(1, 6), tolerance = 1e-8)
  }
  total <- function(p) sum(sin(1:7) * level(p))
  expect_equal(c(as_gradient(total, start)(start)),
               slopes_of(function(p) sum(sin(1:7) * closed(p)), start), tolerance = 1e-8)
})

test_that("chains of every padded size, with an input and a rotation, follow deSolve", {
  for (size in c(1, 3, 5, 9)) {
    flow <- function(t, y, p) {
      list(p[1] * c(1, y[-size]) - (p[1] + 1) * y - c(y[size], y[-1] * 0) / p[2])
    }
    total <- function(p) {
      out <- deSolve::ode(seq_len(size), hours, flow, p, rtol = 1e-12, atol = 1e-12)
      sum(cos(seq_len(7 * size)) * out[, -1])
    }
    at <- c(0.8, 1.7)
    expect_equal(as_native(total, at)(at), total(at), tolerance = 1e-9)
    expect_equal(c(as_gradient(total, at)(at)), slopes_of(total, at), tolerance = 1e-4)
  }
})

test_that("an equation that is only nearly linear is not taken for linear", {
  rates <- alist(-p * y * y, -p * abs(y), -p * y * t, -p / (1 + y), if (y > 0.5) -p * y else 0,
                 -p * y + (t > 1), t, -p * y[1 + (y > 9)] * max(y, 0.5))
  for (rate in rates) {
    model <- eval(bquote(function(t, y, p) list(.(rate))))
    f <- function(p) deSolve::ode(1, c(0, 2), model, p, rtol = 1e-9, atol = 1e-9)[2, 2]
    expect_equal(c(as_native(f, 0.6)(0.6)), c(f(0.6)), tolerance = 1e-5, label = deparse1(rate))
  }
})

test_that("the guard of a shim does not keep a population model from NUTS", {
  skip_if_not_installed("mvtnorm")
  f <- function(p) sum(mvtnorm::dmvnorm(matrix(p[-1], 10), sigma = diag(2) + p[1]^2, log = TRUE))
  fit <- suppressWarnings(ironwalk(f, rep(0.5, 21), warmup = 10, draws = 300, seed = 1, cores = 1))
  expect_identical(run_info(fit)$kernel, "nuts")
})
