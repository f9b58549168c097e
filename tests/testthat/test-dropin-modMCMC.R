sample_of <- function(..., seed = 1) {
  set.seed(seed)
  modMCMC(..., verbose = FALSE)
}
square <- function(p) sum(p^2)
corrections <- function(...) run_info(sample_of(...))$corrections

# Plain Metropolis in R, drawing its random numbers in FME's order.
plain_chain <- function(f, p, jump, niter, prior = function(p) 0, lower = -Inf) {
  set.seed(1)
  current <- prior(p) + f(p)
  t(vapply(seq_len(niter), function(i) {
    trial <- p + rnorm(length(p), sd = jump)
    value <- if (all(trial >= lower)) prior(trial) + f(trial) else Inf
    ratio <- exp((current - value) / 2)
    if (!is.infinite(value) && (isTRUE(ratio > 1) || isTRUE(runif(1) < ratio))) {
      p <<- trial
      current <<- value
    }
    p
  }, p))
}

test_that("the chain and the generator follow a plain loop in R", {
  noisy <- function(p) if (p[1] > 2) NaN else if (p[2] > 2) Inf else square(p) + runif(1) / 10
  prior <- function(p) runif(1) / 10
  start <- c(a = 1, b = 1, c = 1)
  expected <- plain_chain(noisy, start, c(2, 2, 0), 400, prior, lower = -1)
  after <- runif(1)
  fit <- sample_of(noisy, start, jump = c(2, 2, 0), prior = prior, lower = -1, niter = 400)
  expect_equal(fit$pars, expected)
  expect_identical(runif(1), after)
})

test_that("a seed gives the chains that FME 1.3.6.4 gave", {
  bend <- function(p, curve) p[["u"]]^2 + (p[["v"]] - curve * p[["u"]]^2)^2
  last <- function(...) {
    fit <- sample_of(bend, c(u = 0, v = 0), curve = 1, niter = 600, ...)
    unname(c(fit$pars[nrow(fit$pars), ], fit$count[-2]))
  }
  expect_equal(last(jump = diag(4, 2), ntrydr = 3, updatecov = 100),
               c(0.88610226, -1.8980636, 612, 476, 5), tolerance = 1e-6)
  expect_equal(last(jump = 1, updatecov = 20, outputlength = 150),
               c(1.8458696, 2.3838861, 0, 163, 7), tolerance = 1e-6)
  expect_equal(last(jump = 1, updatecov = 30, burninlength = 500),
               c(0.59846877, -0.18528254, 0, 207, 16), tolerance = 1e-6)
})

test_that("thinning keeps every step-th state after burn-in", {
  whole <- sample_of(square, c(1, 1), jump = 1, niter = 1003)
  thinned <- sample_of(square, c(1, 1), jump = 1, niter = 1003, outputlength = 70,
                       burninlength = 100)
  expect_identical(thinned$pars, whole$pars[100 + 13 * 1:69, ])
  expect_equal(thinned$SS, rowSums(thinned$pars^2))
  expect_identical(colnames(thinned$pars), c("p1", "p2"))
})

test_that("native and callback runs agree, and every call of f is counted", {
  y <- c(-1.2, 0.3, 0.9, -0.4, 1.6)
  run <- function(f) {
    sample_of(f, c(1, 1), prior = square, var0 = 1, wvar0 = 1, jump = diag(2), ntrydr = 2,
              niter = 20000, updatecov = 5000)
  }
  misfit <- function(p) y - p[1] - p[2] * 1:5
  calls <- 0
  counted <- run(function(p) {
    calls <<- calls + 1
    misfit(p)
  })
  expect_equal(run(misfit)[1:9], with_callback(run(misfit))[1:9], tolerance = 1e-6)
  expect_identical(run_info(counted)$evaluations, calls)
})

test_that("delayed rejection is exact at bounds, infinities and NaNs, for every kind of jump", {
  half <- function(beyond) function(p) if (p[1] < 0) beyond else square(p)
  first <- function(f, ...) sample_of(f, c(1, 1), niter = 4e4, ntrydr = 3, ...)$pars[, 1]
  expect_mean(first(square, jump = diag(16, 2), lower = 0), sqrt(2 / pi))
  expect_mean(first(half(Inf), jump = 3, drscale = c(0.9, 0.3)), sqrt(2 / pi))
  expect_mean(first(half(NaN), jump = 3, drscale = 0.5), sqrt(2 / pi))
  expect_mean(first(square, jump = 3)^2, 1)
  deep <- sample_of(square, 1, jump = 100, ntrydr = 60, drscale = 1, niter = 3000)
  expect_mean(deep$pars^2, 1)
})

