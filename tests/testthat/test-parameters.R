# Known moments of each kind: Dirichlet(2, 3, 5), three ordered normals, von Mises(3, 4),
# Wishart(6, I) and Poisson(4).
every_kind <- function(p) {
  sum((c(2, 3, 5) - 1) * log(p$share)) - sum(p$cut^2) / 2 + 4 * cos(p$phi - 3) +
    1.5 * log(det(p$Sigma)) - sum(diag(p$Sigma)) / 2 + dpois(p$count, p$rate, log = TRUE)
}
every_start <- function() {
  parameters(
    count = par_integer(2, lower = 0), share = par_simplex(rep(1 / 3, 3)),
    cut = par_ordered(c(-1, 0, 1)), rate = par_fixed(4), phi = par_angle(0),
    Sigma = par_covariance(diag(2))
  )
}

kernels <- list(kernel_adaptive(), kernel_nuts(), kernel_random_walk(), kernel_componentwise(),
                kernel_dram())
for (kernel in kernels) {
  test_that(paste("every kind has its known moments under the kernel", kernel$name), {
    fit <- expect_silent(ironwalk(every_kind, every_start(), kernel = kernel, seed = 1, cores = 1))
    x <- as.data.frame(fit)
    expect_identical(run_info(fit)$backend, "native")
    expect_mean(x$`share[1]`, 0.2)
    expect_mean(log(x$`share[3]`), digamma(5) - digamma(10))
    expect_mean(x$`cut[3]`, 1.5 / sqrt(pi))
    expect_mean(x$`cut[2]`^2, 1 - sqrt(3) / pi)
    expect_mean(cos(x$phi - 3), besselI(4, 1) / besselI(4, 0))
    expect_mean(sin(x$phi - 3), 0)
    expect_mean(x$`Sigma[1,1]`, 6)
    expect_mean(x$`Sigma[2,2]`, 6)
    expect_mean(x$`Sigma[2,1]`^2, 6)
    expect_mean(x$count, 4)
    expect_mean(x$count == 0, exp(-4))
    expect_true(all(abs(x$phi) <= pi, x$rate == 4, x$`Sigma[1,2]` == x$`Sigma[2,1]`))
  })
}

test_that("the density gets each parameter in its shape, and draws are labelled", {
  start <- parameters(a = 1, b = c(u = 1, v = 2), m = matrix(1:4, 2, dimnames = list(NULL, 1:2)),
                      cube = array(0, c(1, 2, 1)), flag = par_fixed(TRUE))
  seen <- NULL
  fit <- short_run(function(p, x) {
    if (is.null(seen)) seen <<- p
    -sum(unlist(p)^2) * x
  }, start, x = 1)
  expect_identical(seen, c(unclass(start)))
  expect_identical(colnames(as.matrix(fit)), c(
    "a", "b[1]", "b[2]", "m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]",
    "cube[1,1,1]", "cube[1,2,1]", "flag"
  ))
  by_name <- short_run(function(p) -p$b[["v"]]^2 - p$b[1]^2 - sum(p$m[, "2"]^2, p$m^2),
                       parameters(b = start$b, m = start$m))
  expect_identical(run_info(by_name)$backend, "native")
  skip_if_not_installed("posterior")
  expect_identical(dim(posterior::as_draws_rvars(fit)$m), c(2L, 2L))
})

test_that("a native density and the same one in R give the same draws", {
  # At a rate of 4, the counts 3 and 4 tie, and rounding decides whether a uniform is drawn.
  start <- every_start()
  start$rate <- par_fixed(4.5)
  # The default kernels have further moves for a native density's whole numbers.
  run <- function() {
    c(short_run(every_kind, start, kernel = kernel_random_walk(), find_modes = FALSE)$draws)
  }
  expect_equal(run(), with_callback(run()), tolerance = 1e-8)
})

test_that("tiny shares keep their digits, and each row of a matrix is a simplex", {
  f <- function(p) sum((matrix(c(0.1, 3), 2, 4) - 1) * log(p$rows))
  start <- parameters(rows = par_simplex(matrix(0.25, 2, 4)))
  x <- as.data.frame(ironwalk(f, start, seed = 1, cores = 1))
  expect_mean(log(x$`rows[1,4]`), digamma(0.1) - digamma(0.4))
  expect_mean(log(x$`rows[2,1]`), digamma(3) - digamma(12))
  expect_equal(rowSums(x[c(1, 3, 5, 7)]), rep(1, nrow(x)))
})

