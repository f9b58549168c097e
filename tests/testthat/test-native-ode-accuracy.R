# The native solver where a step can go wrong unseen: small states, poles, pulses and switches.

skip_if_not_installed("deSolve")

test_that("our error is never ten times that of deSolve's default", {
  count <- as.integer(Sys.getenv("IRONWALK_FUZZ_ROUNDS", "600")) %/% 40
  withr::local_seed(1)
  errors <- lapply(equation_families, solver_errors, count)
  for (name in names(errors)) {
    ours <- errors[[name]][, "ours"]
    # deSolve gets no credit for being more accurate than the 1e-6 that was asked for.
    expect_lte(max(ours / pmax(errors[[name]][, "deSolve"], 1e-6)), 10, label = name)
    expect_lt(max(ours), 0.01, label = name)
  }
  if (nzchar(Sys.getenv("IRONWALK_FUZZ_ROUNDS"))) {
    all <- do.call(rbind, lapply(errors, function(table) table[, c("ours", "deSolve")]))
    ratio <- all[, "ours"] / all[, "deSolve"]
    print(c(solves = nrow(all), closer = sum(ratio < 1), ten_times_further = sum(ratio > 10)))
    print(rbind(above_1e_3 = colSums(all > 1e-3), above_0.1 = colSums(all > 0.1)))
    print(signif(apply(all, 2, stats::quantile, c(0.5, 0.99, 1)), 2))
  }
})

# The last value of the first state, from a program that was translated at other parameters.
last_value <- function(slopes, start, at, from = at / 2, times = c(0, 50, 100)) {
  f <- function(p) ode(start, times, function(t, y, p) list(slopes(t, y, p)), p)[[length(times), 2]]
  program <- translate_function(f, list(from), "native")$program
  native_value(program, at) # nolint: object_usage_linter.
}

test_that("a narrow pulse is found however it is written", {
  starts <- seq(3, by = 4, length.out = 20)
  # Each is centred on the parameter, or starts there, and has an area of 1.
  pulses <- alist(
    dnorm(t, p, 0.01), dnorm(t - p, sd = 0.01), dlogis(t, p, 0.01), dunif(t, p, p + 0.01),
    dgamma(t - p, 3, 200), dgamma(t, 1e6, scale = p / 1e6), dlnorm(t, log(p), 1e-3),
    dweibull(t - p, 3, 0.01), dbeta((t - p) * 100, 2, 2) * 100, dexp(t - p, 100),
    exp(-(t - p) * (t - p) * 1e4) * 100 / sqrt(pi), exp(-200 * abs(t - p)) * 100,
    exp(-(t^2 - 2 * p * t + p^2) * 4) * 2 / sqrt(pi), 50 / cosh(100 * min(abs(t - p), 5))^2,
    25 * (tanh(500 * (t - p)) - tanh(500 * (t - p - 0.02))),
    50 * (pnorm(t, p, 0.003) - pnorm(t, p + 0.02, 0.003)), max(0, 100 - 1e4 * abs(t - p)),
    100 * ((t - p)^2 < 0.005^2), 50 * (sign(t - p) - sign(t - p - 0.01)),
    100 * (floor((t - p) * 100) == 0), 100 * (round(t, 2) == round(p, 2)),
    c(0, 100, 0)[findInterval(t, c(0, p, p + 0.01))],
    approx(c(-0.01, 0, 0.01), c(0, 100, 0), t - p, rule = 2)$y,
    approx(p + c(-0.01, 0, 0.01), c(0, 100, 0), t, rule = 2)$y,
    sum(t > starts + p / 40 & t < starts + p / 40 + 0.01) * 5,
    sum(dnorm(t, starts + p / 40, 0.01)) / 20, 10 * ((t - p) %% 10 < 0.01),
    (sin(2 * pi * (t - p) / 10) > cos(pi / 1000)) * 10,
    {
      rate <- 0
      for (start in starts) rate <- rate + dnorm(t, start + p / 40, 0.01) / 20
      rate
    },
    {
      start <- p / 40
      while (start + 5 < t) start <- start + 5
      if (t > start && t < start + 0.01) 5 else 0
    },
    {
      while (t > 20) t <- t - 20
      if (t > p / 4 && t < p / 4 + 0.01) 20 else 0
    },
    if (y < -1) 0 else if (t > p && t < p + 0.01) 100 else 0,
    {
      if (y < -1) return(0)
      for (start in starts) if (y > -1 && t > start && t < start + 0.01) return(5)
      0
    }
  )
  for (pulse in pulses) {
    slopes <- function(t, y, p) NULL
    body(slopes) <- pulse
    expect_equal(last_value(slopes, 0, 37.3), 1, tolerance = 1e-4, label = deparse1(pulse))
  }
})

test_that("the times of switches are found anew when the parameters or the times change", {
  f <- function(p) {
    ode(0, c(0, p[2]), function(t, y, p) list(100 * (t > p[1] & t < p[1] + 0.01)), p)[[2, 2]]
  }
  program <- translate_function(f, list(c(1, 9)), "native")$program
  points <- list(c(1, 9), c(7, 9), c(7, 5), c(7, 9), c(1, 9))
  expect_equal(vapply(points, native_value, 0, program = program), c(1, 1, 0, 1, 1))
})

