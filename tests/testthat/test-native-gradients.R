# The reverse sweep through each kind of instruction, against differences of R's own values.

twelve <- sin(1:12) + 1.5
groups <- c(3, 1, 1, 2, 3, 3, 2, 1, 1, 3, 2, 2)
gaps <- replace(twelve, c(2, 7), NA)
design <- matrix(cos(1:36), 12)
spread <- function(p) twelve * p[1] + p[2] * cos(p[3] * 1:12)
definite <- function(p) crossprod(matrix(spread(p), 4)) + diag(3)

test_that("elements that are moved take their adjoints back", {
  expect_gradients(
    p[groups], rep(p, each = 300), rep(spread(p), 100), spread(p)[2:11], rev(spread(p)),
    c(p[2], spread(p), 1, spread(p)^2), t(matrix(spread(p), 3)), sort(spread(p)),
    spread(p)[spread(p) > 1], c(spread(p)[spread(p) > 1], p), rep(p, 2 + (p[1] > 0)),
    rep_len(p[1], 9 + (p[2] > 0)), outer(spread(p), p), sum(p[groups]) * p,
    replace(spread(p), c(1:9, 1, 2), spread(p)[-1]^2), replace(spread(p), 2:11, p[1:2]),
    replace(spread(p), order(p)[groups], spread(p)^2), replace(spread(p), order(p), p[1]),
    replace(spread(p), which.max(p), p[1] * p[2]), replace(p[1], 1 + (p[1] > 0), p[2])
  )
  expect_gradients(p[2:30] * p[41:69], sum(p) * p[70], p[c(70, 1, 1)], at = sin(1:70))
  expect_gradients(p[2:20] * p[11:29], sum(p^2) * p[30], at = sin(1:30))
})

test_that("reductions and running totals have gradients", {
  expect_gradients(
    sum(spread(p)), sum(p, p^2), prod(spread(p)), prod(p, 0), prod(p - c(0.7, 0, 0)),
    min(spread(p)), max(spread(p), spread(p)), mean(spread(p)), var(spread(p)), median(spread(p)),
    mean(gaps * p, na.rm = TRUE), sum(gaps * p, na.rm = TRUE), max(gaps * p, na.rm = TRUE),
    var(spread(p)[spread(p) > 0]), cumsum(spread(p)), cumprod(spread(p)), cummin(spread(p)),
    cummax(spread(p)), rowSums(design * p[1])^2, colMeans(design * spread(p))^2
  )
})

test_that("interpolation has a gradient in its knots, its values and its points", {
  expect_gradients(
    approx(1:12, twelve, 4 + p)$y, approx(1:12, spread(p), c(0, 2, 3.5, 13), rule = 2)$y,
    approx(1:12 * exp(p[1] / 9), spread(p), 5 + p)$y,
    approx(1:12, spread(p), 5 + p, method = "constant", f = plogis(p[1]))$y
  )
})

test_that("linear algebra has gradients in every argument", {
  lopsided <- function(p) definite(p) + outer(p, 1:3) / 4
  expect_gradients(
    design %*% p, spread(p) %*% design, matrix(spread(p), 4) %*% matrix(spread(p)^2, 3),
    crossprod(design * p[1], matrix(spread(p), 12, 2)), tcrossprod(matrix(spread(p), 4)),
    chol(lopsided(p) + diag(3)), chol(crossprod(outer(spread(p), spread(p))) / 99 + diag(12)),
    solve(lopsided(p)), solve(lopsided(p), p), det(lopsided(p)), chol2inv(chol(definite(p))),
    backsolve(lopsided(p), p), forwardsolve(lopsided(p), definite(p)),
    backsolve(lopsided(p), definite(p), transpose = TRUE),
    forwardsolve(lopsided(p), p, transpose = TRUE), eigen(lopsided(p), symmetric = TRUE)$values,
    mahalanobis(design, p, definite(p)), sum(replace(design, 5, NA) %*% p, na.rm = TRUE)
  )
})

