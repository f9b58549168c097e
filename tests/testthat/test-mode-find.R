line <- lm(dist ~ speed, cars)
regression <- function(p, data) {
  sum(dnorm(data$dist, p$beta[1] + p$beta[2] * data$speed, p$sigma, log = TRUE))
}
start <- parameters(beta = c(intercept = 0, speed = 0), sigma = par_bounded(1, 0))
best <- find_mode(regression, start, data = cars)

test_that("the maximum and its covariance are those of least squares, natively and in R", {
  in_r <- withr::with_options(list(ironwalk.native = FALSE),
                              find_mode(regression, start, data = cars))
  expect_identical(c(run_info(best)$backend, run_info(in_r)$backend), c("native", "callback"))
  expect_gt(run_info(best)$gradients, 0)
  for (found in list(best, in_r)) {
    expect_equal(unname(found$par$beta), unname(coef(line)), tolerance = 1e-5)
    expect_equal(unname(vcov(found, "beta")), unname(vcov(line)) * 48 / 50, tolerance = 1e-4)
    expect_equal(AIC(found), AIC(line), tolerance = 1e-10)
  }
  expect_output(print(best), "beta\\[speed\\] +3.932 +0.407")
  expect_identical(summary(best, "beta[speed]")$variable, "beta[2]")
})

test_that("it repeats itself, and leaves R's generator alone", {
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(coef(find_mode(regression, start, data = cars)), coef(best))
  expect_identical(.Random.seed, before)
})

test_that("a polynomial in the calendar year is badly conditioned, but no ridge", {
  withr::local_seed(1)
  year <- 1990:2020
  y <- 0.01 * (year - 2000)^2 + rnorm(31)
  wanted <- lm(y ~ year + I(year^2))
  expect_silent(found <- find_mode(function(p) {
    -sum((y - p[1] - p[2] * year - p[3] * year^2)^2) / 2
  }, numeric(3)))
  expect_equal(unname(coef(found) / coef(wanted)), rep(1, 3), tolerance = 1e-4)
  expect_equal(c(vcov(found) / summary(wanted)$cov.unscaled), rep(1, 9), tolerance = 1e-4)
})

test_that("hundreds of parameters meet the conditions of a maximum where many bounds bind", {
  withr::local_seed(1)
  design <- matrix(rnorm(300 * 120), 300)
  y <- drop(design %*% rnorm(120))
  expect_silent(found <- find_mode(function(p) -sum((y - design %*% p)^2) / 2, rep(1, 120),
                                   lower = 0, starts = 0))
  slopes <- drop(crossprod(design, y - design %*% coef(found)))
  is_held <- coef(found) == 0
  expect_lt(max(slopes[is_held], abs(slopes[!is_held])), 0.01)
  expect_identical(is.na(diag(vcov(found))), is_held)
})

test_that("every kind of parameter finds its own maximum", {
  scatter <- cor(iris[1:3])
  found <- find_mode(function(p) {
    gauss <- function(m) -10 * log(det(m)) - 10 * sum(diag(solve(m, scatter)))
    sum(c(2, 3, 5) * log(p$share)) - sum((p$order - c(-1, 3, 2))^2) - sum((p$zero - 1:3)^2) +
      gauss(p$cov) + gauss(p$cor) + 5 * cos(p$angle - 3) + dpois(p$n, p$rate, log = TRUE)
  }, parameters(
    share = par_simplex(rep(1 / 3, 3)), order = par_ordered(1:3, lower = 0),
    zero = par_sum_to_zero(numeric(3)), cov = par_covariance(diag(3)),
    cor = par_correlation(diag(3)), angle = par_angle(-2), n = par_integer(3, 0),
    rate = par_fixed(70.5)
  ), starts = 0)
  expect_equal(found$par, tolerance = 1e-4, ignore_attr = TRUE, list(
    c(0.2, 0.3, 0.5), c(0, 2.5, 2.5), -1:1, scatter, scatter, 3, 70, 70.5
  ))
  expect_equal(summary(found, c("zero[1]", "angle", "n", "rate"))$se, sqrt(c(1 / 3, 0.2, NA, 0)),
               tolerance = 1e-3)
  expect_s3_class(found$init, "ironwalk_parameters")
  expect_output(print(found$init), "ordered\\[3\\] from 0")
})

test_that("a higher mode is found unless there are no further starts", {
  two <- function(p) log(dnorm(p, 4) + 3 * dnorm(p, -6))
  expect_equal(coef(find_mode(two, c(a = 4.5), starts = 0)), c(a = 4), tolerance = 1e-5)
  expect_equal(coef(find_mode(two, list(4.5, -5), starts = 0))[[1]], -6, tolerance = 1e-5)
  expect_output(print(find_mode(two, 4.5)), "-6.00.*from\\s+`init`\\s+ended\\s+1.1\\s+lower")
})

test_that("an equation's fit is that of its solution, and a ridge in it is named", {
  times <- 1:8
  seen <- 5 * exp(-0.4 * times) + sin(times) / 20
  decay <- function(t, y, k) list(-k * y)
  solved <- function(first, rate) ode(first, c(0, times), decay, rate)[-1, 2]
  misfit <- function(values) sum(dnorm(seen, values, 0.05, log = TRUE))
  exact <- find_mode(function(p) misfit(p[1] * exp(-p[2] * times)), c(1, 1), lower = 0)
  expect_silent(found <- find_mode(function(p) misfit(solved(p[1], p[2])), c(1, 1), lower = 0,
                                   starts = 2))
  expect_equal(summary(found), summary(exact), tolerance = 1e-4)
  expect_warning(find_mode(function(p) misfit(solved(p[1], p[2] + p[3])), c(a = 1, b = 1, c = 1),
                           lower = 0, starts = 0), "fix b and c only together")
})

