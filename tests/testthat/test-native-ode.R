# Differential equations inside a density, against deSolve at tight tolerances and closed forms.

skip_if_not_installed("deSolve")

hunt <- function(t, y, p) {
  eaten <- p[["attack"]] * y["prey"] * y["predator"]
  list(c(p[["growth"]] * y[1] * (1 - y[1] / 10) - eaten, eaten / 2 - 0.2 * y[2]), eaten = eaten)
}
animals <- c(prey = 1, predator = 2)
rates <- c(attack = 0.2, growth = 1)

table_of <- function(out) matrix(out, nrow(out), dimnames = dimnames(out))

test_that("each solver gives deSolve's table, with its further values", {
  expect_solved(function(p, tol) table_of(ode(animals, 0:9, hunt, p, rtol = tol, atol = 0)), rates)
  for (method in c("radau", "ode45", "rk4", "euler")) {
    expect_solved(function(p, tol) {
      table_of(deSolve::ode(animals, 0:20 / 2, hunt, p, method, rtol = tol, atol = tol))
    }, rates)
  }
  decay <- function(t, y, p, input) list(input - p[[1]] * y, sum(y), 2 * y)
  for (solver in list(deSolve::lsoda, deSolve::lsode, deSolve::vode, deSolve::radau)) {
    expect_solved(function(p, tol) {
      table_of(solver(p, c(0, 1, 1.5), decay, as.list(p), rtol = tol, atol = tol, input = p[2]))
    }, c(0.5, 2))
  }
  expect_solved(function(p, tol) table_of(deSolve::rk4(p, 0:30 / 9, decay, p, input = 1)), rates)
  seep <- function(t, y, p) list(p[1] * diff(c(3, y, 0), differences = 2) - p[2] * y^2)
  expect_solved(function(p, tol) {
    table_of(deSolve::ode.1D(rep(1, 20), c(0, 1, 9), seep, p, nspec = 1, rtol = tol, atol = tol))
  }, c(40, 0.3))
})

test_that("the start and the times may depend on the parameters", {
  expect_solved(function(p, tol) {
    out <- ode(animals * p[3], c(p[4], 2:9 * p[3]), hunt, p[1:2], rtol = tol, atol = tol)
    as.data.frame(out)$predator
  }, c(rates, 1.2, 0.4))
})

test_that("a stiff problem is solved as such", {
  bind <- function(t, y, p) {
    net <- p[1] * y[1] * y[2] - 800 * y[3]
    list(c(p[2] * y[3] - net, -net, net - p[2] * y[3]))
  }
  expect_solved(function(p, tol) {
    ode(c(0.1, 10, 0), 0:5 * 20, bind, p, rtol = tol, atol = tol, maxsteps = 2000)[, 3]
  }, c(300, 2))
})

test_that("events, forcings and switches in time are all met", {
  doses <- data.frame(
    var = c("prey", "prey", "predator", "prey"), time = c(0, 4, 4, 7), value = c(1, 2, 3, 0.5),
    method = c("add", "mult", "rep", "mult")
  )
  expect_solved(function(p, tol) {
    doses$value <- doses$value * p[[1]] * 5
    table_of(ode(animals, 0:9, hunt, p, events = list(data = doses), rtol = tol, atol = tol))
  }, rates)

  gain <- function(rate, times = c(0, 50, 100)) {
    f <- function(p) ode(0, times, function(t, y, p) list(rate(t, p)), p)[length(times), 2]
    unname(native_value(translate_function(f, list(2), "native")$program, 3))
  }
  spike <- approxfun(c(0, 70, 70.01, 70.02, 100), c(0, 0, 100, 0, 0))
  expect_equal(gain(function(t, p) p * spike(t)), 3, tolerance = 1e-6)
  expect_equal(gain(function(t, p) if (t > 20 && t <= 20.01) 100 else 0), 1, tolerance = 1e-6)
  expect_equal(gain(function(t, p) 100 * (t >= p) * (t < p + 0.01)), 1, tolerance = 1e-6)
  expect_equal(gain(function(t, p) p * (t %% 10 < 0.01)), 0.3, tolerance = 1e-6)
  expect_equal(gain(function(t, p) 100 * (2 * (t - 1) > 7 & t / 4 < 1.13)), 2, tolerance = 1e-6)
  daily <- 10 + sin(1:101)
  expect_equal(gain(function(t, p) daily[floor(t) + 1]), sum(daily[-101]), tolerance = 1e-9)
  expect_equal(gain(function(t, p) daily[t %% 25 + 1]), 4 * sum(daily[1:25]), tolerance = 1e-9)
  expect_equal(gain(function(t, p) daily[t %/% 20 + 1]), 20 * sum(daily[1:5]), tolerance = 1e-9)
  expect_equal(gain(function(t, p) p * (sinpi(t) > 0), 0:100), 150, tolerance = 1e-4)
})

