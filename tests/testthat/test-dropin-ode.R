# nolint start: object_usage_linter. It cannot see into with().
hunt <- function(t, y, p) {
  with(as.list(c(y, p)), {
    eaten <- attack * prey * predator
    list(c(growth * prey * (1 - prey / 10) - eaten, eaten / 2 - death * predator), eaten = eaten)
  })
}
# nolint end
rates <- c(attack = 0.2, growth = 1, death = 0.2)
herd <- c(prey = 1, predator = 2)

expect_as_desolve <- function(..., times = 0:20, backend = "native") {
  theirs <- deSolve::ode(..., times = times)
  for (again in 1:2) {
    ours <- ode(..., times = times)
    testthat::expect_identical(run_info(ours)$backend, backend, info = run_info(ours)$reason)
    attr(ours, "run_info") <- NULL
    testthat::expect_equal(ours, theirs, tolerance = 1e-7)
  }
}

translations <- function(code) {
  kept_models$all <- NULL
  force(code)
  length(kept_models$all)
}

test_that("every method gives deSolve's result, attributes and all", {
  for (method in names(native_solvers)) {
    expect_as_desolve(y = herd, func = hunt, parms = rates, method = method, times = 0:20 / 4)
  }
  expect_as_desolve(y = herd, func = hunt, parms = rates, method = deSolve::rkMethod("rk45ck"))
})

test_that("options reach the solver, and other arguments the function", {
  scaled <- function(t, y, p, speed) list(-speed * p * y)
  expect_as_desolve(y = 1:2, func = scaled, parms = 0.1, speed = 2, rtol = 1e-9, hmax = 0.1)
  pulse <- list(data = data.frame(var = "prey", time = 10, value = 1, method = "add"))
  expect_as_desolve(y = herd, func = hunt, parms = rates, events = pulse)
  unnamed <- function(t, y, p) list(-y * is.null(names(y)))
  expect_as_desolve(y = c(a = 1), func = unnamed, parms = NULL, ynames = FALSE)
})

test_that("further values keep deSolve's labels", {
  many <- function(t, y, p) list(-y, y, both = y * 2, 3, grid = matrix(y, 2, 2), list(u = t))
  expect_as_desolve(y = c(a = 1, b = 2), func = many, parms = NULL)
  expect_as_desolve(y = c(1, 2), func = function(t, y, p) list(-y, sum(y)), parms = NULL)
})

test_that("loops, sizes among the parameters, and forcings translate", {
  cascade <- function(t, y, p) {
    dy <- numeric(p$n)
    for (i in 1:p$n) dy[i] <- (if (i > 1) p$k * y[i - 1] else p$inflow) - p$k * y[i]
    list(dy)
  }
  for (n in c(3, 150)) {
    expect_as_desolve(y = numeric(n), func = cascade, parms = list(n = n, inflow = 1, k = 0.3))
  }
  layers <- function(t, y, p) list(as.vector(-p[["k"]] * matrix(y, p[["rows"]])))
  expect_as_desolve(y = 1:6, func = layers, parms = c(rows = 2, k = 0.5))
  for (kind in c("linear", "constant")) {
    rain <- approxfun(0:10, sin(0:10)^2, method = kind, rule = 2)
    expect_as_desolve(y = 1, func = function(t, y, p) list(rain(t) - y), parms = NULL)
    from_parms <- function(t, y, p) list(p$rain(t) - y)
    expect_as_desolve(y = 1, func = from_parms, parms = list(rain = rain))
  }
  table <- data.frame(day = 0:30, heat = cos(0:30))
  read_off <- function(t, y, p) list(approx(p$day, p$heat, t)$y - y)
  expect_as_desolve(y = 1, func = read_off, parms = table)
})

test_that("what cannot be native goes to deSolve, with the reason", {
  opaque <- function(t, y, p) list(-y * ptukey(y, 2, 3))
  expect_as_desolve(y = 1, func = opaque, parms = NULL, backend = "callback")
  expect_match(run_info(ode(1, 0:1, opaque, NULL))$reason, "ptukey")
  half <- function(t, y, p) y[1] - 1.5
  expect_as_desolve(y = herd, func = hunt, parms = rates, rootfunc = half, backend = "callback")
  expect_as_desolve(y = herd, func = hunt, parms = rates, method = "daspk", backend = "callback")
  expect_as_desolve(y = 1, func = function(t, y, p) list(-y), backend = "callback")
  expect_identical(run_info(with_callback(ode(herd, 0:1, hunt, rates)))$backend, "callback")
  expect_error(ode(c(1, 2), 0:1, function(t, y, p) list(1), NULL), "number of derivatives")
})

