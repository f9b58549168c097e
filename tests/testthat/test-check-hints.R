y <- withr::with_seed(1, rnorm(30, 2))

# All that a short run warns of, or its error.
said_of <- function(f, init, ...) {
  said <- tryCatch(error = conditionMessage, testthat::capture_warnings(
    ironwalk(f, init, seed = 1, cores = 1, warmup = 1000, draws = 500, ess = 100, ...)
  ))
  paste(said, collapse = " ")
}

test_that("a whole-number parameter that never moved is named", {
  herd <- function(p) dbinom(7, p[["n"]], p[["q"]], log = TRUE) + dpois(p[["n"]], 20, log = TRUE)
  expect_match(said_of(herd, c(q = 0.5, n = 20), lower = 0, upper = c(q = 1)),
               "n cannot move.*whole")
  expect_match(said_of(function(p) dpois(p[1], 3, log = TRUE) - p[2]^2, c(k = 3, a = 0)),
               "k cannot move")
})

test_that("a density that was not logged is named, with or without bounds", {
  hint <- "Return its log"
  expect_match(said_of(function(p) prod(dnorm(y, p)), 1, lower = -10, upper = 10), hint)
  expect_match(said_of(function(p) dnorm(p), 0), hint)
  expect_match(said_of(function(p) dbeta(p, 3, 2), 0.5, lower = 0, upper = 1), hint)
  expect_match(said_of(function(p) exp(sum(dnorm(y, p, 1, TRUE))), 2, lower = -9, upper = 9), hint)
})

test_that("a negative log-likelihood is named, with or without bounds", {
  hint <- "negative log-likelihood"
  expect_match(said_of(function(p) -sum(dnorm(y, p[1], exp(p[2]), log = TRUE)), c(0, 0)), hint)
  expect_match(said_of(function(p) sum((y - p)^2), 1), hint)
  expect_match(said_of(function(p) sum((y - p)^2), 1, lower = -10, upper = 10), hint)
  expect_match(said_of(function(p) -sum(dnorm(y, p[1], p[2], log = TRUE)), c(2, 1),
                       lower = c(-5, 0.1), upper = 9), hint)
})

test_that("proper densities that look a little like those get no hint", {
  expect_identical(said_of(function(p) 30 * p, 0.1, lower = 0, upper = 1), "")
  expect_identical(said_of(function(p) 2 + 2 * cos(p), 1, lower = -pi, upper = pi), "")
  expect_identical(said_of(function(p) dbeta(p, 0.3, 0.3, log = TRUE), 0.5, lower = 0, upper = 1),
                   "")
  expect_identical(said_of(function(p) 60 * cos(p), 1, lower = 0, upper = 2 * pi), "")
  expect_identical(said_of(function(p) 100 + p - exp(p), 0), "")
  expect_identical(said_of(function(p) dunif(p, log = TRUE), 0.5), "")
  expect_identical(said_of(function(p) -40 * log(p), 9, lower = 1), "")
})

test_that("a positive log density with `exp()` in it gets no hint", {
  for (seed in 1:10) {
    run <- function(...) ironwalk(function(p) 10 * p - exp(p), 2, ..., seed = seed, cores = 1)
    expect_no_warning(run())
    expect_no_warning(run(lower = 0.5, upper = 3.5))
  }
})

test_that("a hint alone does not make a result untrusted", {
  run <- function() ironwalk(function(p) dbeta(p, 3, 2), 0.5, lower = 0, upper = 1, seed = 1)
  expect_warning(fit <- run(), "^Hint: .*Return its log", class = "ironwalk_hint")
  expect_output(print(fit), "Checked: .*Hint: ")
  expect_null(convergence_problems(fit, diagnostics_of(fit)))
})