test_that("a table of events is read by the names of its columns", {
  doses <- data.frame(var = c("predator", "prey"), time = c(2, 4), value = c(3, 2), method = "add")
  tables <- list(
    doses[4:1], doses[c(1, 3, 2, 4)], cbind(id = 1, doses), cbind(doses[1:3], id = 3, doses[4]),
    transform(doses, var = factor(var, c("predator", "x", "prey")), method = factor(method)),
    transform(doses, var = 2:1, method = c(1, 3))
  )
  for (table in tables) {
    expect_solved(function(p, tol) {
      table_of(ode(animals, 0:6, hunt, p, events = list(data = table), rtol = tol, atol = tol))
    }, rates, slopes = FALSE)
  }
  for (table in list(doses[-2], doses[0, ], transform(doses, var = c(1.5, 1)))) {
    f <- function(p) ode(animals, 0:6, hunt, p, events = list(data = table))
    expect_match(translate_function(f, list(rates), "native")$reason, "event")
  }
})

test_that("a Jacobian, and daspk on an ordinary equation, are solved as any other", {
  leak <- function(t, y, p) list(-p * y)
  slope <- function(t, y, p) diag(-p)
  for (solver in list(deSolve::lsoda, deSolve::daspk)) {
    expect_solved(function(p, tol) {
      table_of(solver(animals, 0:3, leak, p, rtol = tol, atol = tol, jacfunc = slope,
                      jactype = "fullusr"))
    }, rates)
  }
  expect_solved(function(p, tol) {
    table_of(ode(animals, 0:9, hunt, p, method = "daspk", rtol = tol, atol = tol))
  }, rates)
})

test_that("many events of every kind, at uneven times, are solved in a few loops", {
  withr::local_seed(1)
  at <- c(0, sort(sample(199, 120)), 400:440, 440, 450)
  doses <- data.frame(
    var = c(sample(names(animals), 161, TRUE), "prey", "predator", "prey"), time = at / 10,
    value = runif(164, 0.5, 1.5), method = sample(c("add", "multiply", "replace"), 164, TRUE)
  )
  expect_solved(function(p, tol) {
    doses$value <- doses$value * p[["growth"]]
    table_of(ode(animals, 0:450 / 10, hunt, p, events = list(data = doses), rtol = tol, atol = tol))
  }, rates)
  plan <- planned_events(doses$var, doses$time, doses$method, names(animals), 1:2, 0:450 / 10)
  expect_lte(length(plan$batches), 4)
  expect_lte(sum(lengths(lapply(plan$batches, `[[`, "times"))), 4 * (450 + 164))
})

test_that("a cost that is a penalty past a guard is translated, and the penalty is R's", {
  seen <- data.frame(time = 1:3, y = c(1, 2, 4))
  fit <- function(p) modCost(cbind(time = 0:3, y = p * 0:3), seen)
  costs <- list(
    function(p) if (p <= 0) 1e8 else fit(p),
    function(p) {
      for (own in p) if (own <= 0) return(Inf)
      cost <- fit(p)
      if (p > 9) 1e8 else return(cost)
    }
  )
  for (cost in costs) {
    program <- translate_cost(cost, list(1), flatten = flat_cost)$program
    expect_equal(unname(native_value(program, 2)), flat_cost(cost(2)))
    expect_null(native_value(program, -1))
    expect_match(translate_cost(cost, list(-1), flatten = flat_cost)$reason, "not return numbers")
  }
})

test_that("ode.1D() numbers the states of events and tolerances as deSolve does", {
  start <- c(a1 = 1, a2 = 2, a3 = 3, b1 = 4, b2 = 5, b3 = 6)
  decay <- function(t, y, p) list(-p * y)
  for (method in setdiff(names(native_solvers), c("euler", "rk4", "bdf_d", "impAdams_d"))) {
    for (var in list(c(2, 5), c("a2", "b1"))) {
      events <- list(data = data.frame(var = var, time = 1, value = c(10, 20), method = "add"))
      expect_solved(function(p, tol) {
        deSolve::ode.1D(start, 0:2, decay, p, dimens = 3, method = method, events = events,
                        rtol = max(tol, 1e-9), atol = max(tol, 1e-9))[3, ]
      }, 0.1, slopes = FALSE)
    }
  }
  # Only the second state moves, and it is the third by layers. Without the time it would be exact.
  error_at <- function(place) {
    atol <- replace(rep(1, 6), place, 1e-12)
    wave <- function(t, y, p) list(c(0, -p * y[[2]], 0, 0, 0, 0 * t))
    f <- function(p) deSolve::ode.1D(start, 0:1, wave, p, nspec = 2, atol = atol)[[2, 3]]
    abs(native_value(translate_function(f, list(1), "native")$program, 3) - 2 * exp(-3))
  }
  expect_identical(which.min(vapply(1:6, error_at, 0)), 3L)
})

