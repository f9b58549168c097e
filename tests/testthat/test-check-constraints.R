quiet_run <- function(...) testthat::expect_silent(ironwalk(..., seed = 1, cores = 1))

test_that("a whole number moves with a parameter that it is correlated with", {
  f <- function(p) dbinom(300, p$n, p$q, log = TRUE) + dnbinom(p$n, 5, mu = 1000, log = TRUE)
  fit <- quiet_run(f, parameters(n = par_integer(600, 300), q = par_bounded(0.5, 0, 1)))
  n <- 300:20000
  expect_mean(as.matrix(fit)[, "n"], weighted.mean(n, dnbinom(n, 5, mu = 1000) / (n + 1)))
  expect_output(print(fit), "with\\s+the\\s+whole\\s+numbers\\s+held.*Not checked: the far tails")
})

test_that("a change point indexes the data, natively and under NUTS too", {
  counts <- c(4, 5, 3, 6, 4, 2, 5, 1, 0, 2, 1, 0, 1)
  f <- function(p) {
    sum(dpois(counts[1:p$last], p$rate[1], log = TRUE),
        dpois(counts[(p$last + 1):13], p$rate[2], log = TRUE), -p$rate)
  }
  part <- function(y) lgamma(sum(y) + 1) - (sum(y) + 1) * log(length(y) + 1)
  weights <- exp(vapply(1:12, function(k) part(counts[1:k]) + part(counts[-(1:k)]), 0))
  for (kernel in list(NULL, kernel_nuts())) {
    fit <- quiet_run(f, parameters(last = par_integer(2, 1, 12), rate = par_bounded(c(1, 1), 0)),
                     kernel = kernel)
    expect_mean(as.matrix(fit)[, "last"], weighted.mean(1:12, weights))
  }
})

test_that("whole numbers alone are sampled, also across a gap", {
  f <- function(p) log(0.3 * dpois(p$k[1], 2) + 0.7 * dpois(p$k[1], 80)) + p$k[2] + p$k[3]
  x <- as.matrix(quiet_run(f, parameters(k = par_integer(c(0, 0, 0), 0, c(200, 1, 1)))))
  expect_mean(x[, 1] > 30, 0.7)
  expect_mean(x[, 2] == x[, 3], plogis(1)^2 + plogis(-1)^2)
})

test_that("a whole number that never moves is warned of if it is stuck, and not if it is certain", {
  start <- parameters(k = par_integer(2, 0), x = 2)
  certain <- quiet_run(function(p) dnorm(p$x, p$k, log = TRUE) - 30 * (p$k - 4)^2, start)
  expect_output(print(certain), "The same in every draw: k = 4")
  stuck <- function(p) dnorm(p$x, p$k, 1e-4, log = TRUE) + dpois(p$k, 5, log = TRUE)
  expect_warning(with_callback(ironwalk(stuck, start, seed = 1, cores = 1)), "k never moved")
  # Natively, it moves together with `x`.
  expect_mean(as.matrix(quiet_run(stuck, start))[, "k"], 5)
})

test_that("the search finds modes beside a whole number, of an angle and of a mixture's labels", {
  y <- c(qnorm(ppoints(20), -3), qnorm(ppoints(40), 3))
  mixture <- function(p) {
    sum(log(p$w[1] * dnorm(y, p$m[1]) + p$w[2] * dnorm(y, p$m[2])), -p$m^2 / 50)
  }
  start <- parameters(w = par_simplex(c(0.5, 0.5)), m = c(-1, 1))
  beside <- function(p) log(0.3 * dnorm(p$x) + 0.7 * dnorm(p$x, 15)) + dpois(p$k, 5, log = TRUE)
  for (kernel in list(kernel_adaptive(), kernel_nuts())) {
    fit <- quiet_run(mixture, start, kernel = kernel)
    expect_mean(as.matrix(fit)[, "w[1]"], 0.5)
    fit <- quiet_run(beside, parameters(k = par_integer(2, 0), x = 0), kernel = kernel)
    expect_mean(as.matrix(fit)[, "x"] > 7, 0.7)
    # The first cut is at -2.4.
    for (far in c(pi, -2.4)) {
      peaks <- function(p) log(0.3 * exp(99 * cos(p$a)) + 0.7 * exp(99 * cos(p$a - far)))
      fit <- quiet_run(peaks, parameters(a = par_angle(0)), kernel = kernel)
      expect_mean(cos(as.matrix(fit)) > 0.5, 0.3)
      expect_equal(cos(modes(fit)$a), cos(c(far, 0)), tolerance = 0.02)
    }
  }
})

test_that("angles may go all the way round together, or lie across pi", {
  fit <- quiet_run(function(p) 30 * cos(p$a[1] - p$a[2]) + cos(p$a[1]),
                   parameters(a = par_angle(c(0, 0))))
  expect_mean(cos(as.matrix(fit)[, 1]), besselI(1, 1) / besselI(1, 0))
  fit <- quiet_run(function(p) 200 * cos(p$a - 3.1), parameters(a = par_angle(0)))
  expect_mean(sin(as.matrix(fit) - 3.1), 0)
  expect_output(print(fit), "circular\\s+mean:\\s+a\\s+=\\s+3\\.(1|09)")
})

test_that("a covariance whose posterior reaches the singular ones is warned of", {
  expect_warning(
    ironwalk(function(p) -0.98 * log(det(p$S)) - sum(diag(solve(solve(p$S)))),
             parameters(S = par_covariance(diag(2))), seed = 1, cores = 1, draws = 2000),
    "Draws of S are nearly singular"
  )
})

test_that("print() and the plots leave out what is fixed or mirrored, and take a vector by name", {
  f <- function(p) -sum(p$effect^2, diag(p$S), p$n^2)
  fit <- short_run(f, parameters(effect = numeric(30), S = par_covariance(diag(2)),
                                 h = par_fixed(1), n = par_integer(0)))
  shown <- capture.output(print(fit))
  expect_length(grep("^(S\\[.,.\\]|n) ", shown), 4)
  expect_length(grep("^effect", shown), 6)
  expect_identical(count_panels(hist(fit)), 34)
  expect_identical(count_panels(plot(fit, which = c("n", "effect", "h"))), 66)
})

test_that("mass within rounding of a bound or of a tie is warned of, and a milder spike is not", {
  for (seed in 1:4) {
    run <- function(...) ironwalk(..., seed = seed, cores = 1)
    beta <- function(q, a) dbeta(q, a, a, log = TRUE)
    expect_warning(run(beta, c(q = 0.5), a = 0.03, lower = 0, upper = 1),
                   "crowd the bound at high values of q")
    expect_warning(run(function(x) dgamma(x + 5, 0.08, log = TRUE), c(x = 0), lower = -5),
                   "crowd the bound at low values of x")
    gap <- function(p) dnorm(p$x[1], 3, log = TRUE) + dgamma(p$x[2] - p$x[1], 0.05, log = TRUE)
    expect_warning(run(gap, parameters(x = par_ordered(2:3))), "x\\[2\\] crowd the element before")
    expect_mean(as.matrix(expect_no_warning(run(beta, 0.5, a = 0.3, lower = 0, upper = 1))), 0.5)
  }
})
