# A tank that drains at the rate 0.3. Above 0.4 it empties early, and the solver fails.
drain <- function(t, y, p) list(-p[["k"]] * sqrt(y))
levels <- data.frame(time = 0:10, h = (2 - 0.15 * 0:10)^2 + rep_len(c(0.2, -0.2), 11))
drain_cost <- function(p) modCost(ode(c(h = 4), 0:10, drain, p), levels)

# The same without a solver: the model's times end where it fails.
short_cost <- function(p) {
  times <- if (p[[1]] > 0.4) 0:1 else 0:10
  modCost(cbind(time = times, h = (2 - p[[1]] / 2 * times)^2), levels)
}

observe <- function(code) {
  printed <- utils::capture.output(
    said <- testthat::capture_warnings(value <- withr::with_seed(1, code))
  )
  list(value = value, printed = printed, said = said)
}

test_that("a model that is NaN where it was observed costs Inf, and a gap is bridged", {
  cost_of <- function(y, at = 0:3) modCost(cbind(time = 0:3, y = y), cbind(time = at, y = 1))
  for (y in list(c(1, NaN, NaN, NaN), c(1, NaN, 3, 4), c(1, 2, NA, NA), c(1, Inf, Inf, 1))) {
    expect_identical(unlist(cost_of(y)[c("model", "minlogp")]), c(model = Inf, minlogp = Inf))
    expect_identical(cost_of(y, 1.5)$model, Inf)
  }
  expect_identical(cost_of(c(1, NA, 3, 4))$model, 14)
  expect_identical(cost_of(c(1, 2, NaN, NaN), 0:1)$model, 1)
  expect_identical(modCost(c(A = NaN), c(A = 1), x = NULL)$model, Inf)
})

test_that("skipped observations are counted in a warning, and dates are named", {
  expect_warning(short_cost(0.5), "skipped 9 observations")
  dated <- data.frame(time = as.Date("2020-01-01") + 1:2, h = 2)
  expect_error(modCost(levels, dated), "dates in column `time`")
  expect_error(modCost(dated, levels), "`model` has dates")
})

test_that("every sampler rejects a point that loses observations, and warns once", {
  log_lik <- function(p) if (p[[1]] < 0) -Inf else -suppressWarnings(short_cost(p))$minlogp
  samplers <- list(
    metrop = function() metrop(log_lik, 0.3, 400, scale = 0.3)$batch,
    morph = function() morph.metrop(log_lik, 0.3, 400, scale = 0.3)$batch,
    temper = function() {
      temper(function(s) log_lik(s[2]), c(1, 0.3), !diag(2), 400, scale = 0.3)$batch
    },
    modMCMC = function() modMCMC(short_cost, 0.3, jump = 0.3, lower = 0, niter = 400)$pars,
    residuals = function() {
      modMCMC(function(p) seq_len(if (p > 0.4) 2 else 5) / 10, 0.3, var0 = 1, niter = 400)$pars
    },
    per_point = function() modMCMC(short_cost, 0.3, var0 = rep(1, 11), niter = 400)$pars,
    MCMCmetrop1R = function() MCMCmetrop1R(log_lik, 0.3, mcmc = 400, tune = 3),
    Metro_Hastings = function() Metro_Hastings(log_lik, 0.3, iterations = 400, burn_in = 1)$trace,
    ironwalk = function() as.matrix(ironwalk(log_lik, 0.3, ess = 200, seed = 1, cores = 1)),
    forks = function() as.matrix(ironwalk(log_lik, 0.3, ess = 200, seed = 1, cores = 2))
  )
  for (name in names(samplers)) {
    run <- observe(samplers[[name]]())
    expect_lte(max(run$value), 0.4, label = name)
    expect_gt(sd(run$value), 0.01, label = name)
    expect_length(grep("rejected [0-9]", run$said), 1)
  }
})

