bell <- function(x) -sum(x^2) / 2

# A density that fails, two calls deep, at its `at`-th evaluation.
failing_at <- function(at) {
  calls <- 0
  inner <- function() stop(errorCondition("gave up", class = "boom"))
  function(x) {
    if ((calls <<- calls + 1) == at) inner()
    bell(x)
  }
}

error_of <- function(code) withr::with_seed(1, tryCatch(code, error = identity))

test_that("a partial result is the start of the whole one, and can be continued", {
  runs <- list(
    function(f) metrop(f, c(a = 0), 100, blen = 3, debug = TRUE),
    function(f) morph.metrop(f, c(a = 0), 100, blen = 3, morph = morph(b = 1)),
    function(f) temper(function(s) f(s[-1]), c(i = 1, a = 0), !diag(2), 100, blen = 3),
    function(f) temper(function(s) f(s[-1]), cbind(a = 0:1), !diag(2), 100, 3, parallel = TRUE)
  )
  samplers <- list(metrop, morph.metrop, temper, temper)
  for (i in seq_along(runs)) {
    error <- error_of(runs[[i]](failing_at(100)))
    whole <- error_of(runs[[i]](bell))
    expect_s3_class(error, "boom")
    expect_match(conditionMessage(error), "^gave up\n`obj` was called with .*a = -?[0-9]")
    partial <- error$partial
    expect_identical(class(partial), class(whole))
    expect_gt(partial$nbatch, 15)
    expect_identical(as.matrix(partial), head(as.matrix(whole), partial$nbatch))
    expect_identical(nrow(samplers[[i]](partial, nbatch = 7)$batch), 7L)
    expect_output(print(partial), "batches")
  }
})

test_that("the other samplers keep their draws too", {
  runs <- list(
    function(f) modMCMC(function(p) -2 * f(p), c(a = 0), niter = 300, burninlength = 20),
    function(f) MCMCmetrop1R(f, c(a = 0), burnin = 20, mcmc = 300, thin = 2, V = 1),
    function(f) Metro_Hastings(f, c(a = 0), 1, iterations = 300, burn_in = 20)
  )
  for (run in runs) {
    utils::capture.output(error <- error_of(run(failing_at(100))), whole <- error_of(run(bell)))
    expect_named(error$position, "a")
    kept <- c(as.matrix(error$partial))
    expect_gt(length(kept), 35)
    expect_identical(kept, c(as.matrix(whole))[seq_along(kept)])
    expect_null(error_of(run(failing_at(1)))$partial)
    expect_output(print(error_of(run(failing_at(10)))$partial), "NULL|0 kept")
  }
})

test_that("a partial result with no whole batch prints", {
  expect_output(print(error_of(metrop(failing_at(5), 0, 3, blen = 10))$partial), "0 batches")
})

test_that("an unusable value keeps the draws as an error does", {
  error <- error_of(metrop(function(x) if (x > 2) NaN else bell(x), 0, 1e4))
  expect_equal(nrow(error$partial$batch), error$iteration - 1)
})

test_that("ironwalk(), modFit() and sensRange() tell where they failed", {
  for (cores in 1:2) {
    error <- error_of(ironwalk(failing_at(300), c(a = 0), seed = 1, cores = cores))
    expect_match(conditionMessage(error), "`log_density` was called with a = -?[0-9]")
    expect_s3_class(error$partial, "ironwalk")
  }
  fails <- failing_at(6)
  error <- error_of(modFit(function(p) exp(p * 1:3) - 2 + 0 * fails(p), c(k = 1)))
  expect_match(conditionMessage(error), "`f` was called with k = ")
  expect_lt(error$partial$ssr, sum((exp(1:3) - 2)^2))
  expect_equal(error$partial$ssr, sum((exp(error$partial$par * 1:3) - 2)^2))
  expect_output(print(error$partial), "An error ended the search")
  error <- error_of(sensRange(failing_at(3), parInput = cbind(k = 1:4), map = NULL))
  expect_named(error$position, "k")
})

test_that("a long chain that accepts nothing warns, and a short one does not", {
  spike <- function(x) -1e12 * sum(x^2)
  runs <- list(
    function(n) metrop(spike, 0, n),
    function(n) morph.metrop(spike, 0, n),
    function(n) temper(function(s) spike(s[-1]), c(1, 0), !diag(2), n),
    function(n) modMCMC(function(p) -spike(p), 0, jump = 1, niter = n),
    function(n) MCMCmetrop1R(spike, 0, burnin = 0, mcmc = n, V = 1),
    function(n) Metro_Hastings(spike, 0, 1, iterations = n, burn_in = 1, adapt_par = c(n, 1, 0, 0))
  )
  withr::local_seed(1)
  for (run in runs) {
    expect_warning(utils::capture.output(run(1000)), "None of the proposals")
    expect_no_warning(utils::capture.output(run(999)))
  }
})