test_that("a translation serves other parameters, and closures made anew", {
  expect_equal(translations(for (k in 1:5) ode(herd * k, 0:2, hunt, rates * k)), 1)
  solve <- function(k) {
    pull <- function(y) -y
    rain <- approxfun(0:1, c(0, 0))
    ode(1, 0:1, function(t, y, p) list(k * pull(y) + rain(t / 2)), NULL)[[2, 2]]
  }
  expect_equal(translations(ends <- sapply(1:6 / 4, solve)), 2)
  expect_equal(ends, exp(-1:-6 / 4), tolerance = 1e-5)
})

test_that("a change to anything that the function reads is seen", {
  end <- function() ode(1, 0:1, decay, list(forcing = forcing))[[2, 2]]
  store <- new.env()
  decay <- function(t, y, p) list(-(helper() + store$rate + p$forcing(t) + fixed[[1]](t)) * y)
  flat <- function(level) approxfun(c(0, 9), c(level, level))
  helper <- function() speed
  for (speed in c(0.1, 0.2, 0.1)) {
    for (level in c(0, 0.3)) {
      store$rate <- level
      forcing <- flat(2 * level)
      fixed <- list(flat(speed))
      expect_equal(end(), exp(-2 * speed - 3 * level), tolerance = 1e-5)
    }
  }
  helper <- function() 1
  expect_equal(end(), exp(-2), tolerance = 1e-5)
  make <- function(...) function(t, y, p) list(-sum(...) * y)
  for (k in 1:2) expect_equal(ode(1, 0:1, make(k), NULL)[[2, 2]], exp(-k), tolerance = 1e-4)
})

test_that("a warning or an error in mid-solution is R's own", {
  wary <- function(t, y, p) {
    if (t > 2) stop(errorCondition("too late", class = "late"))
    if (t > 1) warning("getting late")
    list(-y)
  }
  expect_error(suppressWarnings(ode(1, 0:3, wary, NULL)), class = "late")
  expect_true("getting late" %in% capture_warnings(ode(1, c(0, 1.5), wary, NULL, tcrit = 1.5)))
  expect_as_desolve(y = herd, func = hunt, parms = rates)
  uneven <- function(t, y, p) list(-y, if (t > 1) c(1, 2) else 1)
  expect_error(ode(1, 0:3, uneven, NULL), "`func` must return 2 numbers")
})

test_that("a result is deSolve's in every attribute, and the same from call to call", {
  models <- list(
    list(y = matrix(1:4 / 2, 2), func = function(t, y, p) list(-y, z = 2 * y)),
    list(y = c(a = 1, b = 2), func = function(t, y, p) list(-y, y), ynames = FALSE),
    list(y = c(a = 1, b = 2), func = function(t, y, p) list(-y, z = matrix(c(y, y), 2), y))
  )
  for (model in models) {
    for (method in c("lsoda", "vode", "radau", "rk4", "ode45")) {
      arguments <- c(model, list(times = 0:2, parms = NULL, method = method))
      ours <- do.call(ode, arguments)
      expect_identical(run_info(ours)$backend, "native")
      expect_identical(do.call(ode, arguments), ours)
      attr(ours, "run_info") <- NULL
      expect_true(identical(ours, do.call(deSolve::ode, arguments), attrib.as.set = FALSE))
    }
  }
  printed <- function(ode) {
    capture.output(ode(c(a = 1), 0:1, function(t, y, p) list(-y), NULL, verbose = TRUE))
  }
  expect_identical(printed(ode), printed(deSolve::ode))
})

test_that("a Runge-Kutta method works inside another solver's derivatives and events", {
  decay <- function(t, u, k) list(-k * u)
  nested <- function(outer, inner, method) {
    step <- function(k) inner(c(u = 1), c(0, 0.1), decay, k, "ode45")[2, 2]
    events <- list(time = 1, func = function(t, y, p) y * step(2))
    c(outer(c(a = 1), 0:2, function(t, y, p) list(-step(y[[1]])), NULL, method),
      outer(c(a = 1), 0:2, decay, 1, method, events = events))
  }
  for (method in c("lsoda", "vode", "radau")) {
    expected <- nested(deSolve::ode, deSolve::ode, method)
    expect_equal(nested(ode, ode, method), expected)
    expect_equal(nested(deSolve::ode, ode, method), expected)
  }
})

test_that("a method with knots prints what deSolve prints", {
  method <- deSolve::rkMethod("rk34f", nknots = 5)
  for (times in list(0:9, 0:1)) {
    printed <- lapply(list(ode, deSolve::ode), function(solver) {
      capture.output(invisible(solver(1, times, function(t, y, p) list(-y), NULL, method)))
    })
    expect_identical(printed[[1]], printed[[2]])
  }
})
