# Corners of R where a translation that is right at the start could be wrong elsewhere.

twenty <- 1:20 / 7

test_that("a sum covers the whole of a vector whose length differs between paths", {
  three_ways <- function(p) {
    if (p[1] > 0) return(twenty * p[1])
    if (p[2] > 0) return(twenty * p[2])
    c(twenty, twenty) * p[3]
  }
  growing <- function(p) {
    u <- w <- twenty
    for (i in 1:30) {
      u <- w * p[1]
      w <- c(w, 1)
    }
    sum(u)
  }
  at <- c(0.7, -1.3, 2.1)
  expect_native(function(p) sum(three_ways(p)), at, far_points, share = 1)
  expect_native(growing, at, far_points, share = 1)
  expect_native(function(p) sum(replace(p[1], 1 + (p[2] > 0), 5)), at, far_points, share = 1)
})

test_that("a closure keeps its variables when it is made inside a call with an early return", {
  v <- 1
  prior <- function(s) {
    v <- s^2
    function(x) -x^2 / v
  }
  guard <- function(density) if (density(1) < -9) return(-Inf) else 0
  posterior <- function(density) guard(density) + density(1)
  expect_all_native(posterior(prior(p[1])))
})

test_that("options, types and missing values are never misread", {
  groups <- factor(c("a", "b", "a"))
  kind <- function(x) UseMethod("kind")
  kind.integer <- function(x) 1
  kind.default <- function(x) 2
  is_left_out <- function(z) missing(z)
  with_default <- function(w = 1) is_left_out(w)
  late <- function(x, z = k) {
    k <- 1
    w <- ifelse(x > 0, z, 0)
    k <- 2
    sum(w) + z
  }
  expect_never_wrong(
    range(p, finite = TRUE), tapply(p, groups, max, default = 0), identical(p[1], NA_real_),
    isTRUE(all.equal(p, p + 1e-9, scale = 1e-5)), kind(if (p[1] > 0) 1L else p[2]),
    with_default() + p, late(p), 1 / -sum(p > 0), p[median(p > -99)], seq(p, 5, by = 1),
    diag(3)[if (p[1] > 0) cbind(1, 2) else c(1, 2)], replace(factor(1:3), 1, round(p[3])),
    c(p[p > 0][[2]], 1)[2], tryCatch(p[1], error = return(-Inf)),
    local({
      i <- 5
      for (i in which(p > 0)) NULL
      sum(i)
    }),
    compared = 4
  )
})

test_that("a function that a string names is not run once and for all", {
  withr::defer(rm("noisy_product", envir = globalenv()))
  assign("noisy_product", function(a, b) a * b * runif(length(a)), globalenv())
  expect_not_native(function(p) sum(kronecker(diag(2), diag(2), "noisy_product")) + p, "kronecker")
})

test_that("a formula's variables are watched, and a variable that is not read may go", {
  x <- c(1, 2, 3)
  model <- ~x
  fast <- as_native(function(p) sum(model.matrix(model) %*% p), c(1, 1))
  x <- 2 * x
  expect_identical(fast(c(1, 1)), 15)
  rare <- 1
  fast <- as_native(function(p) if (p > 1) rare else p, 0)
  rm(rare)
  expect_identical(fast(0.5), 0.5)
})

test_that("lists that share their items, and huge constants, are refused at once", {
  doubled <- function(p) {
    items <- list(p)
    for (i in 1:40) items <- list(items, items)
    length(items) * p
  }
  expect_not_native(doubled, "items")
  expect_not_native(function(p) if (p[1] > 99) sum(numeric(1e9)) else p, "500000000 elements")
})

test_that("a matrix product is left to a method of the matrixOps group", {
  matrixOps.doubled <- function(x, y) 2 * (unclass(x) %*% y)
  doubled <- structure(diag(3), class = "doubled")
  expect_not_native(function(p) doubled %*% p, "matrixOps.doubled")
  expect_not_native(function(p) crossprod(p, doubled), "matrixOps.doubled")
  expect_not_native(function(p) tcrossprod(doubled, diag(p)), "matrixOps.doubled")
})

test_that("differences of lbeta() and its kin at large arguments are R's", {
  x <- 15:25
  differences <- list(
    function(a) sum(lbeta(x + a, 40 - x + a) - lbeta(a, a)),
    function(a) sum(lgamma(x + a) - lgamma(a)),
    function(a) sum(lfactorial(x + a) - lfactorial(a)),
    function(a) sum(lchoose(2 * round(a) + x, round(a)) - lchoose(2 * round(a), round(a))),
    function(a) sum(dnbinom(x, size = a, mu = 20, log = TRUE)),
    function(a) sum(dbeta(0.5 + x / a, a, a, log = TRUE))
  )
  for (f in differences) {
    sizes <- 10^seq(2, 14, 0.25)
    expect_lt(max(abs(sapply(sizes, as_native(f, 30)) / sapply(sizes, f) - 1)), 5e-10)
  }
})

test_that("the factor of a nearly singular matrix is native only if it is just multiplied by", {
  gaps <- outer(1:30, 1:30, "-")^2
  root <- function(p) chol(exp(-gaps / p^2) + diag(1e-10, 30))
  path <- function(p) drop(t(root(p)) %*% cos(1:30))
  program <- translate_function(path, list(9))$program
  for (p in c(3, 9, 30)) expect_equal(native_value(program, p), path(p), tolerance = 1e-6)
  expect_null(native_value(translate_function(function(p) log(diag(root(p))), list(1))$program, 9))
})
