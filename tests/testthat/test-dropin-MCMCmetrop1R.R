sample_quietly <- function(...) {
  utils::capture.output(fit <- MCMCmetrop1R(...))
  fit
}
flat_steps <- function(...) diff(as.matrix(sample_quietly(function(x) 0, c(0, 0), ...)))

test_that("the draws have the right moments, at the acceptance rate that the Hessian gives", {
  withr::local_seed(1)
  fit <- sample_quietly(function(t, a) gauss(c(t[1] - a, (t[2] - t[1]) * 10)), c(0, 0), a = 2)
  expect_mean(fit[, 2], 2)
  expect_mean((fit[, 2] - fit[, 1])^2, 0.01)
  expect_equal(run_info(fit)$acceptance, 1 - 1 / sqrt(5), tolerance = 0.03)
})

test_that("the proposal's covariance is T V T", {
  V <- matrix(c(2, 1, 1, 3), 2)
  steps <- flat_steps(V = V, tune = c(2, 0.5), seed = 1)
  expect_equal(cov(steps), V * tcrossprod(c(2, 0.5)), tolerance = 0.04, ignore_attr = TRUE)
})

test_that("burn-in and thinning keep the iterations that `mcpar` names", {
  run <- function(...) sample_quietly(gauss, 1, V = 1, seed = 1, ...)
  thinned <- run(burnin = 4, mcmc = 6, thin = 2)
  expect_identical(mcpar(thinned), c(5, 9, 2))
  expect_identical(dim(thinned), c(3L, 1L))
  expect_identical(c(thinned), c(run(burnin = 0, mcmc = 10))[c(5, 7, 9)])
})

test_that("seeds follow set.seed() or pick a stream", {
  run <- function(...) c(sample_quietly(gauss, 1, mcmc = 20, ...))
  expect_identical(withr::with_seed(1, run()), withr::with_seed(1, run()))
  seeds <- list(NA, NA, 0, 1, list(NA, 1), list(NA, 2), list(1:6, 1), list(6:1, 1))
  expect_identical(anyDuplicated(lapply(seeds, function(seed) run(seed = seed))), 0L)
  before <- globalenv()$.Random.seed
  expect_identical(run(seed = list(NA, 2)), run(seed = list(rep(12345, 6), 2)))
  expect_identical(globalenv()$.Random.seed, before)
})

test_that("a density need not be a log, may draw random numbers, and may be NaN", {
  withr::local_seed(1)
  fit <- sample_quietly(function(t) if (t > 0) t^2 * exp(-t) + 0 * runif(1) else NaN, 1,
                        logfun = FALSE, tune = 2)
  expect_mean(fit, 3)
  expect_error(sample_quietly(function(t) 0, 1, logfun = FALSE), "`log\\(fun\\)`.*`theta.init`")
})

test_that("a failed search or an unusable Hessian gives a warning and the right draws", {
  withr::local_seed(1)
  cases <- list(
    list(function(t) if (all(t > 0)) -sum(t * c(1e4, 1e-3)) else -Inf, c(1, 1), 1e-4, "search"),
    list(function(t) if (all(abs(t) < 1)) 0 else -Inf, c(0, 0), 1 / 2, "negative definite"),
    list(function(t) -sum(t^4), c(1, 1), gamma(1 / 2) / gamma(1 / 4), "does not describe")
  )
  for (case in cases) {
    expect_warning(fit <- sample_quietly(case[[1]], case[[2]], burnin = 0), case[[4]])
    expect_mean(abs(fit[, 1]), case[[3]])
    expect_gt(min(effectiveSize(scale(fit))), 200)
    expect_match(run_info(fit)$corrections, "Hessian", all = FALSE)
  }
  expect_warning(
    sample_quietly(function(t) -sum(t^4), 1:2, optim.control = list(maxit = 1)), "converge"
  )
})

test_that("the search takes its settings, and maximises without `fnscale`", {
  settings <- list(
    list(), list(optim.control = list(trace = 0)), list(optim.control = list(maxit = 99)),
    list(optim.control = list(fnscale = 2)), list(optim.method = "Nelder-Mead"),
    list(optim.method = "L-BFGS-B", optim.lower = -1, optim.upper = c(500, Inf))
  )
  # The burn-in is too short to reach the mode, so the first draw is a step or two from it.
  far <- function(t) gauss((t - c(200, 300)) / c(1, 3))
  for (setting in settings) {
    arguments <- c(list(far, c(1, 1), burnin = 1, mcmc = 5000, seed = 1), setting)
    fit <- expect_silent(do.call(sample_quietly, arguments))
    expect_gt(far(fit[1, ]), -12)
    expect_equal(run_info(fit)$acceptance, 1 - 1 / sqrt(5), tolerance = 0.06)
  }
})

test_that("`optim()` searches only if its arguments ask for more than the defaults", {
  search <- function(method = "BFGS", upper = Inf, ...) {
    check_mode_search(method, -Inf, upper, list(...), 2)
  }
  expect_null(search(fnscale = -1, trace = 0, REPORT = 10, maxit = 500))
  expect_null(search("BF"))
  for (asked in list(search("CG"), search(upper = 3), search(maxit = 9), search(parscale = 1:2))) {
    expect_identical(asked$control$fnscale, -1)
  }
})

