test_that("inspect_density() lists every call that stays in R, also those that follow another", {
  lowest <- function(centre) optimize(function(z) (z - centre)^2, c(-9, 9))$minimum
  f <- function(p, shift) {
    first <- lowest(p$a) + shift
    second <- nlm(function(z) (z - first)^2, 0)$estimate
    if (p$a > 100) second <- nlminb(0, function(z) (z - p$b[2])^2)$par
    -second^2 - sum(p$b^2)
  }
  found <- inspect_density(f, parameters(a = 1, b = c(1, 2)), shift = 2)
  expect_identical(found$backend, "callback")
  expect_identical(sub("\\(.*", "", found$calls$call), c("`optimize", "`nlm", "`nlminb"))
  expect_match(found$calls$advice, "uniroot")
  expect_equal(sum(found$costliest$share), 1, tolerance = 0.5)
  expect_output(print(found), "needs R.*optimize.*nlm.*Where the time goes")
})

test_that("inspect_density() times a native density and its gradient, and finds the costly part", {
  f <- function(p) {
    small <- p[1]^2
    large <- sum(vapply(1:20000, function(i) sin(i * p[2]), 0))
    small + large
  }
  found <- inspect_density(f, c(1, 2))
  expect_identical(found$backend, "native")
  expect_identical(nrow(found$calls), 0L)
  expect_true(all(found$seconds > 0))
  expect_match(found$costliest$code[1], "^large <- ")
  expect_output(print(found), "runs natively.*and\\s+a\\s+gradient")
  expect_match(with_callback(inspect_density(f, c(1, 2)))$calls$problem, "ironwalk.native")
})

test_that("inspect_density() names a bad argument, and gives the density's own error", {
  expect_error(inspect_density(function(p) 0, list(1, 2)), "`init`")
  expect_error(inspect_density(3, 1), "`log_density`")
  expect_error(inspect_density(function(p) stop("no data"), 1), "no data")
})

test_that("a run that will be slow in R says so once, with the call and what to write", {
  f <- function(p) {
    Sys.sleep(0.01)
    -sum(p^2)
  }
  said <- capture_messages(suppressWarnings(ironwalk(f, numeric(30), max_time = 2, seed = 1)))
  expect_length(said, 1)
  expect_match(gsub("\\s+", " ", said), "may need .*`Sys.sleep\\(0.01\\)`.*inspect_density")
  short <- function() suppressWarnings(ironwalk(f, 0, warmup = 10, draws = 10, seed = 1))
  expect_length(capture_messages(short()), 0)
})

test_that("as_native() and as_gradient() take and give a list of parameters", {
  f <- function(p, k) -k * p$a^2 - sum(p$b^3) + p$m[2, 1] * p$w[["u"]]
  at <- parameters(a = par_bounded(1, 0), b = c(1, 2), m = diag(2), w = par_fixed(c(u = 1)))
  point <- list(b = c(0, 1), a = 2, m = matrix(1:4, 2), w = 5)
  expect_equal(as_native(f, at, k = 3)(point), -3)
  expect_equal(as_native(f, at, k = 3)(at), -12)
  expect_equal(as_gradient(f, at, k = 3)(point),
               list(a = -12, b = c(0, -3), m = matrix(c(0, 5, 0, 0), 2), w = c(u = 2)))
  expect_error(as_native(f, at, k = 3)(point[-1]), "2 numbers for `b`")
  expect_error(as_native(f, at, k = 3)(1:8), "named list")
})

test_that("a start that only R can evaluate does not prevent translation", {
  f <- function(p) dnbinom(3, size = exp(p), mu = 4, log = TRUE)
  expect_equal(vapply(c(14, 2), as_native(f, 14), 0), f(c(14, 2)))
})