test_that("a run is cut, stored, sent to workers and resumed without a trace", {
  for (kernel in list(kernel_adaptive(), kernel_nuts())) {
    run <- function(...) short_run(every_kind, every_start(), kernel = kernel, ...)
    file <- withr::local_tempfile()
    whole <- run()
    run(draws = 100, checkpoint = file)
    expect_same_draws(unwarned(resume(file, draws = 200, cores = 2)), whole)
  }
  run <- function(f, ...) short_run(f, every_start(), ...)
  whole <- with_callback(run(every_kind))
  failing <- acting_at(every_kind, 700, function() stop("failed"))
  partial <- expect_error(with_callback(run(failing)))$partial
  expect_true(partial$status$warming && all(as.matrix(partial)[, "count"] %in% 0:50))
  expect_same_draws(unwarned(with_callback(resume(partial, cores = 1))), whole)
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_same_draws(with_callback(run(every_kind, cores = NULL)), whole)
})

test_that("the user's proposal and gradient work on the list", {
  f <- function(p) sum(c(1, 3) * log(p$w)) + dpois(p$n, p$rate, log = TRUE) + 2 * cos(p$phi)
  start <- parameters(w = par_simplex(c(0.5, 0.5)), rate = par_fixed(3), n = par_integer(1, 0),
                      phi = par_angle(1))
  drifting <- kernel_hastings(function(p) {
    share <- stats::rbeta(1, 2, 2)
    list(w = c(share, 1 - share), n = p$n + sample(-1:1, 1), phi = p$phi + stats::rnorm(1, 0.3))
  }, function(to, from) sum(log(to$w)) + stats::dnorm(to$phi - from$phi, 0.3, log = TRUE))
  slopes <- function(p) list(phi = -2 * sin(p$phi), w = c(1, 3) / p$w)
  for (kernel in list(drifting, kernel_nuts(slopes))) {
    x <- as.data.frame(ironwalk(f, start, kernel = kernel, seed = 1, cores = 1))
    expect_mean(x$`w[1]`, 1 / 3)
    expect_mean(x$n, 3)
    expect_mean(sin(x$phi), 0)
  }
  wrong <- function(p) list(w = c(1, 3) / p$w, phi = 2 * sin(p$phi))
  expect_error(short_run(f, start, kernel = kernel_nuts(wrong)), "`gradient` is wrong.*for phi")
  expect_error(short_run(f, start, kernel = kernel_nuts(function(p) p["w"])), "1 number for `phi`")
  wishart <- function(p) 1.5 * log(det(p$S)) - sum(diag(chol(p$S))^2, chol(p$S)[1, 2]^2) / 2
  symmetric <- kernel_nuts(function(p) list(S = 1.5 * solve(p$S) - diag(2) / 2))
  fit <- short_run(wishart, parameters(S = par_covariance(diag(2))), kernel = symmetric)
  expect_mean(as.matrix(fit)[, 1], 6)
})

test_that("an error gives the parameters as the density got them", {
  error <- expect_error(short_run(function(p) if (p$b[2] > 1) stop("far") else -sum(p$b^2),
                                  parameters(b = c(0, 0))), "b\\[2\\] = ")
  expect_gt(error$position$b[2], 1)
})

test_that("a start that breaks its constraint is refused by name", {
  expect_error(parameters(w = par_simplex(c(0.5, 0.6))), "`w` is a simplex.*sum to 1, not 1.1")
  expect_error(par_simplex(c(0.5, 0.6)), "`init` is a simplex")
  expect_error(parameters(w = par_simplex(c(1, 0))), "`w`.*positive")
  expect_error(parameters(w = par_simplex(1)), "`w`.*at least two")
  expect_error(parameters(cut = par_ordered(c(1, 1))), "`cut`.*strictly increasing")
  expect_error(parameters(S = par_covariance(1:4)), "`S`.*square")
  expect_error(parameters(S = par_covariance(matrix(1:4, 2))), "`S`.*symmetric")
  expect_error(parameters(S = par_covariance(matrix(1, 2, 2))), "`S`.*positive definite")
  expect_error(parameters(n = par_integer(1.5)), "`n` must be a whole number")
  expect_error(parameters(s = par_bounded(-1, 0)), "`s` must start within its bounds")
  expect_error(parameters(s = par_bounded(1, 2, 0)), "`s` has the `lower` bound 2")
  expect_error(parameters(s = par_bounded(1:3, 0:1)), "`s` has a bad bound: `lower`")
  expect_error(parameters(a = NA_real_), "`a` must be finite")
  expect_error(parameters(a = "1"), "`a` must be a numeric")
  expect_error(parameters(0), "name")
  expect_error(parameters(a = 1, a = 2), "`a` is the name of two")
  expect_error(parameters(`a[1]` = 1), "brackets")
  expect_error(short_run(init = parameters(a = par_fixed(1))), "nothing to sample")
  expect_error(short_run(init = parameters(n = par_integer(1)), kernel = kernel_nuts()), "whole")
})

test_that("a start can be changed, added to and printed", {
  start <- parameters(s = par_bounded(1, 0))
  start$s <- c(2, 3)
  start$n <- par_integer(1, 0, 5)
  expect_output(print(start), "s real\\[2\\] from 0 to Inf: 2, 3\nn integer from 0 to 5: 1")
  start$s <- -1
  expect_error(short_run(init = start), "`s` must start within its bounds")
})