test_that("sampled variances have their conjugate posteriors", {
  y <- c(-1.2, 0.3, 0.9, -0.4, 1.6, 0.1, -0.8, 0.5, -1.5, 0.7)
  fit <- sample_of(function(p) y - p, 0.1, jump = 2, var0 = c(y = 1), n0 = 2, niter = 5e4)
  expect_mean(fit$sig, (2 + sum((y - mean(y))^2)) / (2 + 10 - 1 - 2))
  expect_identical(anyDuplicated(fit$sig), 0L)
  expect_equal(fit$settings, data.frame(var0 = c(y = 1), n0 = 2, N = 10))

  fit <- sample_of(function(p) c(3, 0, 0) + 0 * p, 1, lower = 0, upper = 2, var0 = rep(1, 3),
                   wvar0 = 3, niter = 2e4)
  expect_mean(fit$sig[, 1], (9 + 3^2) / (9 + 1 - 2))
})

test_that("a modCost is a likelihood, pooled, per variable or per point, as var0 has it", {
  seen <- data.frame(time = 1:10, A = c(-1, 1), B = c(-4, 4))
  cost <- function(p) modCost(cbind(time = c(0, 10), A = p, B = p), seen)
  run <- function(..., niter = 3000) sample_of(cost, 0.1, niter = niter, ...)
  expect_mean(run(jump = 0.5)$pars^2, 1 / 20)
  expect_mean(run(jump = 1.5, var0 = 1, n0 = 2)$sig, (2 + 170) / (2 + 20 - 1 - 2))
  each <- run(jump = 1, var0 = c(A = 1, B = 16), niter = 200)
  expect_equal(run(jump = 1, var0 = rep(c(1, 16), each = 10), niter = 200)$pars, each$pars)
  expect_identical(colnames(each$sig), c("var_A", "var_B"))
  expect_warning(run(var0 = c(B = 16, A = 1), niter = 5), "by position")
})

test_that("residuals may come as a table, and one Inf rejects a point", {
  run <- function(f, ...) sample_of(f, 1, jump = 1, var0 = c(1, 2, 3, 4), ...)$pars
  expected <- run(function(p) p * 1:4, lower = 0)
  expect_identical(run(function(p) if (p < 0) Inf else data.frame(p * 1:2, p * 3:4)), expected)
  expect_warning(sample_of(function(p) rep(p, 2 + (p < 0)), 1, jump = 1, var0 = 1), "biases")
})

test_that("adaptation copes with any scale and mean, and leaves a held parameter", {
  size <- c(1e-6, 1, 1e6)
  fit <- sample_of(function(p) square(p / size), size, updatecov = 100, burninlength = 5000,
                   niter = 3e4)
  for (i in 1:3) expect_mean((fit$pars[, i] / size[i])^2, 1)
  fit <- sample_of(function(p) square(p - 1e8), c(1e8, 1e8), jump = 0.5, updatecov = 100,
                   niter = 1e4)
  expect_equal(fit$naccepted / 1e4, 0.35, tolerance = 0.1)
  expect_true(all(sample_of(square, c(1, 1), jump = c(1, 0), updatecov = 20)$pars[, 2] == 1))
})

test_that("a heavily thinned run adapts without bias", {
  fit <- sample_of(square, rep(1, 5), jump = 0.1, updatecov = 600, outputlength = 500, niter = 5e4)
  expect_gt(fit$count[["num_covupdate"]], 50)
  expect_mean(fit$SS, 5)
})

test_that("a chain leaves a start of zero density, or says that it cannot", {
  positive <- function(p) if (p <= 0) Inf else p^2
  expect_warning(fit <- sample_of(positive, 0, jump = 2, niter = 50), "not finite at the start")
  expect_equal(c(fit$pars), c(plain_chain(positive, 0, 2, 50)))
  expect_silent(sample_of(positive, 0, jump = 2, ntrydr = 3, burninlength = 50))
  expect_error(sample_of(positive, -9, jump = 0.1, niter = 1e6), "infinite.*1000, where p1 = -9")
  expect_error(sample_of(positive, -9, jump = 0.1, niter = 5), "infinite")
  expect_error(sample_of(function(p) -Inf, 1), "finite")
  expect_error(sample_of(function(p) c(1 / p, 1), 0, var0 = 1, wvar0 = 1), "finite")
})