test_that("solves can be looped over, and a switch that moves has no gradient", {
  expect_solved(function(p, tol) {
    last <- function(k) ode(animals * k, 0:1, hunt, p, rtol = tol, atol = tol)[[2, "prey"]]
    sapply(1:20 / 9, last)
  }, rates)
  stepped <- function(p) ode(0, 0:3, function(t, y, p) list(if (t < p) 1 else 0), p)[4, 2]
  expect_equal(unname(as_native(stepped, 1)(1.5)), 1.5)
  expect_error(as_gradient(stepped, 1), "switches on", class = "ironwalk_not_native")
})

test_that("a solve that fails, or that deSolve refuses, is left to R", {
  blow_up <- function(p) ode(1, c(0, p[2], 2), function(t, y, p) list(p[1] * y^2), p)[, 2]
  program <- translate_function(blow_up, list(c(0.1, 1)), "native")$program
  expect_equal(native_value(program, c(0.25, 1)), 1 / (1 - 0.25 * 0:2), tolerance = 1e-5)
  expect_null(native_value(program, c(1, 1)))
  expect_null(native_value(program, c(0.1, 3)))
  warned <- function(p) ode(1, 0:2, function(t, y, p) list(-p * sqrt(y) - 1), p)[, 2]
  expect_null(native_value(translate_function(warned, list(1), "native")$program, 1))
})

test_that("what is not covered stays in R, and the reason names the user's call", {
  reason <- function(f) translate_function(f, list(rates), "native")$reason
  expect_match(reason(function(p) ode(animals, 0:9, hunt, p, "iteration")), "^`ode.*method")
  expect_match(reason(function(p) ode(animals, 0:9, hunt, p, "daspk", mass = diag(2))), "`mass`")
  days <- as.Date("2020-01-01") + 0:2
  expect_match(reason(function(p) ode(animals, days, hunt, p)), "`times` that are not numeric")
  expect_match(reason(function(p) ode(animals, 0:9, hunt, p, rootfunc = hunt)), "`rootfunc`")
  expect_match(reason(function(p) ode(animals, 0:9, hunt, p, rtol = p[1])), "not a constant")
  expect_match(reason(function(p) ode(1:1001, 0:9, function(t, y, p) list(-y), p)), "1000 states")
  expect_match(reason(function(p) attr(ode(animals, 0:9, hunt, p), "istate")[1]), "istate")
  twice <- list(data = data.frame(var = "prey", time = 1, value = 1:2, method = "add"))
  expect_match(reason(function(p) ode(animals, 0:9, hunt, p, events = twice)), "two for one state")
  counted <- function(p) {
    calls <- 0
    ode(1, 0:9, function(t, y, p) list(calls <<- calls + 1), p)[2, 2] + calls
  }
  expect_type(reason(counted), "character")
})

test_that("a native modCost() is modCost()", {
  model <- function(p) cbind(time = 0:10, A = 10 * exp(-p[1] * 0:10), B = p[2] * 0:10)
  wide <- data.frame(time = c(1, 2.5, 7), A = c(7.2, 5.1, NA), B = c(0.4, 1.5, 3.3))
  long <- data.frame(name = c("B", "A", "B"), time = c(1, 4, 4.5), value = 1:3, sd = c(0.5, 2, 1))
  fields <- function(cost) {
    unlist(c(cost[1:2], cost$var[-1], cost$residuals[-1]), use.names = FALSE)
  }
  expect_all_native(
    fields(modCost(model(p), wide)), fields(modCost(model(p), wide, weight = "std")),
    fields(modCost(as.data.frame(model(p)), as.matrix(wide), weight = "mean", scaleVar = TRUE)),
    fields(modCost(model(p), long, y = "value", err = "sd", cost = modCost(model(p), wide))),
    fields(modCost(model(p), wide[-1], x = NULL)),
    fields(modCost(model(p) * rep(c(1 + p[3]^2, 1, 1), each = 11), wide))
  )
  short <- function(p) modCost(model(p) * rep(c(p[3], 1, 1), each = 11), wide)$model
  expect_null(native_value(translate_function(short, list(c(1, 1, 1)))$program, c(1, 1, 0.5)))
})