test_that("an error at a point of the search only rejects that point", {
  fragile <- function(t) if (t > 30.5) stop("too far") else -(t - 20)^2 / 2
  fit <- expect_silent(sample_quietly(fragile, 30, seed = 1))
  expect_mean(fit, 20)
})

test_that("a start that the burn-in could not leave behind is replaced by the mode", {
  far <- function(...) sample_quietly(function(t) gauss(t - 1e4), c(0, 0), seed = 1, ...)
  expect_mean(far()[, 1], 1e4)
  expect_match(run_info(far(mcmc = 1))$corrections, "starts at the mode")
  expect_lt(max(far(burnin = 0, mcmc = 1)), 10)
})

test_that("the result has names, prints, and serves coda", {
  fits <- replicate(2, sample_quietly(function(t) -t[["a"]]^2 - t[["b"]]^2, c(a = 1, b = 1),
                                      mcmc = 200), simplify = FALSE)
  expect_identical(rownames(gelman.diag(mcmc.list(fits))$psrf), c("a", "b"))
  expect_s3_class(summary(fits[[1]]), "summary.mcmc")
  printed <- capture.output(print(fits[[1]]))
  expect_match(printed, "Corrected: the names", all = FALSE)
  expect_false(any(grepl("attr", printed)))
})

test_that("progress and the acceptance rate are printed as MCMCpack prints them", {
  printed <- capture.output(
    fit <- MCMCmetrop1R(function(t) -1, 1, burnin = 4, mcmc = 6, verbose = 5, V = 1e-30)
  )
  report <- function(i) {
    c(sprintf("MCMCmetrop1R iteration %d of 10 ", i), "function value =   -1.00000", "theta = ",
      "   1.00000", "Metropolis acceptance rate = 1.00000", "")
  }
  closing <- c("", "", strrep("@", 57), "The Metropolis acceptance rate was 1.00000")
  expect_identical(printed, c(report(1), report(6), closing, strrep("@", 57)))
})

test_that("native and callback runs agree", {
  run <- function() {
    fit <- sample_quietly(gauss, c(1, 1), V = diag(2))
    structure(list(draws = c(fit)), run_info = run_info(fit))
  }
  expect_native_twin(run, "draws")
})

test_that("bad arguments are refused by name", {
  bad <- list(
    fun = 1, theta.init = NA, burnin = -1, mcmc = 0, thin = 7, tune = 0, tune = 1:3, verbose = "a",
    seed = -1, seed = list(1, 1), logfun = NA, force.samp = NULL, V = diag(3), V = matrix(1, 2, 2),
    V = matrix(c(2, 1, 0, 2), 2), optim.method = "best", optim.lower = 1:3, optim.control = sum,
    mcmc = 1e13, tuen = 1
  )
  for (i in seq_along(bad)) {
    arguments <- list(fun = gauss, theta.init = c(1, 1))
    arguments[names(bad)[i]] <- bad[i]
    expect_error(do.call(sample_quietly, arguments), sprintf("`%s`", names(bad)[i]), fixed = TRUE)
  }
  expect_error(sample_quietly(function(t) NaN, c(a = 1)), "`theta.init`.*a = 1")
  expect_error(sample_quietly(function(t) stop("mine"), 1), "^mine\n`fun` was called")
  expect_error(sample_quietly(function(t) if (t > 2) Inf else 0, 0, V = 1, seed = 1), "Inf at iter")
})

test_that("`V` may be any table, and `verbose` a fraction", {
  run <- function(V) capture.output(MCMCmetrop1R(gauss, 1:2, 0, 20, verbose = 7.5, seed = 1, V = V))
  expect_identical(head(run(as.data.frame(diag(2))), 23), head(run(diag(2)), 23))
  expect_error(run(diag(3)), "`V` must be a 2 x 2")
})

test_that("the Hessian of a noisy or a rough density is not trusted", {
  noise <- list(function(p) rnorm(1, 0, 0.5), function(p) rnorm(1, 0, 0.01),
                function(p) 0.3 * sin(1e5 * p), function(p) 0.02 * sin(3e3 * p))
  for (term in noise) {
    for (seed in 1:6) {
      set.seed(seed)
      density <- function(p) -p^2 / 2 + term(p)
      expect_warning(draws <- sample_quietly(density, seed / 7, mcmc = 2000), "tuned")
      expect_equal(sd(draws), 1, tolerance = 0.25)
    }
  }
})

test_that("that of a smooth one is, however heavy or skewed its tails", {
  densities <- list(function(p) dcauchy(p, log = TRUE), function(p) p - exp(p),
                    function(p) if (p > 0) dgamma(p, 3, log = TRUE) else -Inf)
  for (f in densities) expect_no_warning(capture.output(MCMCmetrop1R(f, 1, mcmc = 100)))
})