test_that("a variable that is never reached is a rejection in a run, and an error at its start", {
  late <- levels[6:11, ]
  cost <- function(p) modCost(cbind(time = 0:(if (p > 0.4) 1 else 10), h = p), late)
  expect_lte(max(observe(modMCMC(cost, 0.3, jump = 0.3, niter = 200))$value$pars), 0.4)
  expect_error(modMCMC(cost, 0.5), "no value of `h`")
  expect_error(modFit(cost, 0.5), "no value of `h`")
})

test_that("a start at which the solver gave up is refused, with that as the cause", {
  cause <- "does not reach [0-9]+ observations at the start, because the solver gave up"
  for (var0 in list(NULL, 0.04, rep(0.04, 11))) {
    for (k in c(5, 0.8)) {
      expect_error(observe(modMCMC(drain_cost, c(k = k), jump = 0.3, var0 = var0)), cause)
    }
  }
  expect_error(observe(modFit(drain_cost, c(k = 0.8))), cause)
  expect_error(observe(metrop(function(p) -drain_cost(c(k = p))$model, 0.8, 10)), cause)
  residuals <- function(p) ode(c(h = 4), 0:10, drain, p)[, 2] - 1
  expect_error(observe(modMCMC(residuals, c(k = 0.8), var0 = rep(1, 11))), "solver gave up")
  silenced <- function(p) suppressWarnings(drain_cost(p))
  expect_error(observe(modMCMC(silenced, c(k = 0.8), var0 = rep(1, 11))), "does not reach")
  expect_error(observe(modMCMC(drain_cost, c(k = 0.3), var0 = 1:3)), "`var0` has 3 values")
})

test_that("observations that the start skips too are not held against a point", {
  cost <- function(p) modCost(cbind(time = 0:5, h = p), levels)
  run <- observe(modMCMC(cost, 2, jump = 1, niter = 300))
  expect_gt(run$value$naccepted, 50)
  expect_match(run$said, "skipped 5 observations .* at the start")
})

test_that("every optimiser finds the rate, though a failed solve has fewer residuals", {
  for (method in c("Marq", "Port", "Newton", "BFGS", "L-BFGS-B", "bobyqa", "Pseudo")) {
    control <- if (method == "Pseudo") list(numiter = 1500) else list()
    fit <- observe(modFit(short_cost, 0.05, lower = 0, upper = 10, method = method,
                          control = control))$value
    expect_equal(unname(fit$par), 0.3, tolerance = 0.02, label = method)
    expect_length(fit$residuals, 11)
  }
})

test_that("a solver's output becomes one counted warning, and the user's own is kept", {
  by_name <- function(p) {
    cat("mine\n")
    modCost(deSolve::lsoda(c(h = 4), 0:10, drain, p), levels)
  }
  for (cost in list(drain_cost, by_name)) {
    run <- observe(modMCMC(cost, c(k = 0.3), jump = 0.3, lower = 0, niter = 60, verbose = FALSE))
    expect_identical(run$printed, rep("mine", identical(cost, by_name) * length(run$printed)))
    expect_lte(max(run$value$pars), 0.4)
    expect_match(run$said, "^The solver printed [1-9][0-9,]* lines and gave [1-9]", all = FALSE)
    expect_length(grep("solver|Returning", run$said), 1)
  }
  expect_length(run$printed, run_info(run$value)$evaluations + 0)
})

test_that("so does that of the other solvers", {
  for (method in c("radau", "vode", "lsode")) {
    blows_up <- function(p) {
      modCost(ode(c(h = 1), 0:10, function(t, y, p) list(p * y^2), p, method), levels)
    }
    run <- observe(modMCMC(blows_up, 0, jump = 0.5, niter = 20, verbose = FALSE))
    expect_identical(run$printed, character())
    expect_match(run$said, "The solver printed [1-9]")
  }
})

test_that("output that the user captures, or that comes outside a run, is untouched", {
  fails <- function() suppressWarnings(ode(c(h = 4), 0:10, drain, c(k = 1)))
  outside <- utils::capture.output(invisible(fails()))
  expect_match(outside, "DLSODA|DINTDY", all = FALSE)
  reads <- function(x) if (identical(utils::capture.output(invisible(fails())), outside)) 0
  expect_no_warning(metrop(reads, 0, 2))
})
