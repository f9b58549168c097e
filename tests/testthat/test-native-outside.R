# Counters that a native density keeps.

test_that("a counter stays native, and counts as it does in R", {
  run <- function(is_native) {
    withr::local_options(ironwalk.native = is_native)
    withr::local_seed(1)
    calls <- 0L
    best <- -Inf
    f <- function(x) {
      calls <<- calls + 1L
      if (calls %% 400 == 0) message("call ", calls)
      value <- -sum(x^2) / 2
      if (value > best) best <<- value
      value
    }
    said <- capture_messages(out <- metrop(f, c(3, 3), 20000, outfun = function(x) c(x, calls)))
    list(run_info(out)$backend, calls, best, said, out$batch)
  }
  native <- run(TRUE)
  expect_identical(native[[1]], "native")
  expect_identical(native[[2]], run(FALSE)[[2]])
  expect_equal(native[-1], run(FALSE)[-1], tolerance = 1e-12)
})

test_that("a point that goes to R is counted once, and R may reset the count", {
  calls <- 0
  f <- function(x) {
    calls <<- calls + 1
    if (x > 1) cat("")
    -x^2 / 2
  }
  out <- metrop(f, 0, 2000)
  expect_identical(run_info(out)$backend, "native")
  expect_identical(calls, run_info(out)$evaluations)
  metrop(f, 0, 2000, outfun = function(x) if (calls > 100) calls <<- -1e6 else calls)
  expect_lt(calls, 0)
})

test_that("ironwalk() counts on one thread, gradients included", {
  calls <- 0
  f <- function(x) {
    calls <<- calls + 1
    -sum(x^2) / 2
  }
  fit <- ironwalk(f, numeric(3), kernel = kernel_nuts(), seed = 1)
  expect_identical(run_info(fit)$backend, "native")
  expect_gte(calls, run_info(fit)$gradients)
  expect_identical(calls, run_info(fit)$evaluations)
})

test_that("a variable that changes the value, or is not one number, keeps a function in R", {
  heat <- seen <- 1
  bodies <- alist(
    if ((heat <<- heat + 1) > 50) -x^2 else -2 * x^2, -x^2 * (heat <<- heat * 1.0001),
    -x^2 + 0 * length(seen <<- c(seen, 1))
  )
  for (body in bodies) {
    seen <- 1
    f <- as.function(c(formals(function(x) NULL), body))
    expect_match(run_info(metrop(f, 0, 1000))$reason, "<<- .* changes a variable outside")
  }
})

test_that("a call on a counter is not taken for a constant", {
  calls <- 0
  f <- function(x) {
    calls <<- calls + 1
    if (nchar(formatC(calls)) == 2 && calls == 50) message("halfway")
    -x^2 / 2
  }
  expect_message(metrop(f, 0, 1000), "halfway")
  expect_identical(calls, 1001)
})
