# Counters that a native density keeps, and gradients through calls that stay in R.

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

# The identity, by a way that does not translate.
opaque <- function(x) unserialize(serialize(x, NULL))
softplus <- function(x, sharpness = 1) opaque(log1p(exp(sharpness * x)) / sharpness)

gradient_through_r <- function(f, at) {
  program <- gradient_program(user_function(f, at))
  if (!is.null(program)) function(x) run_program(program, x)
}

test_that("a call that stays in R has its derivative by differences", {
  at <- sin(1:60)
  both <- function(x) opaque(list(name = "a", total = sum(x), squares = x^2))
  bodies <- alist(
    sum(softplus(p)^2), sum(softplus(p[-1], exp(p[1])) * 1:59), sum(p^2) * softplus(p[3]),
    if (p[1] < -9) -Inf else sum(softplus(softplus(rev(p))) * p),
    with(both(p[1:3]), total * squares[2]), sum(softplus(matrix(p, 6)) %*% p[1:10])
  )
  for (body in bodies) {
    f <- function_of_p(body, environment())
    slope <- gradient_through_r(f, 0 * at)
    expect_equal(slope(at), differences(f, at)$slope, tolerance = 1e-4, label = deparse1(body))
  }
})

test_that("there is no such gradient if it would be costly or the call is not repeatable", {
  mixing <- function(x) .Call(stats:::C_cfilter, x, c(0.5, 0.5), 1L, TRUE)
  noisy <- function(x) x + stats::runif(1)
  memory <- new.env()
  warm <- function(x) {
    on.exit(memory$last <- x)
    x + 1e-11 * c(memory$last, 0)[1]
  }
  for (body in alist(sum(mixing(p)^2), sum(noisy(p)^2), sum(warm(p)^2))) {
    expect_null(gradient_through_r(function_of_p(body, environment()), sin(1:60)))
  }
})

test_that("a call that stops or warns gives no gradient there, and no condition", {
  picky <- function(x) opaque(sqrt(x))
  slope <- gradient_through_r(function(p) sum(picky(p)), rep(1, 20))
  expect_null(expect_silent(slope(rep(-1, 20))))
})

test_that("a large density with one call in R is sampled by NUTS", {
  fit <- ironwalk(function(x) -sum(opaque(x - 1:30)^2) / 2, numeric(30), seed = 1, cores = 1)
  expect_identical(c(run_info(fit)$backend, run_info(fit)$kernel), c("callback", "nuts"))
  table <- summary(fit)
  expect_lt(max(abs(table$mean - 1:30) * sqrt(table$ess_bulk)), 4.5)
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
