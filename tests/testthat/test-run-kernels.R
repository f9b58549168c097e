test_that("every kernel finds the same gamma distribution", {
  for (kernel in all_kernels()) {
    x <- as.matrix(ironwalk(function(x) sum(2 * log(x) - x), c(1, 1), lower = 0, kernel = kernel,
                            ess = 2000, seed = 1, cores = 1))
    expect_mean(x[, 1], 3)
    expect_mean(x[, 2]^2, 12)
  }
})

test_that("a fixed scale is the size of the step", {
  steps <- function(kernel) {
    diff(as.matrix(short_run(function(x) 0 * x[1], kernel = kernel, chains = 1, draws = 2e4)))
  }
  factor <- matrix(c(1, -2, 3, 0.5), 2)
  expect_equal(cov(steps(kernel_random_walk(factor, FALSE))), tcrossprod(factor),
               tolerance = 0.05, ignore_attr = TRUE)
  for (make in list(kernel_random_walk, kernel_componentwise)) {
    kernel <- make(c(1, 10), adapt = FALSE)
    expect_equal(apply(steps(kernel), 2, sd), c(a = 1, b = 10), tolerance = 0.03)
  }
  uniform <- steps(kernel_componentwise(c(1, 10), "uniform", FALSE))
  expect_equal(apply(abs(uniform), 2, max), c(a = 1, b = 10), tolerance = 0.001)
})

test_that("steps tune themselves from no scale or a bad one", {
  rate <- function(kernel) {
    f <- function(x) -sum((x / c(0.01, 100))^2) / 2
    run_info(short_run(f, kernel = kernel, warmup = 4000, draws = 5000))$acceptance
  }
  for (scale in list(NULL, 1)) {
    expect_equal(rate(kernel_componentwise(scale)), c(a = 0.44, b = 0.44), tolerance = 0.06)
    expect_equal(rate(kernel_random_walk(scale)), 0.337, tolerance = 0.1)
    expect_gt(rate(kernel_dram(scale, tries = 3)), 0.8)
  }
})

test_that("the user's proposal sees the names, and its faults are named", {
  step <- function(x) x[c("a", "b")] + rnorm(2)
  symmetric <- short_run(kernel = kernel_hastings(step))
  stated <- kernel_hastings(step, function(to, from) -(to[["a"]] - from[["a"]])^2)
  expect_same_draws(short_run(kernel = stated), symmetric)
  run <- function(...) short_run(kernel = kernel_hastings(...))
  expect_error(run(function(x) 1), "`propose` returned a numeric vector of length 1")
  expect_error(run(function(x) x * NA), "`propose` returned NaN")
  expect_error(run(step, function(to, from) to), "`log_proposal` returned a numeric vector")
  expect_error(run(step, function(to, from) NaN), "`log_proposal` returned NaN")
  expect_error(run(step, function(to, from) -Inf), "-Inf for a move that `propose` made")
  one_way <- run(function(x) x + 1, function(to, from) if (to[1] > from[1]) 0 else -Inf)
  expect_identical(run_info(one_way)$acceptance, 0)
})

test_that("bad settings are refused by name", {
  for (scale in list(0, -1, NA, Inf, "1", numeric(), matrix(1:6, 2))) {
    expect_error(kernel_random_walk(scale), "`scale`")
  }
  for (scale in list(1:3, diag(3), matrix(1, 2, 2))) {
    expect_error(short_run(kernel = kernel_dram(scale)), "`scale`")
  }
  expect_error(kernel_componentwise(diag(2)), "`scale`")
  expect_error(kernel_componentwise(proposal = "cauchy"), "`proposal`")
  expect_error(kernel_random_walk(adapt = NA), "`adapt`")
  expect_error(kernel_dram(tries = 0), "`tries`")
  expect_error(kernel_hastings(1), "`propose`")
  expect_error(kernel_hastings(identity, function(x) 0), "`log_proposal` must take two")
  expect_error(kernel_hastings(identity, function(from, to) 0), "`to` first")
})

test_that("a kernel prints as its call", {
  expect_output(print(kernel_dram(0.5)), "kernel_dram(scale = 0.5, tries = 2)", fixed = TRUE)
  expect_output(print(kernel_adaptive()), "kernel_adaptive()", fixed = TRUE)
})
