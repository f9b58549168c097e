# Rewrites must not change an answer, and gradients must not cancel or overflow.

test_that("an unstable recurrence that starts at rest stays there", {
  for (slope in c(2.1, -1.7)) {
    expect_loops_as_r(
      z <- p[1] + p[2] * (z - p[1]), z <- z + (1 - p[2]) * (p[1] - z),
      z <- p[1] * (1 - p[2]) + p[2] * z, path[t + 1] <- p[1] + p[2] * (path[t] - p[1]),
      z <- p[1] + (if (t > 30) 0.9 else p[2]) * (z - p[1]),
      z <- p[1] + p[2]^(1 - t %/% 40) * (z - p[1]),
      for (j in 1:16) z <- p[1] + (1 + abs(p[2]) / 20) * (z - p[1]),
      {
        z <- z + (p[1] - z) * p[2] / 7
        total <- p[2] * sin(total + (z - p[1]))
      },
      x = c(0.1, slope)
    )
  }
})

test_that("a recurrence that only grows, or that is stable, stays native", {
  expect_loops_as_r(
    z <- z * p[2] + 1, z <- z + p[2] * z + t, z <- 3 + (z - 3) / 2 * p[2],
    z <- p[1] * (1 - p[2]) + p[2] * z,
    x = c(0.1, 1.3), must_be_native = TRUE
  )
})

test_that("a running sum that is compared, rounded or used as an index rounds as R's does", {
  uses <- alist(
    if (z <= 2) total <- total + 1, total <- total + (z > 3), total <- total + floor(z),
    total <- total + sin(1:99)[z + 1], total <- total + round(z), total <- total + dunif(z, 0, 2),
    total <- total + findInterval(z, 1:5), total <- total + ifelse(z == 1, 5, 0),
    path[z + 1] <- t
  )
  steps <- alist(z <- z + p[1], z <- z + p[1] * p[2] + p[1] * (1 - p[2]), z <- (z + p[1]) * p[2])
  for (use in uses) {
    for (step in steps) {
      eval(bquote(expect_loops_as_r({
        .(step)
        .(use)
      }, x = c(0.1, 1), must_be_native = TRUE)))
    }
  }
})

test_that("a total that is compared afterwards rounds as R's does", {
  ones <- rep(1, 50)
  looped <- function(p) {
    total <- 0
    for (one in ones) total <- total + p * one
    floor(total)
  }
  points <- as.list(c(1:60 / 50, 1:60 / 10))
  expect_native(looped, 0.37, points, share = 1)
  expect_native(function(p) floor(log(exp(p))), 0.37, list(1e-20, -1e-20, 3), share = 1)
  skip_if_not(.Machine$sizeof.longdouble > 8)
  expect_native(function(p) floor(sum(p * ones)), 0.37, points, share = 1)
  expect_native(function(p) floor(sum((p * ones)^2) * 2), 0.37, points, share = 1)
})

test_that("a function is called as often as R calls it, and last where R does", {
  watched <- function(use) {
    function(p) {
      calls <- last <- 0
      use(function(x, ...) {
        calls <<- calls + 1
        last <<- sum(x)
        x^3 - p[1]
      }, p)
      c(calls, last)
    }
  }
  uses <- alist(
    uniroot(f, c(-5, 5)), uniroot(f, c(-5, 5), f.lower = -200), integrate(f, 0, 1 + p[2]^2),
    sapply(1:40 * p[2], f), vapply(p, f, 0), mapply(f, p, 1:3), outer(p, p, f),
    apply(outer(1:30, p), 1, f), Reduce(f, p, accumulate = TRUE), tapply(p, 1:3, f)
  )
  for (use in uses) expect_native(watched(eval(bquote(function(f, p) .(use)))))
})

