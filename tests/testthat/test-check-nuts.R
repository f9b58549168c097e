nuts <- function(f, init, ..., kernel = kernel_nuts(), seed = 1, cores = 1) {
  ironwalk(f, init, ..., kernel = kernel, seed = seed, cores = cores)
}

test_that("scales from 1e-6 to 1e6 and a strong correlation are learnt in a short warm-up", {
  sizes <- 10^seq(-6, 6, length.out = 30)
  f <- function(p) {
    z <- p / sizes - 5
    -(z[1]^2 + sum((z[-1] - 0.9 * z[-30])^2) / 0.19) / 2
  }
  fit <- expect_silent(nuts(f, rep(1, 30)))
  z <- t(t(as.matrix(fit)) / sizes) - 5
  expect_mean(z[, 1]^2, 1)
  expect_mean(z[, 29] * z[, 30], 0.9)
  expect_lt(run_info(fit)$gradients, 6e4)
})

test_that("a centred hierarchical model is followed into its neck", {
  y <- c(2.1, -0.4, 3.3, 0.8, 1.5, -1.9, 0.2, 2.6, 1.1, -0.7, 0.9, 4)
  se <- rep(c(1, 2, 3), 4)
  f <- function(p) {
    sum(dnorm(y, p[-(1:2)], se, TRUE), dnorm(p[-(1:2)], p[1], p[2], TRUE),
        dnorm(p[1:2], 0, 3, TRUE))
  }
  marginal <- Vectorize(function(tau) {
    covariance <- diag(se^2 + tau^2) + 9
    exp(-sum(y * solve(covariance, y)) / 2) / sqrt(det(covariance)) * dnorm(tau, 0, 3) * 1e6
  })
  share <- function(below) integrate(marginal, 0, below)$value / integrate(marginal, 0, Inf)$value
  for (kernel in list(NULL, kernel_nuts())) {
    fit <- expect_silent(nuts(f, c(0, tau = 1, y * 0), lower = c(tau = 0), kernel = kernel,
                              ess = 4000))
    expect_mean(as.matrix(fit)[, 2] < 0.03, share(0.03))
    expect_mean(as.matrix(fit)[, 2] < 1.5, share(1.5))
    expect_output(print(fit), "ironwalk \\(nuts\\).*0 divergences, and non-centred 12 ")
  }
})

test_that("among three groups, their mean is never shrunk in the neck with them", {
  f <- function(p) {
    sum(dnorm(c(1, 4, -2), p[3:5], c(2, 3, 2), TRUE), dnorm(p[3:5], p[1], p[2], TRUE),
        dnorm(p[1:2], 0, 5, TRUE))
  }
  for (seed in 1:10) {
    fit <- expect_silent(nuts(f, c(0, tau = 1, 0, 0, 0), lower = c(tau = 0), seed = seed))
    expect_identical(fit$status$counts$noncentred, 3)
  }
})

test_that("a latent random walk is non-centred as a whole", {
  y <- sin(1:40 * 2.4) + 1:40 / 30
  f <- function(p) {
    sum(dnorm(y, p[-1], 1, TRUE), dnorm(diff(p[-1]), 0, p[1], TRUE), dnorm(p[1:2], 0, 2, TRUE))
  }
  marginal <- Vectorize(function(tau) {
    covariance <- diag(40) + 4 + tau^2 * outer(0:39, 0:39, pmin)
    exp(10 - sum(y * solve(covariance, y)) / 2) / sqrt(det(covariance)) * dnorm(tau, 0, 2)
  })
  share <- function(below) integrate(marginal, 0, below)$value / integrate(marginal, 0, 3)$value
  fit <- expect_silent(nuts(f, c(tau = 1, y * 0), lower = c(tau = 0), ess = 3000))
  expect_mean(as.matrix(fit)[, 1] < 0.01, share(0.01))
  expect_mean(as.matrix(fit)[, 1] < 0.15, share(0.15))
  expect_lt(run_info(fit)$gradients, 3e5)
})

test_that("walls, jumps and points that only R can evaluate do not bias it", {
  f <- function(x) {
    if (x[1] < 0) return(-Inf)
    if (x[3] > 1) warning("far")
    -sum(x^2) / 2 + 3 * (x[2] > 1)
  }
  fit <- suppressWarnings(nuts(f, c(1, 0, 0), warmup = 200, draws = 1000))
  x <- as.matrix(fit)
  expect_identical(run_info(fit)$divergences, 0)
  expect_mean(x[, 1], sqrt(2 / pi))
  expect_mean(x[, 2] > 1, 1 / (1 + pnorm(1) / pnorm(-1) / exp(3)))
  expect_mean(x[, 3] > 1, pnorm(-1))
})

