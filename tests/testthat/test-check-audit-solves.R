# A decay with `k = 1` from a level far below `atol`. The posterior of
# `k` under the exact equation has the mean `decay_mean`.
decay_times <- c(0, 1, 2, 4, 8)
decay_slope <- function(t, y, k) list(-k * y)
decay_fit <- function(curve) -sum((1e9 * curve - exp(-decay_times))^2) / (2 * 0.02^2)
decay_mean <- local({
  k <- seq(0.5, 2, 0.001)
  weighted.mean(k, exp(vapply(k, function(k) decay_fit(1e-9 * exp(-k * decay_times)), 0)))
})
by_ode <- function(k) decay_fit(ode(1e-9, decay_times, decay_slope, k)[, 2])
by_lsoda <- function(k) decay_fit(deSolve::lsoda(1e-9, decay_times, decay_slope, k)[, 2])
solved <- function(f, ..., draws = 400) {
  short_run( # nolint: object_usage_linter.
    f, 1.2, ..., lower = 0.5, upper = 2, chains = 2, warmup = 100, draws = draws
  )
}
said <- function(x) paste(unlist(describe_audit(x)), collapse = "; ")

test_that("ironwalk() samples the exact equation under either solver, and in R", {
  for (way in list(list(), list(ironwalk.solver = "deSolve"), list(ironwalk.native = FALSE))) {
    fit <- withr::with_options(c(way, digits = 7), expect_silent(solved(by_ode)))
    exact <- vapply(as.matrix(fit), function(k) decay_fit(1e-9 * exp(-k * decay_times)), 0)
    expect_lt(diff(range(exact - fit$log_density)), 0.05)
    expect_identical(run_info(fit)$backend, if (length(way)) "callback" else "native")
    expect_match(said(fit), "agrees with a much tighter one")
  }
  expect_mean(as.matrix(fit), decay_mean)
  expect_match(said(fit), "had to be tightened")
})

test_that("a pulse that deSolve steps over is found", {
  withr::local_options(ironwalk.solver = "deSolve")
  infuse <- function(t, y, dose) list(if (t > 12.3 && t < 12.31) dose / 0.01 else 0)
  f <- function(dose) dnorm(1, ode(0, c(0, 15, 30), infuse, dose)[3, 2], 0.1, log = TRUE)
  user <- user_function(f, 1)
  draws <- chain_draws(matrix(seq(0.6, 1.9, 0.1)), evaluations = 2000)
  found <- audit_density(user, replace(draws, "source", "sampling"))
  expect_identical(found$level, 2)
  expect_equal(call_user_function(tightened(user, 2), 1.2), dnorm(1, 1.2, 0.1, log = TRUE),
               tolerance = 1e-5)
})

test_that("a tightened run resumes to the same draws, wherever it was cut", {
  withr::local_options(ironwalk.solver = "deSolve")
  whole <- solved(by_ode, draws = 100)
  expect_identical(whole$model$level, 1)
  file <- withr::local_tempfile()
  solved(by_ode, draws = 50, checkpoint = file)
  expect_same_draws(unwarned(resume(file, draws = 50, cores = 1)), whole)
  cut <- solved(by_ode, draws = 100, max_time = 0)
  expect_match(said(cut), "error of the solver")
  expect_same_draws(unwarned(resume(cut, cores = 1)), whole)
  for (at in c(30, 150, 400)) {
    fragile <- acting_at(by_ode, at, function() stop("cut"))
    cut <- tryCatch(solved(fragile, draws = 100), error = function(error) error$partial)
    expect_same_draws(unwarned(resume(cut, cores = 1)), whole)
  }
})

test_that("forks and other sessions solve as tightly as this one", {
  skip_on_cran()
  withr::local_options(ironwalk.solver = "deSolve")
  local_globals(curve_at = at_top_level(function(k) {
    deSolve::lsoda(1e-9, 0:4, function(t, y, k) list(-k * y), k)[, 2]
  }))
  f <- at_top_level(function(k) -sum((1e9 * curve_at(k) - exp(-(0:4)))^2) / 8e-4)
  here <- solved(f, draws = 50)
  expect_identical(here$model$level, 1)
  expect_same_draws(solved(f, draws = 50, cores = 2), here)
  withr::local_envvar(RSTUDIO = "1", RSTUDIO_TERM = "")
  there <- solved(f, draws = 50, cores = 2)
  expect_same_draws(there, here)
  expect_identical(run_info(there)$workers, 2)
})

