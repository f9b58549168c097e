simplex <- function(x) if (all(x >= 0) && sum(x) <= 1) 1 else -Inf
start <- c(0.1, 0.2, 0.3)

test_that("every kind of scale gives mcmc's draws", {
  for (scale in list(0.7, 2L, c(0.5, 0, -2), matrix(c(3, 1, 0, 0, 3, 1, 1, 0, 3), 3) / 4)) {
    expect_as_mcmc(function(m) m$metrop(gauss, start, 200, scale = scale, debug = TRUE))
  }
  expect_as_mcmc(function(m) m$metrop(gauss, 1L, 100, scale = matrix(2), debug = TRUE))
})

test_that("batches, spacing and a flat, bounded density give mcmc's draws", {
  expect_as_mcmc(function(m) m$metrop(simplex, start, 20, 7, 3, 0.1, debug = TRUE))
  expect_as_mcmc(function(m) m$metrop(gauss, start, 10 / 3, blen = 2.5))
  expect_as_mcmc(function(m) m$metrop(gauss, matrix(rnorm(4), 2), 10))
})

test_that("every kind of outfun gives mcmc's batches", {
  outfuns <- list(
    NULL, c(3, 1, 1), -2, c(TRUE, FALSE, TRUE), function(x) c(u = x[1], v = 2), function(x) x > 0,
    function(x) tcrossprod(x)
  )
  for (outfun in outfuns) {
    expect_as_mcmc(function(m) m$metrop(gauss, start, 20, blen = 3, outfun = outfun))
  }
  expect_as_mcmc(function(m) {
    m$metrop(function(x, k, ...) gauss(x - k), start, 20, outfun = function(x, s2, ...) x^s2,
             k = 1:3, s2 = 2)
  })
})

test_that("a restart inherits its settings, and works across the two packages", {
  first <- function(m) m$metrop(gauss, start, 10, 2, 3, 0.5, function(x) x^2, TRUE)
  expect_as_mcmc(function(m) {
    out <- first(m)
    runif(3)
    m$metrop(out)
  })
  expect_as_mcmc(function(m) m$metrop(first(m), 9, nbatch = 5, outfun = NULL, debug = FALSE))
  expect_as_mcmc(function(m) m$metrop(first(mcmc_package()), scale = 2))
  expect_as_mcmc(function(m) mcmc_package()$metrop(first(m), blen = 1))
})

test_that("two runs make one that is twice as long", {
  whole <- withr::with_seed(1, metrop(gauss, start, 40))
  half <- withr::with_seed(1, metrop(gauss, start, 20))
  expect_identical(rbind(half$batch, metrop(half)$batch), whole$batch)
})

test_that("the chain has the right moments", {
  withr::local_seed(1)
  out <- metrop(simplex, start, 1000, blen = 40, scale = 0.2, outfun = function(x) c(x[1], x[2]^2))
  expect_mean(out$batch[, 1], 1 / 4)
  expect_mean(out$batch[, 2], 1 / 10)
  expect_equal(mean(out$accept.batch), out$accept)
})

test_that("names reach the functions and label the output", {
  named <- function(p) -p[["a"]]^2 - p[["b"]]^2
  out <- metrop(named, c(a = 0, b = 0), 10)
  expect_identical(colnames(out$batch), c("a", "b"))
  expect_named(out$final, c("a", "b"))
  expect_match(run_info(out)$corrections, "names")
  expect_identical(colnames(metrop(out, outfun = "b")$batch), "b")
  expect_identical(colnames(metrop(out, outfun = function(p) c(s = p[["a"]]))$batch), "s")
  expect_null(colnames(metrop(out, outfun = function(p) c(p, p^2))$batch))
  expect_length(run_info(metrop(gauss, start, 10))$corrections, 0)
})

test_that("native and callback runs agree", {
  expect_native_twin(function() metrop(simplex, start, 200, 50, scale = 0.2))
  expect_native_twin(function() metrop(gauss, start, 200, 50, outfun = function(x) x * x))
})

test_that("bad arguments are refused by name", {
  refused <- function(code, pattern) expect_error(code, pattern, class = "ironwalk_error")
  refused(metrop("gauss", start, 10), "`obj`")
  refused(metrop(structure(list(), class = "metropolis")), "`obj`")
  refused(metrop(gauss, c(a = 0, b = NA), 10), "`initial`.*b = NA")
  refused(metrop(simplex, -start, 10), "`initial` is outside the support")
  refused(metrop(gauss, start, 0), "`nbatch`")
  refused(metrop(gauss, start, 10, blen = NA), "`blen`")
  refused(metrop(gauss, start, 10, nspac = 1:2), "`nspac`")
  refused(metrop(gauss, start, 10, 1e10, 1e10), "too large")
  refused(metrop(gauss, start, 10, debug = "yes"), "`debug`")
  refused(metrop(gauss, start, 10, sacle = 2), "`sacle`")
  for (scale in list(1:2, diag(2), NA_real_, "1", NULL)) {
    refused(metrop(gauss, start, 10, scale = scale), "`scale`")
  }
  for (outfun in list(4, 0, c(1, -2), TRUE, "a", list(1), -(1:3), function(x) "a")) {
    refused(metrop(gauss, start, 10, outfun = outfun), "`outfun`")
  }
  refused(metrop(gauss, rep(0, 1e4), 2e9), "memory.*`blen`")
  refused(metrop(gauss, start, 10, 1e12, debug = TRUE), "memory.*`debug = TRUE`")
})

test_that("an unusable outfun stops the run", {
  withr::local_seed(1)
  expect_error(metrop(gauss, 0, 500, outfun = function(x) if (x > 1) 1:2 else 1), "length 2")
  expect_error(metrop(gauss, 0, 500, outfun = function(x) if (x > 1) NA else 1), "NA at iteration")
})