test_that("the user's own gradient is used, with the density's arguments if it takes them", {
  f <- function(x, centre) Sys.getpid() * 0 - sum((x - centre)^2) / 2
  run <- function(gradient) nuts(f, c(a = 3, b = 3), centre = 3, kernel = kernel_nuts(gradient))
  fit <- run(function(x, centre) centre - x)
  expect_mean(as.matrix(fit)[, 2], 3)
  expect_same_draws(run(function(x) 3 - x), fit)
  expect_error(run(function(x) (3 - x) * c(1, 1.1)), "`gradient` is wrong.* for b,")
  expect_error(run(function(x) 1), "`gradient` must return a finite number for each")
  expect_error(run(NULL), "`gradient` must be given.*Sys.getpid")
  expect_error(run(acting_at(function(x) 3 - x, 500, function() stop("no slope"))), "no slope")
})

test_that("threads, forks and a resume give the same draws and statistics", {
  f <- function(p) dnorm(p[1], 0, 2, TRUE) + sum(dnorm(p[-1], 0, exp(p[1] / 2), TRUE))
  run <- function(...) short_run(f, numeric(40), kernel = kernel_nuts(), ...)
  whole <- run()
  expect_same_draws(run(cores = 2), whole)
  resumed <- unwarned(resume(run(draws = 100), draws = 200, cores = 1))
  expect_identical(resumed[c("draws", "statistics")], whole[c("draws", "statistics")])
  in_r <- function(cores) short_run(kernel = kernel_nuts(function(x) -x), cores = cores)
  expect_same_draws(in_r(2), in_r(1))
})

test_that("divergences are counted, explained, plotted and given to bayesplot", {
  cliff <- function(x) -sum(x^2) / 2 - 1e12 * max(x[1] - 1, 0)
  expect_warning(fit <- nuts(cliff, c(a = 0, b = 0), warmup = 200, draws = 300, ess = 10),
                 "of 1,200 iterations diverged")
  expect_gt(run_info(fit)$divergences, 0)
  withr::local_pdf(NULL)
  expect_silent(pairs(fit))
  skip_if_not_installed("bayesplot")
  found <- bayesplot::nuts_params(fit, pars = "divergent__")
  expect_identical(dim(found), c(1200L, 4L))
  expect_identical(sum(found$Value), run_info(fit)$divergences)
  expect_error(bayesplot::nuts_params(short_run()), "kernel_nuts")
})

test_that("any length of warm-up will do, and bad settings are refused by name", {
  for (warmup in c(0, 1, 2, 7, 30)) {
    fit <- short_run(kernel = kernel_nuts(), warmup = warmup, draws = 1000)
    expect_identical(fit$status$warmup, warmup)
    expect_mean(as.matrix(fit)[, 1]^2, 1)
  }
  expect_error(kernel_nuts(max_depth = 0), "`max_depth`")
  expect_error(kernel_nuts(target_accept = 1), "`target_accept`")
  expect_error(kernel_nuts(gradient = 1), "`gradient`")
})

test_that("the default kernel goes by the size, the program and the backend", {
  chosen <- function(f, size) run_info(short_run(f, rep(1, size), kernel = NULL))$kernel
  expect_identical(chosen(function(x) -sum(x^2), 3), "adaptive")
  expect_identical(chosen(function(x) -sum(x^2), 30), "nuts")
  expect_identical(chosen(function(x) sum((x > 0) - x^2), 20), "adaptive")
  expect_identical(chosen(function(x) Sys.getpid() * 0 - sum(x^2), 20), "adaptive")
  expect_error(chosen(function(x) Sys.getpid() * 0 - sum(x^2), 1001), "need a gradient")
  expect_error(chosen(function(x) -sum(x^2), 20001), "at most 20000")
})

test_that("a run that hands over to NUTS resumes exactly from any point", {
  f <- function(p) dnorm(p[1], 0, 3, TRUE) + sum(dnorm(p[-1], 0, exp(p[1] / 2), TRUE))
  whole <- nuts(f, numeric(5), kernel = NULL)
  expect_identical(run_info(whole)$kernel, "nuts")
  fit <- suppressWarnings(nuts(f, numeric(5), kernel = NULL, max_time = 0))
  for (seconds in c(1:20 / 500, Inf)) {
    fit <- suppressWarnings(resume(fit, max_time = seconds, cores = 1))
  }
  expect_same_draws(fit, whole)
})