test_that("a step does not cross a pole or a narrow range of the state", {
  # Each takes 1000 down to nearly 0, at the rate 200.
  rates <- alist(
    y / (p + y), 1 / (1 + p / y), y * (p + y)^-1, y^2 / (p^2 + y^2), y * y / (p * p + y * y),
    y / sqrt(p^2 + y^2), tanh(y / p), max(y, 0) / (p + y), min(1, y / p)
  )
  for (rate in rates) {
    slopes <- function(t, y, p) NULL
    body(slopes) <- call("*", -200, rate)
    for (half in c(1e-2, 1e-6)) {
      expect_lt(abs(last_value(slopes, 1000, half, 1, 0:6 * 4)), 1e-6, label = deparse1(rate))
    }
  }
  fill <- function(t, y, p) 200 * (2000 - y) / (p + 2000 - y)
  expect_equal(last_value(fill, 1000, 1e-3), 2000, tolerance = 1e-6)
  clock <- function(t, y, p) c(if (y[2] > p && y[2] < p + 0.01) 100 else 0, 1)
  expect_equal(last_value(clock, c(0, 0), 37.3), 1, tolerance = 1e-4)
  expect_equal(last_value(function(t, y, p) c(dnorm(y[2], p, 0.01), 1), c(0, 0), 37.3), 1,
               tolerance = 1e-4)
  expect_lt(abs(last_value(function(t, y, p) if (y > 0) -p else 0, 10, 0.3)), 1e-6)
})

test_that("a divisor may pass through zero together with its dividend", {
  gate <- function(t, y, p) list(c(p * y[2] / (1 - exp(-y[2])) * (1 - y[1]) - y[1], 3 * cos(t)))
  expect_solved(function(p, tol) ode(c(0.1, -1), 0:20, gate, p, rtol = tol, atol = tol)[, 2], 0.5)
})

test_that("the comparisons of a root finder are not taken for switches", {
  cube_root <- function(x) uniroot(function(r) r^3 - x, c(0, 9), tol = 1e-12)$root
  slopes <- function(t, y, p) cube_root(1 + t) * 4 / 3 + 100 * (t > p && t < p + 0.01)
  expect_equal(last_value(slopes, 0, 37.3), 101^(4 / 3), tolerance = 1e-6)
  expect_equal(last_value(function(t, y, p) p * cube_root(y), 1, 0.03), 3^1.5, tolerance = 1e-6)
})

test_that("a state that is only rounding error does not stall a solve", {
  noise <- function(t, y, p) c((1e4 * y[2] + 1e4 * t) - 1e4 * t - 1e4 * y[2], -p * y[2])
  expect_lt(abs(last_value(noise, c(0, 1), 0.1)), 1e-6)
})

test_that("the gradient is right for small states, past a pole and through a pulse", {
  slope_of <- function(f, at, from = at / 2) c(as_gradient(f, from)(at))
  for (unit in c(1e-12, 1e-7, 1e9)) {
    oral <- function(t, y, k) list(c(-k[1] * y[1], k[1] * y[1] - k[2] * y[2]))
    solved <- function(k) sum(ode(c(unit, 0), sampling_hours, oral, k)[, 3]) / unit
    exact <- function(k) {
      sum(k[1] / (k[1] - k[2]) * (exp(-k[2] * sampling_hours) - exp(-k[1] * sampling_hours)))
    }
    expect_equal(slope_of(solved, c(2, 0.2)), slope_of(exact, c(2, 0.2)), tolerance = 1e-4)
  }
  clear <- function(t, y, p) list(-p[1] * y / (0.01 + y))
  expect_equal(slope_of(function(p) sum(ode(1000, c(0, 2, 24), clear, p)[, 2]), 200), -2,
               tolerance = 1e-4)
  pulse <- function(t, y, p) list(p[2] * dnorm(t, p[3], p[4]) - p[1] * y)
  solved <- function(p) ode(0, sampling_hours, pulse, p)[[8, 2]]
  exact <- function(p) p[2] * exp(p[1] * (p[3] - 24) + (p[1] * p[4])^2 / 2)
  at <- c(0.1, 5, 17, 0.05)
  expect_equal(slope_of(solved, at, c(0.1, 5, 12, 2)), slope_of(exact, at), tolerance = 1e-4)
})

test_that("tighter tolerances and a shorter longest step are followed", {
  error_with <- function(...) {
    # The time is read, or the solution would be exact.
    f <- function(p) ode(1e-7, 0:1, function(t, y, p) list(-p * y + 0 * t), p, ...)[[2, 2]]
    abs(native_value(translate_function(f, list(1), "native")$program, 3) / (1e-7 * exp(-3)) - 1)
  }
  expect_lt(error_with(), 1e-4)
  expect_lt(error_with(rtol = 1e-10, atol = 1e-10), 1e-8)
  expect_lt(error_with(atol = 1e-20), error_with())
  expect_lt(error_with(hmax = 0.005), 1e-10)
})