test_that("a chain that never leaves a start of zero density is an error, however short", {
  settings <- list(
    list(), list(ntrydr = 3), list(outputlength = 1), list(updatecov = 1), list(jump = 0),
    list(jump = identity), list(lower = 1, upper = 1), list(prior = function(p) 1)
  )
  for (niter in c(1, 2, 7, 999, 1000, 1001, 5000)) {
    for (burninlength in c(0, niter - 1)) {
      stuck <- function(...) sample_of(..., p = 1, niter = niter, burninlength = burninlength)
      for (setting in settings) {
        expect_error(do.call(stuck, c(function(p) Inf, setting)), "infinite value at the start")
      }
      expect_error(stuck(function(p) c(Inf, p), var0 = 1), "infinite value at the start")
      expect_error(stuck(function(p) c(1, p), var0 = 1, n0 = 1, prior = function(p) Inf), "`prior`")
    }
  }
})

test_that("the best point includes later tries", {
  lowest <- Inf
  f <- function(p) {
    lowest <<- min(lowest, square(p))
    square(p)
  }
  fit <- sample_of(f, c(1, 1), jump = diag(1e4, 2), ntrydr = 2, drscale = 0.01)
  expect_equal(c(square(fit$bestpar), 2 * fit$bestfunp), c(lowest, lowest))
})

test_that("the corrections are named when they change a call, and only then", {
  expect_length(corrections(square, c(1, 1), jump = diag(2), ntrydr = 3, lower = -100), 0)
  expect_match(corrections(square, c(1, 1), jump = diag(2), ntrydr = 2, lower = 0), "bounds")
  expect_match(corrections(square, c(1, 1), jump = 3, ntrydr = 2), "drscale")
  expect_match(corrections(square, c(0, 1)), "starts at 0")
  expect_match(corrections(square, 1, updatecov = 100), "covscale")
  expect_match(corrections(square, 1, jump = function(p) p + runif(1, -1, 1)), "alone")
})

test_that("verbose reports progress and the acceptance rate", {
  said <- capture.output(fit <- modMCMC(function(p) 0, 1, niter = 25, verbose = 10))
  expect_identical(substr(said[1:2], 1, 14), c("iteration = 10", "iteration = 20"))
  expect_identical(said[-(1:2)], "number of accepted runs: 25 out of 25 (100%) ")
})

test_that("bad arguments are refused by name", {
  bad <- list(
    lower = c(0, 0, 0), lower = 2, upper = "a", burninlength = 1000, niter = 0, outputlength = 0,
    jump = matrix(c(1, 2, 2, 1), 2), jump = diag(3), jump = 1:3, jump = NA_real_, jump = "a",
    ntrydr = 1.5, ntrydr = 1e6, covscale = -1, updatecov = NA, var0 = 0, var0 = 1, prior = 1,
    nitre = 5
  )
  for (i in seq_along(bad)) {
    expect_error(do.call(sample_of, c(list(square, c(1, 1)), bad[i])), names(bad)[i],
                 class = "ironwalk_error")
  }
  expect_error(sample_of(square, 1, jump = identity, ntrydr = 2), "jump")
  expect_error(sample_of(square, 1, ntrydr = 2, drscale = 0), "drscale")
  expect_error(sample_of(identity, 1:2, var0 = 1, wvar0 = -1), "wvar0")
  expect_error(sample_of(square, 1, niter = 1e12), "outputlength")
})

test_that("an unusable value is reported with its iteration and parameters", {
  start <- c(a = 1, b = 1)
  expect_error(sample_of(function(p) NaN, start), "NaN.*the start, where a = 1, b = 1")
  expect_error(sample_of(square, start, prior = function(p) Inf), "`prior`.*infinite")
  expect_error(sample_of(identity, start), "var0")
  expect_error(sample_of(function(p) c(p, 1), start, var0 = 1:2), "3 residuals.*`var0` has 2")
  expect_error(sample_of(function(p) if (p[1] == 1) 1 else "a", start), "text.*iteration 1, where")
  expect_error(sample_of(square, start, jump = function(p) 1), "`jump`.*2 parameters")
  expect_error(sample_of(function(p) p * 0, start, var0 = 1, n0 = 0), "perfect fit")
  expect_error(sample_of(function(p) structure(list(), class = "modCost"), start), "modCost")
  expect_error(sample_of(function(p) stop("mine"), start), "mine")
})

test_that("bounds whose names do not match their places are warned of", {
  run <- function(...) modMCMC(function(p) sum(p^2), c(a = 1, b = 1), ..., verbose = FALSE)
  expect_warning(run(lower = c(b = 0)), "`lower` is matched to `p` by position")
  expect_warning(run(upper = c(b = 2, a = 5)), "`upper` is matched to `p` by position")
  expect_silent(fit <- run(lower = c(a = 0, b = 0)))
  expect_identical(as.matrix(fit), fit$pars)
})
