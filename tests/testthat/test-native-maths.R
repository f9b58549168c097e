# Every numerical built-in against R itself. A native program may hand a point to R, and must
# where R warns; any value that it gives must be R's.

edges <- c(
  -Inf, -1e300, -745, -38, -3, -2.5, -1, -0.5, -1e-9, 0, 1e-200, 1e-17, 1e-5, 0.1, 0.25, 0.5, 0.9,
  1, 1.5, 2, 3, 4, 7.3, 10, 38, 100, 171.3, 709.5, 1000, 1e17, 1e300, Inf, NaN, NA
)

# `code`, which reads the vector `v`, as a function that gives NULL where it would ask R.
natively <- function(code, at) {
  # A NaN in a program's result always goes to R, which would hide one that R warns of.
  code <- bquote({
    result <- .(code)
    ifelse(is.na(result), -123.456, result)
  })
  f <- function(v) NULL
  body(f, envir = asNamespace("stats")) <- code
  translation <- translate_function(f, list(at))
  if (is.null(translation$program)) stop(deparse1(code), ": ", translation$reason)
  function(v) {
    result <- finish(.Call(wrap__evaluate_program, translation$program, v))
    if (!is.null(result)) replace(result, result == -123.456, NA)
  }
}

# Expects R's value for `code` without a warning. Errors are relative down to `smallest`.
expect_as_r <- function(got, code, v, smallest = 1e-300, tolerance = 2e-12) {
  label <- substr(deparse1(code), 1, 80)
  want <- tryCatch(as.double(eval(code, list(v = v))), warning = identity, error = identity)
  if (!is.double(want) || length(got) != length(want)) {
    problem <- if (is.null(got)) "was deferred" else paste("missed R's", want[1])
    return(testthat::fail(paste(label, problem)))
  }
  close <- got == want | is.finite(want) & abs(got - want) <= tolerance * pmax(abs(want), smallest)
  wrong <- which(!(close %in% TRUE | is.na(got) & is.na(want)))
  first <- sprintf("%s gives %.17g for %.17g", label, got[wrong[1]], want[wrong[1]])
  testthat::expect(!length(wrong), first)
}

# One row for each point: edge cases, everyday values, and counts with or without a chance.
points_for <- function(arity) {
  everyday <- c(runif(30), rpois(30, 4), exp(rnorm(30)), rnorm(10, 0, 5))
  draw <- function(pool, n) matrix(sample(pool, n * arity, replace = TRUE), ncol = arity)
  counts <- draw(0:9, 120)
  counts[1:60, arity] <- runif(60)
  # A quantile function takes a probability first, or its logarithm.
  chances <- counts[1:60, , drop = FALSE]
  chances[, 1] <- c(runif(30), log(runif(30)))
  counts <- rbind(counts, chances)
  rbind(if (arity == 1) cbind(edges) else draw(edges, 400), draw(everyday, 200), counts)
}

# Log densities and quantiles are sums that may cancel. A density has the error of its logarithm.
accuracy_of <- function(entry, flags) {
  cancels <- isTRUE(flags[["log"]]) || grepl("^(q|lbeta|lchoose|lgamma|lfact|digamma)", entry$name)
  tolerance <- if (isFALSE(flags[["log"]])) 2e-11 else 2e-12
  list(smallest = if (cancels) 1 else 1e-300, tolerance = tolerance)
}

# `call_of()` is in helper-native.R.
# nolint start: object_usage_linter.
check_entry <- function(entry, flags) {
  places <- seq_along(entry$parameters)
  points <- points_for(length(places))
  # R's own Bessel functions crash on a huge order.
  if (startsWith(entry$name, "bessel")) points <- points[which(abs(points[, 2]) < 1e4), ]
  scalar_call <- call_of(entry, lapply(places, function(j) bquote(v[.(j)])), flags)
  scalar <- natively(scalar_call, rep(0.5, length(places)))
  values <- lapply(seq_len(nrow(points)), function(i) scalar(unname(points[i, ])))
  points <- points[lengths(values) > 0, , drop = FALSE]
  testthat::expect_gt(sum(is.finite(unlist(values))), 10, label = paste("values of", entry$name))

  v <- as.vector(points)
  n <- nrow(points)
  columns <- lapply(places, function(j) bquote(v[.((j - 1) * n + 1):.(j * n)]))
  vector_call <- call_of(entry, columns, flags)
  compare <- function(got) {
    accuracy <- accuracy_of(entry, flags)
    expect_as_r(got, vector_call, v, accuracy$smallest, accuracy$tolerance)
  }
  compare(unlist(values))
  compare(natively(vector_call, v)(v))
  # With one argument varying, what depends on the others is hoisted.
  for (j in places[length(places) > 1]) {
    constants <- lapply(places, function(k) unname(points[, k]))
    compare(natively(call_of(entry, replace(constants, j, columns[j]), flags), v)(v))
  }
}
# nolint end

table_entries <- Filter(function(entry) nzchar(entry$package), finish(.Call(wrap__native_maths)))

test_that("each element-wise function gives R's values, or leaves the point to R", {
  set.seed(1)
  expect_gt(length(table_entries), 100)
  for (entry in table_entries) {
    for (flags in flag_settings(entry)) check_entry(entry, flags)
  }
})

test_that("each element-wise function maps length zero to length zero", {
  for (entry in table_entries) {
    arguments <- c(quote(v[v > 2]), as.list(rep(0.5, length(entry$parameters) - 1)))
    code <- call("length", call_of(entry, arguments, list()))
    expect_as_r(natively(code, c(0.5, 3))(c(0.5, 1)), code, c(0.5, 1))
  }
})

