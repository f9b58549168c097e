# Random numbers in a program: their distributions, and R's making the same ones.

# A function of `p` as a program that draws, and as R evaluates it beside that program.
drawing <- function(code, at = c(1, 2), home = parent.frame()) {
  f <- function_of_p(code, home) # nolint: object_usage_linter.
  user <- c(user_function(f, at), may_draw = TRUE)
  choose_backend(list(user), Inf)[[1]]
}

natively <- function(user, key, at = user$at) {
  use_key(key)
  run_program(user$program, at)
}

test_that("each generator has R's distribution, at extreme arguments too", {
  n <- 20000
  laws <- alist(
    unif(-1, 3), norm(2, 1e-8), lnorm(1, 3), exp(1e9), gamma(0.05, 2), gamma(1e10, scale = 3),
    chisq(3), chisq(2, ncp = 5), t(0.5), t(Inf), t(4, ncp = 1), beta(0.1, 0.2), beta(1e7, 3),
    weibull(0.3, 2), logis(1, 2), cauchy(1, 2), pois(0.01), pois(11.9), pois(12.1), pois(1e9),
    binom(1, 0.3), binom(20, 0.97), binom(500, 0.4), binom(2e9, 1e-9), binom(2e9, 0.5), geom(0.01),
    nbinom(0.3, 0.1), nbinom(1e9, mu = 4)
  )
  shares <- c(0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
  for (law in laws) {
    with_first <- function(prefix, first) {
      as.call(c(as.name(paste0(prefix, law[[1]])), list(first), as.list(law)[-1]))
    }
    x <- natively(drawing(with_first("r", n)), 7)
    cuts <- suppressWarnings(eval(with_first("q", shares)))
    chances <- suppressWarnings(eval(with_first("p", cuts)))
    errors <- (ecdf(x)(cuts) - chances) / sqrt(chances * (1 - chances) / n + 1e-12)
    expect_lt(max(abs(errors)), 4.5, label = deparse1(law))
  }
})

test_that("sample(), rmultinom() and the multivariate normals have their moments", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("mvtnorm")
  covariance <- matrix(c(2, 1, 1, 3), 2)
  user <- drawing(quote(c(
    sample(4, 1, prob = c(0, p, 1)), sample(c(5, 7, 9))[3], sample(3, 2, prob = c(p, 1))[2] == 2,
    sample.int(10, 2, TRUE)[2], rmultinom(2, 10, c(p, 0, 1))[2, 2],
    prod(MASS::mvrnorm(1, p, covariance)), prod(mvtnorm::rmvnorm(2, p, covariance)[2, ])
  )))
  x <- vapply(1:4000 * 100, natively, numeric(7), user = user)
  truths <- c(3, 7, 1 / 3, 5.5, 5, 3, 3)
  for (row in seq_along(truths)) expect_mean(x[row, ], truths[row])
})

test_that("R makes the draws that the program makes, whatever the path", {
  wait <- rexp
  bodies <- alist(
    if (p[1] < 0.9) wait(2) else do.call("runif", list(2)),
    rnorm(3, p) - rnorm(3), sum(replicate(30, rexp(1, p[1]))), rnorm(rpois(1, 3) + 1, p[2])[1],
    if (runif(1) < p[1] / 2) rgamma(2, p) else stats::rbeta(1, 1, 1) + rt(2, 3),
    {
      infected <- rep(5L, 40)
      for (day in 1:25) {
        infected <- infected + rbinom(40, 100, infected / 2000 * p[1]) - rbinom(40, infected, 0.2)
        infected <- infected[sample(40, replace = TRUE, prob = dpois(day, infected + 1))]
      }
      mean(infected)
    },
    {
      time <- count <- 0
      while (time < p[2]) {
        time <- time + rexp(1, 3)
        count <- count + 1
      }
      count + sum(sapply(1:3, rnorm, n = 2))
    }
  )
  for (body in bodies) {
    user <- drawing(body)
    expect_null(user$reason, label = deparse1(body))
    for (key in c(1, 99, 2^51)) {
      expect_equal(natively(user, key, c(0.8, 3)), c(call_user_function(user, c(0.8, 3))),
                   tolerance = 1e-10, label = deparse1(body))
    }
  }
})

test_that("invalid arguments and huge counts are left to R, with the same key", {
  user <- drawing(quote(rpois(2, p)))
  expect_null(natively(user, 1, c(-1, 1)))
  expect_warning(expect_identical(is.na(call_user_function(user, c(-1, 1))), c(TRUE, FALSE)), "NAs")
  expect_null(natively(user, 1, c(1e12, 1)))
  expect_equal(call_user_function(user, c(1e12, 1))[1], 1e12, tolerance = 1e-4)
  expect_error(call_user_function(drawing(quote(sample(2, 1, prob = p))), c(0, 0)), "all zero")
})

test_that("a package's own draws and the drop-ins stay with R's generator", {
  expect_match(drawing(quote(sum(stats::rsignrank(1, 5) + p)))$reason, "rsignrank")
  inside <- function(n) rnorm(n)
  environment(inside) <- asNamespace("stats")
  expect_false(is.null(drawing(quote(inside(2) + p))$reason))
  withr::local_seed(1)
  expect_identical(run_info(metrop(function(x) -x^2 + rnorm(1), 0, 2000))$backend, "callback")
})

test_that("derive() draws natively, and by its seed", {
  fit <- short_run(draws = 1000)
  predict <- function(seed) derive(fit, function(p) rnorm(1, p[["a"]])^2, seed = seed)
  expect_identical(run_info(predict(1))$backend, "native")
  expect_identical(as.matrix(predict(1)), as.matrix(predict(1)))
  expect_false(identical(as.matrix(predict(1)), as.matrix(predict(2))))
  expect_mean(as.matrix(predict(1)), 2)
})