test_that("loops are run backwards, however they end", {
  recursion <- function(p) {
    x <- numeric(40)
    for (i in 2:40) {
      x[i] <- sin(x[i - 1]) * p[1] + p[2] * twelve[i %% 12 + 1]
      if (x[i] > 0.3) next
      if (i > 30 && x[i] < -1) return(x * p[3])
      x[i] <- x[i] * p[3] / 3
    }
    x
  }
  nested <- function(p) {
    state <- twelve
    for (i in 1:20) {
      for (j in 1:20) {
        if (j > i) break
        state[j %% 12 + 1] <- cos(state[i %% 12 + 1] * p[1]) + p[2] / j
      }
      state <- state * p[3] / max(abs(state))
    }
    state
  }
  swapping <- function(p) {
    u <- spread(p)
    v <- twelve
    while (sum(u^2) > 1) {
      kept <- u
      u <- v / 2
      v <- kept * cos(p[1])
    }
    c(u, v)
  }
  growing <- function(p) {
    x <- NULL
    y <- p[1]
    for (i in 1:20) {
      x <- c(x, sum(x) / 9 + p[2])
      y[i + 1] <- y[i] * cos(p[3]) + x[i]
    }
    c(x, y)
  }
  expect_gradients(recursion(p), nested(p), swapping(p), growing(p))
})

test_that("what is not used spreads no NaN", {
  slope <- function(f, x) native_gradient(differentiated(f, x + 1), x)
  expect_identical(slope(function(p) sum(ifelse(p > 0, sqrt(abs(p)), 0)), c(4, 0)), c(0.25, 0))
  expect_identical(slope(function(p) sum(sqrt(pmax(p, 0))), rep(c(4, -1), 6)), rep(c(0.25, 0), 6))
  expect_identical(slope(function(p) dpois(0, p, log = TRUE), 0), -1)
  expect_identical(slope(function(p) dbinom(0, 5, p, log = TRUE), 0), -5)
  expect_identical(slope(function(p) sum(c(0, 1)^p), 2), 0)
})

test_that("a density under its canonical link has the same gradient as without", {
  hits <- groups %% 2
  expect_gradients(
    dpois(groups, exp(p[groups]), log = TRUE), dpois(groups, exp(spread(p))), sqrt(abs(p)[groups]),
    dbinom(hits, 1, plogis(p[groups]), log = TRUE), dbinom(groups, 4, plogis(3 * spread(p))),
    dbinom(groups, 4, plogis(p[1])), dbinom(hits, 1, plogis(spread(p), 1)),
    (function(mean) dpois(groups, mean) * mean)(exp(spread(p)))
  )
})

test_that("every element-wise function has R's slopes, on scalars and on vectors", {
  withr::local_seed(1)
  for (entry in Filter(function(entry) nzchar(entry$package), finish(.Call(wrap__native_maths)))) {
    if (!length(entry$smooth)) next
    for (flags in flag_settings(entry)) {
      outcome <- compare_entry_slopes(entry, flags)
      expect(is.numeric(outcome) && outcome >= 10, paste(entry$name, deparse1(flags), outcome))
    }
  }
})

test_that("eigenvectors and singular vectors translate only where their signs cancel", {
  root <- function(p) with(eigen(definite(p)), vectors %*% diag(sqrt(values)) %*% t(vectors))
  inverse <- function(x) with(svd(x), v %*% (t(u) / d))
  uses <- alist(
    root(p), inverse(matrix(spread(p), 4)), inverse(matrix(spread(p), 2)), svd(definite(p), 0, 0)$d,
    crossprod(eigen(definite(p))$vectors, p)^2, abs(svd(matrix(spread(p), 6))$u[, 1]),
    inverse(diag(2) + p[1:2])
  )
  do.call(expect_all_native, uses)
  do.call(expect_gradients, uses)
  expect_not_native(function(p) eigen(definite(p))$vectors %*% p, "signs")
  expect_not_native(function(p) with(svd(definite(p)), u[, 1] * v[, 2]), "signs")
  expect_not_native(function(p) if (eigen(definite(p))$vectors[1] > 0) 1 else 2, "signs")
})