test_that("the spread of data with a large offset has its gradient", {
  for (n in c(5, 60)) {
    stamps <- 1.7e9 + sin(1:n)
    expect_slopes(var(stamps * p), 1.1, 2.2 * var(stamps), 1e-5)
    expect_slopes(sd(stamps * p), 1.1, sd(stamps), 1e-5)
    expect_slopes(cov(stamps * p, stamps), 1.1, var(stamps), 1e-5)
    expect_slopes(sum((stamps * p - mean(stamps * p))^2) / (n - 1), 1.1, 2.2 * var(stamps), 1e-5)
  }
})

test_that("log probabilities far in a tail have their gradients", {
  for (q in list(1e16, rep(1e16, 12))) {
    upper <- function(f, ...) mean(f(..., lower.tail = FALSE, log.p = TRUE))
    expect_slopes(upper(pweibull, q^(1 / 16), p[1], p[2]), c(16, 1), c(-log(10), 16) * 1e16)
    expect_slopes(upper(pexp, q * p[1], p[2]), c(1, 2), c(-2e16, -1e16))
    expect_slopes(upper(pnorm, q, p[1], p[2]), c(1, 2), c(1e16 / 4, 1e32 / 8))
    expect_slopes(mean(pnorm(-q * p, log.p = TRUE)), 1, -1e32)
    expect_slopes(upper(plnorm, q, p[1], p[2]), c(0, 1e-8), c(log(1e16) * 1e16, log(1e16)^2 * 1e24))
    expect_slopes(upper(pgamma, q, p[1], p[2]), c(2.5, 3), c(log(3e16) - digamma(2.5), -1e16))
    expect_slopes(upper(pgamma, q, 2.5, scale = p), 2, 1e16 / 4)
    expect_slopes(upper(pchisq, q * p[1], p[2]), c(1, 5), c(-1e16, log(5e15) - digamma(2.5)) / 2)
    in_lower <- c(0.5, log(2e-12)) * 1e12
    expect_slopes(mean(pgamma(p[1], q / 1e4 * p[2], log.p = TRUE)), c(2, 1), in_lower)
    expect_slopes(mean(ppois(3, q * p, log.p = TRUE)), 1, -1e16)
    expect_slopes(upper(ppois, q / 1e4, p), 2, 5e11)
    expect_slopes(upper(pgeom, q, p), 0.5, -2e16)
    expect_slopes(upper(plogis, q, p[1], p[2]), c(1, 2), c(0.5, 2.5e15))
    expect_slopes(upper(qexp, -q * p), 1, 1e16)
    expect_slopes(upper(qlogis, -q * p), 1, 1e16)
    expect_slopes(upper(qweibull, -q * p, 2), 1, 5e7)
  }
})

test_that("log tails have their slopes on both sides of each change of formula", {
  for (q in c(30, 44, 46, 900, 1100, 5000)) {
    expect_gradients(
      pnorm(-q * p[1], p[2], p[3] / 2, log.p = TRUE), ppois(3, q * p[1], log.p = TRUE),
      pgamma(q, p[3], p[1], lower.tail = FALSE, log.p = TRUE), pgamma(p[3], q * p[1], log.p = TRUE),
      pweibull(c(-1, 0, q, Inf), p[1], p[3], FALSE), pweibull(c(q, Inf), p[1], log.p = TRUE),
      pweibull(c(-1, 0, q), p[1], p[3], FALSE, TRUE), plnorm(c(-1, 0, q), p[1], p[3], FALSE, TRUE)
    )
  }
})

test_that("a gradient by differences finds its step beside a bound", {
  f <- function(p) pbinom(500, 1000, p, lower.tail = FALSE, log.p = TRUE)
  for (x in c(1e-7, 1e-9)) expect_equal(as_gradient(f, 0.5)(x), 501 / x, tolerance = 1e-5)
})

