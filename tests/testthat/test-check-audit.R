gauss <- function(x) -sum(x^2) / 2
# Right at the start, and wrong over a sixth of the posterior.
skewed <- function(x) -sum(x^2) / 2 - 3 * max(x[1] - 1, 0)
printed <- function(x) gsub("\\s+", " ", paste(capture.output(print(x)), collapse = " "))

test_that("a right program is compared with R at its draws, and print() says so", {
  fit <- expect_silent(ironwalk(gauss, c(a = 0), seed = 1, cores = 1))
  expect_match(printed(fit), "Checked: .*the native program agrees with R at \\d+ draws")
  expect_null(audit_problems(fit))
  fit$audit <- NULL
  expect_match(printed(fit), "Not checked: the native program against R")
})

test_that("a wrong program gives way to R, with R's very draws and a warning that has the point", {
  in_r <- withr::with_options(list(ironwalk.native = FALSE), short_run(gauss, c(a = 0)))
  local_wrong_program(skewed)
  expect_warning(fit <- short_run(gauss, c(a = 0)), "differs from R .* a = [1-9].*again, in R",
                 class = "ironwalk_audit")
  expect_same_draws(fit, in_r)
  expect_match(run_info(fit)$reason, "not R's at the draws")
  expect_identical(run_info(unwarned(resume(fit, draws = 100, cores = 1)))$backend, "callback")
  expect_identical(run_info(derive(fit, function(x) x^2))$backend, "callback")
})

test_that("a program that is finite where R is not, or stops, is wrong", {
  local_wrong_program(gauss)
  walled <- function(x) if (abs(x) > 1.5) -Inf else gauss(x)
  expect_warning(fit <- short_run(walled, 0), "by Inf log units")
  expect_lte(max(abs(as.matrix(fit))), 1.5)
  fragile <- function(x) if (abs(x) > 1.5) stop("too far") else gauss(x)
  expect_error(suppressWarnings(short_run(fragile, 0)), "too far")
})

test_that("a wrong program that NUTS cannot do without marks the result as untrusted", {
  local_wrong_program(function(x) -sum(x^2) / 2 - sum(x^4) / 10)
  expect_warning(ironwalk(gauss, c(0, 0), kernel = kernel_nuts(), seed = 1, cores = 1),
                 "differs from R", class = "ironwalk_untrusted")
})

test_that("a drop-in with a wrong program still gives the original's draws and generator", {
  samplers <- list(
    function(f) metrop(f, 0, 1000)$batch,
    function(f) metrop(f, 0, 10, blen = 100, outfun = function(x) x^2)$batch,
    function(f) morph.metrop(f, 0, 1000, morph = morph(b = 1))$batch,
    function(f) modMCMC(f, 0, jump = 1, lower = -2, upper = 2, verbose = FALSE)$pars,
    function(f) {
      capture.output(out <- MCMCmetrop1R(f, 0, burnin = 0, mcmc = 1000, V = 1))
      c(out)
    },
    function(f) Metro_Hastings(f, 0, 1, iterations = 2000, quiet = TRUE)$trace
  )
  run <- function(sampler) withr::with_seed(1, list(sampler(gauss), runif(1)))
  in_r <- withr::with_options(list(ironwalk.native = FALSE), lapply(samplers, run))
  expect_identical(expect_silent(lapply(samplers, run)), in_r)
  local_wrong_program(function(x) -sum(x^2) / 2 - 1e3 * sum(x^2) / (1 + 1e3 * sum(x^2)))
  for (k in seq_along(samplers)) {
    expect_warning(found <- run(samplers[[k]]), "differs from R", class = "ironwalk_audit")
    expect_identical(found, in_r[[k]])
  }
})

test_that("modMCMC()'s residuals and costs are put in log units", {
  seen <- data.frame(time = 1:3, a = c(1, 2, 4), b = c(0, 1, 1))
  cost <- function(p) modCost(cbind(time = 1:3, a = p[1] * 1:3, b = p[2]), seen)
  squares <- cost(c(1, 1))$residuals$res^2
  units <- function(f, var0) {
    out <- withr::with_seed(1, modMCMC(f, c(1, 1), var0 = var0, niter = 5, verbose = FALSE))
    misfit_in_log_units(f(c(1, 1)), out)
  }
  expect_equal(units(cost, NULL), -cost(c(1, 1))$minlogp)
  expect_equal(units(cost, 4), -sum(squares) / 8)
  expect_equal(units(cost, c(2, 4)), -sum(squares / rep(c(2, 4), each = 3)) / 2)
  expect_equal(units(cost, 1:6), -sum(squares / 1:6) / 2)
  expect_equal(units(function(p) p - 3, c(1, 2)), -3)
  expect_equal(units(function(p) sum(p), NULL), -1)
})

test_that("both kinds of tempering are audited", {
  tempered <- function(state) -state[2]^2 / (2 * state[1])
  run <- function(start) {
    withr::with_seed(1, temper(tempered, start, !diag(2), 1000, parallel = is.matrix(start))$batch)
  }
  starts <- list(c(1, 0), matrix(0, 2, 1))
  right <- expect_silent(lapply(starts, run))
  local_wrong_program(function(state) -1e3 * state[2]^2 / (1 + 1e3 * state[2]^2) - state[2]^2)
  for (k in 1:2) {
    expect_warning(found <- run(starts[[k]]), class = "ironwalk_audit")
    expect_equal(found, right[[k]])
  }
})

test_that("odd code and odd objects do not trouble the search for solvers", {
  withr::local_options(ironwalk.native = FALSE)
  box <- structure(list2env(list(centre = 1)), class = "sealed")
  local_globals(names.sealed = function(x) stop("sealed"), length.sealed = function(x) stop("no"))
  f <- function(x) if (identical(x, "\xff")) NA_character_ else -(x - box$centre)^2
  expect_silent(short_run(f, 0, draws = 10))
  body(f) <- Reduce(function(sum, k) call("-", sum, quote(x^2)), 1:1500, 0)
  expect_silent(short_run(f, 0, warmup = 5, draws = 5))
})
