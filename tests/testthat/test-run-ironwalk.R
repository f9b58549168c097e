test_that("a regression needs no tuning, and matches its exact posterior", {
  f <- function(p, x, y) {
    sum(dnorm(y, p[["a"]] + p[["b"]] * x, p[["s"]], log = TRUE)) - log(p[["s"]])
  }
  expect_silent(fit <- ironwalk(f, c(a = 0, b = 0, s = 1), x = cars$speed + 1000, y = cars$dist,
                                lower = c(s = 0), ess = 4000, seed = 1, cores = 1))
  exact <- lm(dist ~ I(speed + 1000), cars)
  x <- as.matrix(fit)
  expect_mean(x[, "b"], coef(exact)[[2]])
  expect_mean((x[, "a"] - coef(exact)[[1]])^2, vcov(exact)[1, 1] * 48 / 46)
  expect_mean(x[, "s"]^2, sigma(exact)^2 * 48 / 46)
  table <- summary(fit)
  expect_true(all(table$rhat < 1.01, table$ess_bulk >= 4000, table$ess_tail >= 4000))
  expect_gt(min(table$ess_bulk) / run_info(fit)$evaluations, 0.4)
  expect_identical(last_run(), fit)
})

test_that("bounds of every kind are honoured, with their Jacobians, from a start on them", {
  f <- function(p) {
    stopifnot(p[1] > 0, p[1] < 1, p[2] > 2, p[3] < 0)
    dbeta(p[1], 0.5, 2, log = TRUE) + dgamma(p[2] - 2, 0.7, log = TRUE) + p[3] - p[4]^2 / 2
  }
  x <- as.matrix(ironwalk(f, c(1, 2, 0, 0), lower = c(0, 2, NA, -1e300),
                          upper = c(1, Inf, 0, 1e300),
                          ess = 3000, seed = 1, cores = 1))
  for (j in 1:3) expect_mean(x[, j], c(0.2, 2.7, -1)[j])
  expect_mean(x[, 4]^2, 1)
})

test_that("a seed fixes the draws on either backend, and leaves R's generator alone", {
  withr::local_seed(3, .rng_kind = "Wichmann-Hill")
  before <- list(globalenv()$.Random.seed, RNGkind())
  for (kernel in all_kernels()) {
    run <- function(...) short_run(function(x) sum(2 * log(x) - x), c(1, 1), lower = 0, ...)
    native <- run(kernel = kernel)
    callback <- with_callback(run(kernel = kernel))
    expect_identical(c(run_info(native)$backend, run_info(callback)$backend),
                     c("native", "callback"))
    expect_same_draws(native, callback)
    expect_false(identical(as.array(run(kernel = kernel, seed = 2)), as.array(native)))
    expect_false(identical(as.array(native)[, 1, ], as.array(native)[, 2, ]))
  }
  expect_identical(list(globalenv()$.Random.seed, RNGkind()), before)

  rm(".Random.seed", envir = globalenv())
  short_run(function(x) -sum(x^2) + 0 * runif(1))
  expect_identical(list(globalenv()$.Random.seed, RNGkind()), list(NULL, before[[2]]))
})

test_that("without a seed, set.seed() decides", {
  run <- function() as.array(short_run(seed = NULL))
  first <- withr::with_seed(9, list(run(), run()))
  expect_identical(withr::with_seed(9, run()), first[[1]])
  expect_false(identical(first[[1]], first[[2]]))
})

test_that("counts mean iterations, and every evaluation is counted", {
  calls <- 0
  f <- function(x) {
    calls <<- calls + 1
    -sum(x^2) / 2
  }
  whole <- short_run(f, init = list(c(0, 0), c(1, 1), c(2, 2)), draws = 100)
  expect_identical(run_info(whole)$evaluations, calls)
  thinned <- short_run(f, init = list(c(0, 0), c(1, 1), c(2, 2)), draws = 100, thin = 7)
  expect_identical(as.array(thinned), as.array(whole)[1:14 * 7, , ])
  for (warmup in 0:3) {
    for (kernel in all_kernels()) {
      fit <- short_run(init = 1, kernel = kernel, chains = 1, warmup = warmup, draws = 1)
      expect_identical(coda::mcpar(coda::as.mcmc(fit)), c(warmup + 1, warmup + 1, 1))
    }
  }
})

test_that("a stray NaN in warm-up is not reported, but one in sampling is", {
  run <- function(failing) {
    calls <- 0
    f <- function(x) if ((calls <<- calls + 1) == failing) NaN else -x^2 / 2
    with_callback(ironwalk(f, 0, warmup = 500, draws = 3000, seed = 1, cores = 1))
  }
  expect_identical(expect_silent(run(100))$status$nans, 1)
  expect_warning(run(5000), "NaN or NA at 1 of")
})

test_that("NaN is a rejection that is reported once", {
  said <- capture_warnings(fit <- ironwalk(function(x) log(x) - x, c(rate = 1), seed = 1,
                                           cores = 2))
  expect_length(said, 1)
  expect_match(said, "NaN or NA at [0-9,]+ of [0-9,]+ points, such as rate = -")
  expect_mean(as.matrix(fit), 2)
})

test_that("a result that falls short names the parameters and says what to try", {
  expect_warning(ironwalk(gauss, c(a = 0), draws = 50, seed = 1, cores = 1),
                 "ESS is below 1,000 for a .*resume\\(x, draws = ", class = "ironwalk_untrusted")
  expect_warning(fit <- ironwalk(function(p) -p[1]^2, c(a = 0, b = 0), seed = 1, cores = 2),
                 "budget.*R-hat is 1.01 or more for b.*proper")
  expect_output(print(fit), "Do not trust")
  apart <- function(x) log(dnorm(x, -20) + dnorm(x, 20))
  expect_warning(ironwalk(apart, list(-20, 20), kernel = kernel_random_walk(1, FALSE), warmup = 100,
                          draws = 5000, seed = 1, cores = 1), "chains disagree")
})

test_that("an improper density that a bound's transformation hides is not trusted", {
  for (f in list(function(x) 0 * x, function(x) -log(x) - x)) {
    expect_warning(ironwalk(f, 1, lower = 0, seed = 1, cores = 1), "proper")
  }
})

test_that("max_time keeps the draws so far, and says if they are from warm-up", {
  expect_warning(fit <- ironwalk(gauss, 0, max_time = 0, seed = 1, cores = 1),
                 "`max_time` during warm")
  expect_identical(dim(as.array(fit)), c(0L, 4L, 1L))
  expect_same_draws(resume(fit, cores = 1), ironwalk(gauss, 0, seed = 1, cores = 1))

  run <- function(at, ...) {
    slow <- acting_at(gauss, at, function() Sys.sleep(1))
    suppressMessages(ironwalk(slow, 0, warmup = 500, draws = 1e4, seed = 1, cores = 1, ...))
  }
  expect_warning(early <- run(1500, max_time = 1), "warm-up draws, not the posterior")
  expect_gt(nrow(as.matrix(early)), 0)
  expect_warning(late <- run(2500, max_time = 1), "reached `max_time`\\.")
  expect_same_draws(resume(late, cores = 1), run(0))
  expect_warning(enough <- run(2e4, max_time = 1), "^The run reached `max_time`")
  expect_output(print(enough), "Checked: .*reached `max_time`")
})