test_that("the drop-ins keep deSolve unless asked, and modMCMC() takes a native modCost", {
  seen <- as.data.frame(ode(animals, 0:9, hunt, rates))[c(3, 6, 9), 1:3]
  cost <- function(p) modCost(ode(animals, 0:9, hunt, p), seen)
  run <- function(var0) {
    withr::local_seed(1)
    modMCMC(cost, rates, jump = rates / 50, var0 = var0, niter = 1000, verbose = FALSE)
  }
  for (var0 in list(NULL, 0.1, c(0.1, 0.2), 1:6 / 10)) {
    usual <- run(var0)
    fast <- withr::with_options(list(ironwalk.solver = "native"), run(var0))
    expect_match(run_info(usual)$reason, "ironwalk.solver", fixed = TRUE)
    expect_identical(run_info(fast)$backend, "native")
    expect_equal(fast$SS[1:50], usual$SS[1:50], tolerance = 1e-3)
  }
  withr::local_options(ironwalk.solver = "fast")
  expect_error(as_native(cost, rates), "ironwalk.solver")
})

test_that("modFit() and sensRange() take the native solver when asked, and agree with deSolve", {
  seen <- as.data.frame(ode(animals, 0:9, hunt, rates))[-1, 1:3]
  seen$prey <- seen$prey + sin(1:9) / 20
  model <- function(p) ode(animals, 0:9, hunt, p, rtol = 1e-9, atol = 1e-9)
  calls <- list(
    function() modFit(function(p) modCost(model(p), seen), rates * 1.2),
    function() modFit(function(p) model(p)[-1, "prey"] - seen$prey, rates * 1.2, lower = 0),
    function() sensRange(model, rates, "predator", parInput = rbind(rates, rates / 2, rates * 2)),
    function() {
      sensRange(function(p) as.data.frame(model(p)), as.list(rates), parInput = cbind(growth = 1:3))
    }
  )
  for (call in calls) {
    usual <- call()
    fast <- withr::with_options(list(ironwalk.solver = "native"), call())
    expect_match(run_info(usual)$reason, "ironwalk.solver", fixed = TRUE)
    expect_identical(run_info(fast)$backend, "native")
    expect_identical(names(fast), names(usual))
    fields <- if (is.data.frame(usual)) names(usual) else c("par", "ssr", "residuals", "var_ms")
    expect_equal(c(fast)[fields], c(usual)[fields], tolerance = 1e-4)
  }
})

test_that("a stiff model of several hundred states is solved, with its gradient", {
  layers <- function(t, y, p) {
    spread <- function(x) diff(c(1, x, 0), differences = 2) * 4000
    a <- y[1:100]
    b <- y[101:200]
    list(c(p[1] * spread(a) - p[2] * a * b, spread(b) + p[2] * a * b - b))
  }
  expect_solved(function(p, tol) {
    out <- deSolve::ode.1D(rep(0.5, 200), 0:2, layers, p, nspec = 2, rtol = tol, atol = tol)
    out[, c(20, 170)]
  }, c(0.5, 3))
})

test_that("a failed native solve is a rejected point, counted in one warning", {
  # The solution is infinite by time 2 once the rate is above a half.
  square <- function(t, y, p) list(p * y^2)
  blow_up <- function(p) 0 * sum(ode(1, 0:2, square, p)[, 2] - 1:3)
  swing <- function(t, y, p) list(c(y[2], -(if (p > 0.5) 1e6 else 1) * y[1]))
  out_of_steps <- function(p) 0 * sum(ode(c(1, 0), 0:2, swing, p, maxsteps = 200)[, 2] - 1:3)
  fall <- function(t, y, p) list(-(if (p > 0.5) 1e180 else 1) * y)
  no_first_step <- function(p) 0 * sum(ode(1, 0:2, fall, p)[, 2] - 1:3)
  withr::local_options(ironwalk.solver = "native")
  for (solved in list(blow_up, out_of_steps, no_first_step)) {
    withr::local_seed(1)
    f <- function(p) if (p < 0 || p > 1) -Inf else solved(p)
    expect_silent(warnings <- capture_warnings(out <- metrop(f, 0.2, 3000, scale = 0.3)))
    expect_identical(run_info(out)$backend, "native")
    expect_length(warnings, 1)
    expect_match(warnings, "rejected [0-9,]+ points where the solution grew")
    expect_lte(max(out$batch), 0.5)
    expect_lt(abs(mean(out$batch) - 0.25), 4 * sqrt(initseq(out$batch)$var.con / 3000))
  }
})

test_that("a run keeps its solver when it is resumed", {
  f <- function(p) dnorm(0.4, ode(1, 0:1, function(t, y, p) list(-p * y), p)[2, 2], 0.1, TRUE)
  run <- function(draws) {
    suppressWarnings(ironwalk(f, 1, lower = 0, upper = 5, warmup = 300, draws = draws, seed = 1))
  }
  half <- run(100)
  whole <- run(200)
  withr::local_options(ironwalk.solver = "deSolve")
  expect_identical(run_info(half)$backend, "native")
  expect_identical(c(as.array(suppressWarnings(resume(half, draws = 100)))), c(as.array(whole)))
})