test_that("each set that the data fix only together is named, and the rest keep their variance", {
  f <- function(p) -(p[1] * p[2] - 6)^2 - (p[3] + p[4])^2 - p[5]^2 / 2
  expect_warning(found <- find_mode(f, c(a = 0, b = 0, c = 1, d = 1, e = 1, unused = 1)),
                 class = "ironwalk_unidentified")
  expect_setequal(found$unidentified, list(c("a", "b"), c("c", "d"), "unused"))
  expect_equal(summary(found)$se, c(NA, NA, NA, NA, 1, NA), tolerance = 1e-4)
})

test_that("what has no proper maximum is said to have none", {
  pooled <- function(p) sum(dnorm(c(1, 2), p$u, 5, log = TRUE), dnorm(p$u, 0, p$tau, log = TRUE))
  expect_warning(lost <- find_mode(pooled, parameters(u = c(1, 2), tau = par_bounded(1, 0))),
                 "without end toward low values of tau")
  expect_true(all(is.na(vcov(lost))))
  expect_error(ironwalk(pooled, lost), "`init`.*no maximum")
  expect_error(profile(lost), "no maximum")
  expect_warning(find_mode(function(p) (p - 1)^2, 0), "negative log-likelihood")
  expect_warning(find_mode(function(p) -exp(p), c(a = 0)), "levels off toward low values of a")
  expect_warning(find_mode(function(p) -abs(p), 1), "not quadratic")
  expect_warning(find_mode(function(p) if (p < 0) stop("no") else -p, 1), "drops to zero or fails")
})

test_that("a maximum starts a run, with its bounds unless the run has its own", {
  f <- function(p) -p[[1]] - p[[2]]^2 / 2
  edge <- find_mode(f, c(a = 1, b = 1), lower = c(a = 0))
  expect_identical(coef(edge)[["a"]], 0)
  expect_mean(as.matrix(ironwalk(f, edge, seed = 1, cores = 1), "a"), 1)
  expect_identical(short_run(f, list(edge, edge), lower = -1)$model$lower, c(-1, -1))
  expect_equal(coef(find_mode(regression, best, data = cars, starts = 0)), coef(best),
               tolerance = 1e-5)
})

test_that("bad input is refused by name", {
  f <- function(p) -sum(p^2)
  expect_error(find_mode(f, numeric(2001)), "`init` is too large")
  expect_error(find_mode(f, function() 1), "`init`")
  expect_error(find_mode(f, list()), "`init`")
  expect_error(find_mode(f, 1, starts = -1), "`starts`")
  expect_error(find_mode(f, 1, strats = 1), "`strats`")
  expect_error(find_mode(function(p) -Inf, 1), "finite number at `init`, not -Inf")
  expect_error(find_mode(function(p) stop("oops"), c(a = 1)), "oops.*a = 1")
  expect_error(find_mode(function(p) f(p) + rnorm(1), 1), "two values at one point")
})

test_that("a profile's limits are where the likelihood has fallen enough, at any level", {
  profiles <- profile(best)
  for (level in c(0.95, 0.6)) {
    # For a coefficient the fall is n / 2 * log(1 + t^2 / (n - 2)).
    t_value <- sqrt(48 * expm1(qchisq(level, 1) / 50))
    wanted <- coef(line) + outer(sqrt(diag(vcov(line))), c(-t_value, t_value))
    expect_equal(confint(profiles, "beta", level), wanted, tolerance = 1e-4, ignore_attr = TRUE)
  }
  expect_identical(confint(best), confint(profiles))
  expect_identical(count_panels(plot(profiles)), 3)
  expect_output(print(profiles), "beta\\[speed\\]")
  expect_error(confint(best, level = 1), "`level`")
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(best, conf.int = TRUE)$conf.low, unname(confint(best)[, 1]))
})

test_that("a profile stays open where the data set no limit, and tells of a higher point", {
  zeros <- function(p) sum(dpois(c(0, 0), exp(p), log = TRUE))
  limits <- c(confint(suppressWarnings(find_mode(zeros, 0))))
  expect_identical(limits[1], -Inf)
  expect_equal(-2 * zeros(limits[2]), qchisq(0.95, 1), tolerance = 1e-3)
  lesser <- find_mode(function(p) log(dnorm(p) + 2 * dnorm(p, 4)), 0, starts = 0)
  expect_warning(profile(lesser), "higher by")
  centre <- 0
  found <- find_mode(function(p) -(p - centre)^2, 1)
  centre <- 5
  expect_error(profile(found), "data have changed")
})

test_that("a run that fails on a ridge names it, and one that succeeds spends nothing on that", {
  f <- function(p) -10 * (p[["a"]] * p[["b"]] - 6)^2 - p[["c"]]^2
  run <- function(f, ...) ironwalk(f, c(a = 1, b = 1, c = 0), ..., seed = 1, cores = 1)
  expect_warning(lost <- run(f, lower = c(a = 0, b = 0), draws = 500), "fix a and b only together")
  expect_output(print(lost), "fix a and b only together")
  expect_null(run(function(p) -sum(p^2))$ridges)
})
