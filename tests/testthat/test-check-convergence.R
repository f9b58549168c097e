effects <- c(28, 8, -3, 7, -1, 1, 18, 12)
errors <- c(15, 10, 16, 11, 9, 11, 10, 18)
schools <- function(p, centred) {
  means <- if (centred) p[1:8] else p[["mu"]] + p[["tau"]] * p[1:8]
  spread <- if (centred) dnorm(means, p[["mu"]], p[["tau"]], TRUE) else dnorm(p[1:8], log = TRUE)
  sum(dnorm(effects, means, errors, TRUE), spread, dnorm(p[["mu"]], 0, 5, TRUE),
      dcauchy(p[["tau"]], 0, 5, TRUE))
}
fit_schools <- function(centred, kernel, seed) {
  ironwalk(schools, c(z = rep(0, 8), mu = 0, tau = 1), centred = centred, lower = c(tau = 0),
           kernel = kernel, seed = seed, cores = 1)
}
on_both_backends <- function(run) list(run(), with_callback(run()))

test_that("a funnel is warned of by name, and its non-centred form is not", {
  for (seed in 1:8) {
    # NUTS reaches the neck, so its draws show it; without gradients, chains may only disagree.
    expect_match(narrow_neck(fit_schools(TRUE, kernel_nuts(), seed)), "neck at low values of tau")
    expect_warning(fit_schools(TRUE, kernel_adaptive(), seed),
                   "neck at low values of tau|R-hat.* tau")
    expect_no_warning(fit_schools(FALSE, kernel_adaptive(), seed))
  }
})

test_that("a plateau is warned of by name, natively and in R, unless a prior ends it", {
  y <- c(12, -3, 25, 8, -9, 2, 18, 30)
  spread <- function(p) sum(dnorm(y, p[1], sqrt(36 + exp(2 * p[2])), log = TRUE))
  times <- c(0.5, 1, 2, 4, 8)
  rate <- function(k) sum(dnorm(1 - exp(-times), 1 - exp(-k * times), 0.15, log = TRUE))
  dose <- c(1, 2, 3, 4, 6, 8, 10, 12)
  ridge <- function(p) {
    sum(dnorm(10 * dose / (8 + dose), exp(p[1]) * dose / (exp(p[2]) + dose), 0.4, log = TRUE))
  }
  for (seed in 1:4) {
    on_both_backends(function() {
      run <- function(...) ironwalk(..., seed = seed, cores = 1)
      expect_warning(run(spread, c(a = 1, b = 2)), "toward low values of b.*improper")
      expect_warning(run(rate, c(k = 1), lower = 0), "proper")
      expect_warning(run(ridge, c(2, 2)), "proper")
      for (f in list(spread, ridge)) {
        fit <- expect_no_warning(run(function(p) f(p) - (p[2] - 2)^2 / 2, c(2, 2)))
        expect_output(print(fit), "no\\s+plateau\\s+was\\s+found")
      }
    })
  }
})

test_that("that check keeps near a normal's draws, and `find_modes = FALSE` spares R code", {
  furthest <- 0
  noting <- function(p) {
    furthest <<- max(furthest, abs(p))
    gauss(p)
  }
  fit <- with_callback(ironwalk(noting, c(0, 0), seed = 1, cores = 1))
  furthest <- 0
  again <- with_probes(fit, model_density(fit$model), Inf)
  expect_true(again$plateau$is_checked && furthest > 4 && furthest < 20)
  expect_lt(fit$plateau$evaluations, 0.05 * fit$status$evaluations)
  spared <- with_callback(ironwalk(noting, c(0, 0), find_modes = FALSE, seed = 1, cores = 1))
  expect_output(print(spared), "Not checked:.*plateau")
})

test_that("draws whose variance overflows are not trusted", {
  far <- function(p) -(p / 1e200)^2 / 2
  expect_warning(ironwalk(far, 1e200, kernel = kernel_componentwise(1e200), warmup = 100,
                          draws = 3000, seed = 1, cores = 1), "limits of floating point")
})

test_that("walls are no false alarm, whether written as -Inf or as a penalty", {
  for (seed in 1:3) {
    run <- function(...) as.matrix(expect_no_warning(ironwalk(..., seed = seed, cores = 1)))
    for (outside in c(-Inf, -1e10)) {
      ball <- function(p) if (sum(p^2) < 1) 0 else outside
      expect_mean(run(ball, numeric(6), lower = -1, upper = 1)[, 1]^2, 1 / 8)
    }
    triangle <- function(p) if (p[2] < 1 - abs(p[1])) 0 else -Inf
    expect_mean(run(triangle, c(0, 0), lower = c(-2, -1), upper = c(2, 1))[, 2], -1 / 3)
    half <- function(p) if (p[1] > 0) gauss(p) else -1e10
    expect_mean(run(half, c(1, 1), kernel = kernel_nuts(), ess = 400)[, 1], sqrt(2 / pi))
  }
})

test_that("a spike at a declared bound is no funnel", {
  fit <- ironwalk(function(x) dgamma(x, 0.2, log = TRUE), 1, lower = 0, seed = 1, cores = 1)
  expect_null(narrow_neck(fit))
})

test_that("a well-mixed 0/1 parameter passes", {
  flip <- kernel_hastings(function(p) sample(0:1, 1))
  fit <- expect_silent(ironwalk(function(p) dbinom(p, 1, 0.3, log = TRUE), 0, kernel = flip,
                                seed = 1, cores = 1))
  expect_mean(as.matrix(fit)[, 1], 0.3)
})

test_that("what a density in R says of the points beyond its draws is not shown", {
  is_over <- FALSE
  fragile <- function(p) {
    if (is_over && p > 3) stop("too far") else if (is_over && p < -3) warning("far")
    gauss(p)
  }
  fit <- with_callback(ironwalk(fragile, 0, seed = 1, cores = 1))
  is_over <- TRUE
  again <- expect_silent(with_probes(fit, model_density(fit$model), Inf))
  expect_true(again$plateau$is_checked)
  expect_null(plateau_problem(again))
})
