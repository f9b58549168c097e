decay_slope <- function(t, y, k) list(-k * y)
last_level <- function(out) 1e9 * unname(out[nrow(out), 2])
tight_value <- function(f, ...) call_user_function(tightened(user_function(f, 1, list(...)), 2), 1)

test_that("every adaptive solver is tightened, however its arguments are given", {
  times <- c(0, 4, 8)
  solves <- list(
    function(k) ode(1e-9, times, decay_slope, k),
    function(k) deSolve::ode(func = decay_slope, y = 1e-9, parms = k, times = times, atol = 1e-3),
    function(k) deSolve::ode(1e-9, times, decay_slope, k, "ode45"),
    function(k) deSolve::ode(1e-9, times, decay_slope, k, method = deSolve::vode),
    function(k) deSolve::lsoda(1e-9, times, decay_slope, k, 1e-4, 1e-4),
    function(k) deSolve::lsode(1e-9, times, decay_slope, k, hini = 1.5),
    function(k) deSolve::radau(1e-9, times, decay_slope, k),
    function(k) deSolve::rk(1e-9, times, decay_slope, k, method = "rk45ck"),
    function(k) deSolve::daspk(1e-9, times, decay_slope, k),
    function(k) deSolve::dede(1e-9, times, decay_slope, k),
    function(k) deSolve::ode.1D(rep(1e-9, 4), times, decay_slope, k, nspec = 2),
    function(k) deSolve::ode(1e-9, times, function(t, y, k, by) list(-by * k * y), k / 2, by = 2)
  )
  for (solve in solves) expect_equal(last_level(tight_value(solve)), exp(-8), tolerance = 1e-4)
})

test_that("a solver is reached through helpers, lists, environments, methods and arguments", {
  lsoda <- deSolve::lsoda
  curve <- function(k, solver = lsoda) solver(1e-9, c(0, 4, 8), decay_slope, k)
  kit <- list(parts = list(curve = curve))
  object <- new.env()
  object$run <- function(k) curve(k)
  make <- function() function(k) deSolve::ode(1e-9, c(0, 4, 8), decay_slope, k)
  run_model <- function(model, k) UseMethod("run_model")
  local_globals(run_model.decay.model = function(model, k) curve(k))
  instance <- methods::setRefClass(
    "Decay", fields = list(calls = "numeric"), where = environment(), methods = list(
      solve = function(k) {
        calls <<- calls + 1
        deSolve::lsoda(1e-9, c(0, 4, 8), function(t, y, k) list(-k * y), k)
      }
    )
  )$new(calls = 0)
  instance$solve(1)
  ways <- list(
    function(k) instance$solve(k),
    function(k) curve(k), function(k) lapply(k, curve)[[1]], function(k) do.call("curve", list(k)),
    function(k) kit$parts$curve(k), function(k) object$run(k), function(k) object[["run"]](k),
    function(k) make()(k), function(k) run_model(structure(1, class = "decay.model"), k),
    function(k) with(list(rate = k), curve(rate))
  )
  expect_gt(abs(last_level(curve(1)) / exp(-8) - 1), 0.1)
  for (way in ways) expect_equal(last_level(tight_value(way)), exp(-8), tolerance = 1e-5)
  for (given in list(curve, object)) {
    f <- function(k, model) if (is.function(model)) model(k) else model$run(k)
    expect_equal(last_level(tight_value(f, model = given)), exp(-8), tolerance = 1e-5)
  }
})

test_that("a tightened copy has the original's effects, and an audit's evaluation has none", {
  calls <- 0
  log <- new.env()
  f <- function(k) {
    calls <<- calls + 1
    log[[paste("call", calls)]] <- k
    cat("solving\n")
    message("solving")
    warning("solving")
    last_level(ode(1e-9, c(0, 8), decay_slope, k)) + 0 * runif(1)
  }
  withr::local_seed(1)
  seed <- globalenv()$.Random.seed
  expect_silent(value <- tight_evaluator(user_function(f, 1), 1)(1))
  expect_equal(value, exp(-8), tolerance = 1e-5)
  expect_identical(list(calls, names(log), globalenv()$.Random.seed), list(0, character(), seed))
  expect_output(without_trace(tight_value(f)), "solving")
  expect_identical(list(calls, names(log)), list(1, "call 1"))
})

test_that("a program is tightened too, also if its first state depends on the parameters", {
  f <- function(p) ode(1e-9 * p[1], c(0, 4, 8), decay_slope, p[2])[3, 2]
  program <- translate_user(user_function(f, c(1, 1)), "native", 2)$program
  expect_equal(1e9 * run_program(program, c(2, 0.5)), 2 * exp(-4), tolerance = 1e-7)
})

test_that("no level is looser than the one before, or than the user's settings", {
  withr::local_seed(1)
  for (trial in 1:50) {
    given <- list(rtol = 10^runif(1, -15, -2), atol = 10^runif(1, -25, 0),
                  hmax = sample(list(NULL, 0, Inf, 1e-4, 3), 1)[[1]], maxsteps = 5000)
    y <- 10^runif(3, -12, 9) * rbinom(3, 1, 0.6)
    before <- given
    for (level in 1:3) {
      found <- tight_settings(level, given, y, c(0, 1, 10), trial %% 2 == 0)
      expect_true(all(found$rtol <= before$rtol, found$atol > 0, found$atol < before$atol,
                      found$hmax < min(9, before$hmax[before$hmax > 0])))
      before <- found
    }
  }
})

test_that("a solver that gives up has no value, and a jump from 0 is still solved", {
  expect_silent(cut <- unless_given_up(deSolve::lsoda(1, c(0, 99), decay_slope, 1, maxsteps = 3)))
  expect_null(cut)
  warned <- function() {
    deSolve::lsoda(1, 0:1, decay_slope, 1, events = list(func = function(t, y, k) y, time = 0.5))
  }
  expect_false(is.null(suppressWarnings(unless_given_up(warned()))))
  explode <- function(k) deSolve::lsoda(1, 0:2, function(t, y, k) list(k * y^2), k)
  expect_null(tight_evaluator(user_function(explode, 1), 1)(1.5))
  infuse <- function(k) deSolve::lsode(0, c(0, 30), function(t, y, k) list(100 * (t > 12.3)), k)
  expect_equal(last_level(suppressWarnings(tight_value(infuse))) / 1e9, 1770)
})
