test_that("a function gives each chain its start, from the seed", {
  seen <- list()
  start <- function(chain) seen[[chain]] <<- parameters(a = stats::rnorm(2))
  run <- function(seed) short_run(function(p) -sum(p$a^2), start, chains = 3, seed = seed)
  withr::local_seed(1)
  generator <- .Random.seed
  expect_same_draws(run(5), run(5))
  expect_identical(.Random.seed, generator)
  expect_length(unique(seen), 3)
  expect_same_draws(run(5), short_run(function(p) -sum(p$a^2), seen, seed = 5))
  expect_error(short_run(init = function() list(a = 1)), "`init` must return.*`parameters\\(\\)`")
  expect_error(short_run(init = function(chain) parameters(a = 0, b = par_fixed(chain))),
               "same names, shapes")
})

test_that("equal bounds hold a parameter under every kernel", {
  f <- function(p) -(p[["a"]] - p[["b"]])^2 / 2 - p[["c"]]
  kernels <- c(all_kernels()[1:5], list(kernel_nuts(), kernel_random_walk(diag(c(2, 0, 1)))))
  for (kernel in kernels) {
    fit <- expect_silent(ironwalk(f, c(a = 0, b = 2, c = 1), lower = c(b = 2, c = 0),
                                  upper = c(b = 2), kernel = kernel, seed = 1, cores = 1))
    expect_true(all(as.matrix(fit)[, "b"] == 2))
    expect_mean(as.matrix(fit)[, "a"], 2)
    expect_mean(as.matrix(fit)[, "c"], 1)
  }
  expect_output(print(fit), "Fixed: b = 2")
})

test_that("`lower` and `upper` may name a whole parameter, unless it is constrained otherwise", {
  start <- parameters(a = c(1, 1), w = par_simplex(c(0.5, 0.5)))
  run <- function(...) short_run(function(p) -sum(p$a^2), start, ...)
  x <- as.matrix(run(lower = c(a = 0), upper = c(`a[2]` = 1)))
  expect_true(min(x[, 1:2]) > 0 && max(x[, 2]) < 1 && max(x[, 1]) > 1)
  expect_error(run(lower = 0), "`lower` cannot bound w\\[1\\], which is of `par_simplex\\(\\)`")
})

test_that("a plain list is a start for each chain, or else points to parameters()", {
  expect_error(short_run(init = list(a = 0, b = c(1, 2))), "parameters\\(a = ..., b = ...\\)")
  expect_error(short_run(init = list(a = 0, b = 1)), "parameters\\(")
  expect_error(short_run(init = par_bounded(1, 0)), "parameters\\(a = par_bounded")
  expect_warning(fit <- short_run(init = list(beta = c(0, 0), sigma = c(1, 1))), "parameters\\(")
  expect_same_draws(fit, expect_silent(short_run(init = list(chain1 = c(0, 0), chain2 = c(1, 1)))))
  expect_silent(short_run(init = list(low = c(a = 0, b = 0), high = c(a = 1, b = 1))))
})
