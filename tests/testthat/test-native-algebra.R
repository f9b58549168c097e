# The algebra that saves work on data, against R on the code as it was written.

withr::with_seed(1, {
  x <- rnorm(400, 50)
  group <- sample(5, 400, TRUE)
  dose <- sample(c(0, 1, 4), 400, TRUE)
  y <- 3 + 2 * x + rnorm(400)
  counts <- rpois(400, 2)
  hits <- rbinom(400, 1, 0.4)
  errors <- runif(400, 0.5, 2)
})
design <- cbind(1, x, dose)
places <- seq(0, 9, length.out = 12)

test_that("sums of squares of a linear model are those of the residuals", {
  expect_same_algebra(
    sum((y - p[1] - p[2] * x)^2), -sum(((y - design %*% p) / errors)^2) / 2,
    sum(dnorm(y, p[1] + p[2] * x, p[3], log = TRUE)), sum(dnorm(y, p[1], errors, TRUE)) + sum(p),
    sum(dnorm(y, c(p, 1, p[1])[group] + x * p[2], exp(p[3]), log = TRUE)),
    sum(-log(p[3]) - (y - p[1] * x / p[2])^2 / (2 * p[3]^2)),
    sum((p[1] * x - p[2] * x + p[3] * 0 * x)^2)
  )
})

test_that("a fit that is nearly exact keeps its digits", {
  exact <- 1e6 + 2 * x + errors * 1e-3
  near <- lapply(10^-(0:9), function(by) c(1e6, 2, 1e-3) + by)
  f <- function(p) sum(dnorm(exact, p[1] + p[2] * x, p[3], log = TRUE))
  expect_native(f, near[[1]], near, share = 1)
})

test_that("a residual that R warns of is still handed to R", {
  f <- function(p) {
    terms <- dnorm(y, p[1] + p[2] * x, p[3], log = TRUE)
    if (p[1] > 1) 0 else sum(terms)
  }
  program <- translate_function(f, list(c(0, 2, 1)))$program
  expect_null(native_value(program, c(2, 2, -1)))
  expect_null(native_value(program, c(0, 2, -1)))
})

test_that("repeated rows of the data count as often as they occur", {
  expect_same_algebra(
    sum(dpois(counts, exp(p[1] + p[2] * dose), log = TRUE)) + p[3],
    sum(dbinom(hits, 1, plogis(cbind(1, dose, group) %*% p), log = TRUE)),
    sum(lgamma(counts + p[3]) * exp(c(p, 0, 1)[group])), log(p[3] + dose) * x * p[1] + p[2],
    if (all(p[3] + dose > 1)) sum(sqrt(dose * p[1] + 9)) else p[2],
    exp(-outer(places, places, "-")^2 * p[1]) * p[2] + p[3]
  )
})

test_that("logarithms of exponentials overflow and underflow as R's do", {
  expect_same_algebra(
    log(exp(p)), sum(log(dnorm(errors, p[1], p[3]))) + p[2], log(dgamma(errors, p[3], p[1])) + p[2],
    sum(log(dpois(counts, p[3] * errors))) + p[1] * p[2], log(p[3] + exp(p[1] * errors + p[2])),
    p[3] / (1 + exp(-p[1] * errors - p[2])), p[2] / (exp(p[1] * errors) + p[3]),
    {
      eta <- p[1] + p[2] * errors
      sum(ifelse(eta > 0, eta + log1p(exp(-eta)), log1p(exp(eta)))) + p[3]
    }
  )
})

test_that("a product with an inverse is a solve, of the matrix or its transpose", {
  near <- exp(-abs(outer(places, places, "-")))
  skewed <- near + upper.tri(near) / 7
  expect_same_algebra(
    solve(near * p[1] + diag(p[3], 12)) %*% (y[1:12] * p[2]),
    (x[1:12] * p[2]) %*% solve(skewed * p[1] + diag(p[3], 12)),
    crossprod(x[1:12] + p[2], solve(skewed + diag(p[3], 12))) * p[1],
    solve(skewed + diag(p[3], 12)) %*% (design[1:12, ] * p[1] + p[2]),
    {
      both <- near * p[1] + diag(p[3], 12)
      log(det(both)) + errors[1:12] %*% solve(both) %*% (errors[1:12] + p[2])
    }
  )
})