test_that("a solve that no tightening settles is warned of", {
  lorenz <- function(t, y, r) {
    list(c(10 * (y[2] - y[1]), y[1] * (r - y[3]) - y[2], y[1] * y[2] - 8 / 3 * y[3]))
  }
  f <- function(k) -(ode(c(1, 1, 20), c(0, 30, 60), lorenz, 27 + k, maxsteps = 1e5)[3, 2] / 9)^2
  withr::local_options(ironwalk.solver = "deSolve")
  fit <- short_run(f, 1, lower = 0, upper = 2, chains = 2, warmup = 0, draws = 8)
  expect_match(audit_problems(fit), "solver's error changes the posterior.*did not settle")
})

test_that("two solvers that never agree are no silent choice", {
  f <- function(k) -(ode(1, 0:2, decay_slope, k)[2, 2] - 0.3)^2 / 0.02
  local_wrong_program(function(k) -(ode(1, 0:2, decay_slope, 1.3 * k)[2, 2] - 0.3)^2 / 0.02)
  fit <- solved(f)
  expect_identical(run_info(fit)$backend, "callback")
  expect_match(audit_problems(fit), "ironwalk's solver and deSolve disagree")
})

test_that("our solver is kept where deSolve is the wrong one at the start", {
  infuse <- function(t, y, dose) list(if (t > 12.3 && t < 12.35) dose / 0.05 else 0)
  f <- function(dose) ode(0, c(0, 15, 30), infuse, dose)[3, 2]
  expect_lt(f(5), 1)
  expect_equal(unname(as_native(f, 5)(4)), 4, tolerance = 1e-4)
})

test_that("what cannot be tightened is listed as not checked", {
  withr::local_options(ironwalk.solver = "deSolve")
  fixed <- function(k) -ode(1, 0:2, decay_slope, k, method = "rk4")[2, 2]^2
  expect_match(describe_audit(solved(fixed, draws = 20))$omitted, "fixed steps", all = FALSE)
  hidden <- function(k) -getExportedValue("deSolve", "ode")(1, 0:2, decay_slope, k)[2, 2]^2
  expect_match(describe_audit(solved(hidden, draws = 20))$omitted, "could not be reached")
  methods::setGeneric("fit_of", function(k) standardGeneric("fit_of"), where = environment()) |>
    capture.output()
  methods::setMethod("fit_of", "numeric", by_lsoda, where = environment())
  in_part <- function(k) fit_of(k) + by_ode(k)
  expect_match(describe_audit(solved(in_part, draws = 20))$omitted, "could not be reached")
  file <- withr::local_tempfile()
  logged <- function(k) {
    cat(k, "\n", file = file, append = TRUE)
    by_ode(k)
  }
  fit <- solved(logged, draws = 20)
  expect_match(describe_audit(fit)$omitted, "writes")
  expect_length(readLines(file), run_info(fit)$evaluations)
})

test_that("a drop-in keeps deSolve's draws, the density's effects and the generator, and warns", {
  calls <- 0
  noisy <- function(k) {
    calls <<- calls + 1
    if (k < 0.5 || k > 2) -Inf else by_lsoda(k) + runif(1, 0, 1e-3)
  }
  withr::local_seed(1)
  expect_warning(out <- metrop(noisy, 1, 500, scale = 0.1), "solver's error changes the posterior",
                 class = "ironwalk_audit")
  expect_identical(list(calls, globalenv()$.Random.seed), list(501, out$final.seed))
  unaudited <- withr::with_seed(1, metrop(noisy, 1, least_audited - 1, scale = 0.1))
  expect_identical(out$batch[-500, ], unaudited$batch[, 1])

  misfit <- function(k) 1e9 * ode(1e-9, decay_times, decay_slope, k)[, 2] - exp(-decay_times)
  chain <- function(f) modMCMC(f, 1, lower = 0.5, upper = 2, var0 = 4e-4, niter = 500, verbose = 0)
  expect_warning(chain(misfit), "solver's error", class = "ironwalk_audit")
  expect_silent(chain(function(k) ode(1, decay_times, decay_slope, k)[, 2] - exp(-decay_times)))
})
