gauss <- function(x) -sum(x^2) / 2

test_that("the backend depends on the option and on the length of the run", {
  expect_identical(run_info(metrop(gauss, 0, 1000))$backend, "native")
  expect_match(run_info(metrop(gauss, 0, 500))$reason, "too short")
  data <- numeric(1000)
  costly <- function(x) gauss(x - data)
  expect_identical(run_info(metrop(function(x) costly(x), 0, 500))$backend, "native")
  expect_match(run_info(metrop(costly, 0, 100))$reason, "too short")
  expect_match(run_info(with_callback(metrop(gauss, 0, 1000)))$reason, "ironwalk.native")
})

test_that("R code in the loop that changes the density's data is noticed", {
  run <- function() {
    centre <- 0
    turns <- 0
    move <- function(x) {
      if ((turns <<- turns + 1) %% 300 == 0) centre <<- centre + 1
      x
    }
    withr::with_seed(1, metrop(function(x) gauss(x - centre), 0, 2000, outfun = move))
  }
  moved <- run()
  expect_equal(moved$batch, with_callback(run())$batch)
  expect_match(run_info(moved)$reason, "changed a variable")
})

test_that("R code in the loop that changes something else leaves the density native", {
  seen <- 0
  out <- metrop(gauss, 0, 1000, outfun = function(x) seen <<- seen + 1)
  expect_identical(run_info(out)$backend, "native")
  expect_gte(seen, 1000)
})

test_that("a handler that changes the density's data is noticed", {
  run <- function() {
    width <- 1
    f <- function(x) {
      tryCatch(if (x > 2) stop("far") else gauss(x / width), error = function(error) {
        width <<- width * 0.99
        -Inf
      })
    }
    withr::with_seed(1, metrop(f, 0, 2000))$batch
  }
  expect_equal(run(), with_callback(run()))
})

test_that("a program that is not close to R at the start is not used", {
  expect_null(disagreement(c(1, -Inf), c(1 + 1e-12, -Inf), 1e-9))
  expect_match(disagreement(1, 1.001, 1e-9), "not close")
  expect_match(disagreement(1, value_in_r(stop("no")), 1e-9), "not close")
})

test_that("translation leaves R's generator and the byte compiler as they were", {
  withr::local_seed(1)
  before <- list(.Random.seed, compiler::enableJIT(-1))
  as_native(gauss, 0)
  expect_identical(list(.Random.seed, compiler::enableJIT(-1)), before)
})

test_that("translation survives a garbage collection at every few allocations", {
  skip_on_cran()
  f <- function(p) with(as.list(p), sum(c(a, b)[2:1]^2))
  gctorture2(7)
  withr::defer(gctorture(FALSE))
  fast <- as_native(f, c(a = 1, b = 2))
  expect_identical(fast(c(a = 3, b = 4)), 25)
})

test_that("an endless native loop can be interrupted", {
  stuck <- as_native(function(x) {
    while (x > 1) x <- x + 0
    x
  }, 0)
  # R raises a time limit where it looks for an interrupt.
  setTimeLimit(elapsed = 0.3, transient = TRUE)
  withr::defer(setTimeLimit())
  expect_error(stuck(2), "time limit")
  expect_identical(stuck(0.5), 0.5)
})