test_that("large shapes keep the digits of their gradients", {
  expect_slopes(lbeta(p, 2), 1e14, -1 / 1e14 - 1 / (1e14 + 1))
  expect_slopes(lchoose(p, 2), 1e14, 1 / 1e14 + 1 / (1e14 - 1))
  expect_slopes(lbeta(p, 2), 1.1e4, -1 / 1.1e4 - 1 / (1.1e4 + 1), 1e-12)
  expect_slopes(dt(0, p, log = TRUE), 1e8, 1 / 4e16, 1e-6)
})

test_that("a product has its gradient though parts of it overflow", {
  skip_if_not(.Machine$sizeof.longdouble > 8)
  for (sizes in list(c(1e200, 1e200, 1e-200, 1e-200), c(1e-200, 1e-200, 1e200, 1e200))) {
    expect_slopes(prod(sizes * p), 2, 32)
    expect_slopes(cumprod(sizes * p)[4], 2, 32)
  }
  expect_slopes(log(prod(c(1e160, 1e-30, 1e160) * p)), 2, 1.5)
  expect_slopes(sum(log(1 / (1 + exp(400 * p + 1:12)))), 1, -4800)
})

test_that("binomial coefficients and hypergeometric probabilities are R's", {
  pairs <- expand.grid(n = c(-70, -7.5, -3, 0, 0.5, 4, 40.25, 60, 150, 1e6), k = c(-2, 0:4, 31, 60))
  points <- Map(c, pairs$n, pairs$k)
  expect_native(function(p) choose(p[1], p[2]), c(5, 2), points, share = 1)
  expect_native(function(p) lchoose(p[1], p[2]), c(5, 2), points, share = 0.9)
  expect_identical(as_native(function(p) choose(p, 0:40), 1)(40), choose(40, 0:40))
  tables <- list(
    c(0, 0, 5, 3), c(3, 3, 4, 7), c(400, 1e3, 1e5, 4e4), c(1, 1e9, 1e9, 30), c(6, 5, 5, 6)
  )
  expect_native(function(p) dhyper(p[1], p[2], p[3], p[4], TRUE), c(1, 2, 2, 2), tables, share = 1)
})

test_that("a vector that is too long is refused before R makes it", {
  huge <- alist(
    rep(p, 1e11), rep(1:1e5, each = 1e6), rep(p, c(1, 1e11, 1)), matrix(p[1], nc = 1e6, 1e5),
    array(p, c(1e4, 1e4, 1e3)), diag(3e5), diag(p[1], 3e5), outer(p[1] * 1:3e5, 1:3e5),
    toeplitz(p[1] * 1:3e5), kronecker(1:3e5, 1:3e5), seq(0, 1, by = 1e-9), replace(p, 1e11, 0),
    `length<-`(p, 1e11), dist(1:5e5), expand.grid(1:3e5, 1:3e5), matrix(1:3e5) %*% t(1:3e5)
  )
  for (code in huge) {
    f <- function_of_p(bquote(if (p[1] > 99) sum(.(code)) else 0), environment())
    reason <- toString(translate_function(f, list(c(1, 2, 3)))$reason)
    expect_match(reason, "500000000 elements", label = deparse1(code))
  }
  expect_all_native(diag(matrix(1e6)) * p, diag(matrix(p, 6000, 1)))
})

test_that("R survives a translation for which there is no memory", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  skip_on_cran()
  script <- withr::local_tempfile(lines = c(
    "terms <- lapply(1:9, function(i) bquote(sum(p * (seq_len(9e6) + .(i)))))",
    "f <- as.function(c(alist(p = ), as.call(c(quote(sum), terms))))",
    "cat(tryCatch(ironwalk::as_native(f, 1), ironwalk_not_native = function(e) 'refused'))"
  ))
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  libraries <- paste0("R_LIBS=", shQuote(paste(.libPaths(), collapse = ":")))
  limits <- "ulimit -c 0; ulimit -v 900000; OPENBLAS_NUM_THREADS=1"
  command <- paste(limits, libraries, rscript, script)
  expect_identical(system(command, intern = TRUE), "refused")
})