test_that("constant powers keep R's special cases", {
  v <- c(edges, -0, 1e-310)
  for (exponent in c(-2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4)) {
    base <- if (exponent %% 1 == 0) v else v[!v < 0 | is.na(v)]
    code <- bquote(v^.(exponent))
    expect_as_r(natively(code, base)(base), code, base, tolerance = 1e-15)
  }
  expect_identical(natively(quote(1^v), v)(v), 1^v)
})

test_that("round numbers give exact results", {
  v <- as.double(1:20)
  codes <- expression(
    2^v, (v * v)^(v / v / 2), log2(2^v), log10(10^v), log(v / v), exp(v - v), cos(v - v),
    choose(20, v), factorial(v), lgamma(v %% 2 + 1), pnorm(v - v), plogis(v - v), round(v / 3, 2)
  )
  for (code in codes) expect_as_r(natively(code, v)(v), code, v, tolerance = 0)
})

test_that("the edges of a support, and underflow, stay native", {
  v <- c(-1, 0, 1, 2, 38, 39, 800, Inf)
  codes <- expression(
    log(dnorm(v)), log(plogis(-v)), log(1 - plogis(v)), log(exp(-v)), pnorm(-v, log.p = TRUE),
    dlnorm(v, log = TRUE), dunif(v, log = TRUE), dexp(v, log = TRUE), dgamma(v, 2, log = TRUE),
    dbeta(v, 2, 0.5, log = TRUE), dweibull(v, 2, log = TRUE), dpois(v, 3, log = TRUE),
    dpois(2, abs(v), log = TRUE), dbinom(v, 2, 0.5, log = TRUE), dbinom(1, 1, plogis(v), log = TRUE)
  )
  for (code in codes) expect_as_r(natively(code, v)(v), code, v)
})

test_that("large counts and shapes do not cancel", {
  v <- c(1e3, 1e5, 1e7) + 17
  codes <- expression(
    dpois(v, v + 30, log = TRUE), dbinom(v, 3 * v, 0.333, log = TRUE), dt(2, v, log = TRUE),
    dgamma(1, v, v, log = TRUE), dbeta(0.5, v, v, log = TRUE), dnbinom(v, v, 0.5, log = TRUE),
    lchoose(v, 3), lbeta(v, 2.5)
  )
  for (code in codes) expect_as_r(natively(code, v)(v), code, v)
})

test_that("fused sums agree with R, short and long", {
  set.seed(2)
  for (n in c(1, 7, 50, 1300)) {
    v <- runif(n)
    y <- rbinom(n, 1, 0.4)
    terms <- expression(
      log(v), log1p(v), log1p(v * 1e-12), v^2, dnorm(y, v, v[1], log = TRUE),
      dbinom(y, 1, v, log = TRUE), dpois(y, v, log = TRUE), pnorm(v, log.p = TRUE),
      plogis(v, lower.tail = FALSE, log.p = TRUE), lgamma(y + v), log(v * y)
    )
    for (term in terms) {
      code <- call("sum", do.call(substitute, list(term, list(y = y))))
      expect_as_r(natively(code, v)(v), code, v)
    }
  }
})

test_that("reductions agree with R", {
  set.seed(3)
  samples <- list(rnorm(5), rnorm(100), rep(0.1, 10), c(1, Inf, 2), c(Inf, -Inf), c(1, NaN, 0), 2)
  codes <- expression(
    sum(v), prod(v), min(v), max(v), mean(v), var(v), all(v > 0), any(v > 0), cumsum(v),
    cumprod(v), cummin(v), cummax(v)
  )
  for (v in samples) {
    for (code in codes) expect_as_r(natively(code, v)(v), code, v)
  }
})

test_that("sums and products have the range and rounding of R's long double", {
  skip_if_not(isTRUE(.Machine$longdouble.digits >= 64))
  for (v in list(rep(0.1, 10), c(0.1, 0.2, 0.3, 0.4), c(0.7, 0.2, 0.1))) {
    for (code in expression(sum(v), cumsum(v), rowSums(matrix(v, 1)))) {
      expect_as_r(natively(code, v)(v), code, v, tolerance = 0)
    }
  }
  v <- c(1e-200, 1e-200, 1e300, 1e250, 1e200, 1e-300)
  for (code in expression(prod(v), cumprod(v))) expect_as_r(natively(code, v)(v), code, v)
})

test_that("linear algebra agrees with R", {
  set.seed(4)
  codes <- expression(
    A %*% A, A %*% A[, 1], crossprod(A), chol(A), solve(A), solve(A, A[1, ] + 1), det(A),
    backsolve(A, A), forwardsolve(A, A[, 1]), backsolve(A, A[, 1], transpose = TRUE), rowSums(A),
    colSums(A)
  )
  for (n in c(2, 5, 19)) {
    v <- as.vector(crossprod(matrix(rnorm(n * n), n)) / n + diag(n) + runif(n * n, 0, 0.05))
    for (code in codes) {
      code <- do.call(substitute, list(code, list(A = bquote(matrix(v, .(n))))))
      expect_as_r(natively(code, v)(v), code, v, smallest = 1)
    }
  }
})

test_that("singular, indefinite and ill-conditioned matrices are left to R", {
  fine <- c(2, 1, 1, 2)
  for (code in expression(chol(matrix(v, 2)), solve(matrix(v, 2)), det(matrix(v, 2)))) {
    program <- natively(code, fine)
    expect_null(program(c(1, 2, 2, 4)))
    expect_null(program(c(1, 1, 1, 1 + 1e-12)))
    expect_null(program(c(1, NaN, NaN, 1)))
  }
  expect_null(natively(quote(chol(matrix(v, 2))), fine)(c(1, 2, 2, 1)))
})
