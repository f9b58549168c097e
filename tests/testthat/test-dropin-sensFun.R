decay <- function(p, times = 1:4) {
  cbind(time = times, left = p[["dose"]] * exp(-p[["rate"]] * times), square = p[["dose"]]^2)
}
start <- c(dose = 10, rate = 0.3)

test_that("slopes are the derivatives, relative by default", {
  slopes <- expect_silent(sensFun(decay, start))
  expect_equal(slopes$dose, rep(1:2, each = 4), tolerance = 1e-6)
  expect_equal(slopes$rate, c(-0.3 * 1:4, rep(0, 4)), tolerance = 1e-6)
  expect_identical(run_info(slopes)$corrections, character())
  expect_identical(run_info(slopes)$evaluations, 4)
  plain <- sensFun(decay, start, "left", "dose", varscale = 1, parscale = 1, times = 2)
  expect_equal(plain$dose, exp(-0.6), tolerance = 1e-6)
})

test_that("a scale belongs to its variable or its parameter", {
  raw <- sensFun(decay, start, varscale = 1, parscale = 1)
  by_place <- sensFun(decay, start, varscale = c(2, 10), parscale = c(1, 3))
  by_name <- sensFun(decay, start, varscale = c(square = 10, left = 2),
                     parscale = c(rate = 3, dose = 1))
  expect_equal(by_place$dose, raw$dose / rep(c(2, 10), each = 4))
  expect_equal(by_name[3:4], by_place[3:4])
  expect_equal(sensFun(decay, start, varscale = 1:8, parscale = 1)$dose, raw$dose / 1:8)
})

test_that("a parameter of any size gets its slope", {
  for (size in 10^c(-15, -9, -6, 0, 12)) {
    uptake <- function(p) cbind(conc = size, rate = size / (p[["half"]] + size))
    expect_equal(sensFun(uptake, c(half = size))$half, -0.5, tolerance = 1e-3)
  }
  for (size in c(0, 1e-14)) {
    shifted <- sensFun(function(p) c(y = 1 + 3 * p[[1]]), c(a = size), varscale = 1, parscale = 1,
                       map = NULL)
    expect_equal(shifted$a, 3, tolerance = 1e-6)
  }
})

test_that("a list may hold vectors and text", {
  parms <- list(label = "a", beta = c(2, 3), power = 2L)
  curve <- function(p) cbind(x = 1:2, y = p$beta^p$power * nchar(p$label))
  slopes <- sensFun(curve, parms)
  expect_equal(c(as.matrix(slopes[-(1:2)])), c(2, 0, 0, 2, 2 * log(2:3)), tolerance = 1e-6)
  expect_named(sensFun(curve, parms, senspar = "beta"), c("x", "var", "beta1", "beta2"))
  expect_error(sensFun(curve, parms, senspar = "label"), "`senspar`.*`label`")
})

test_that("a cost gives the slopes at its observations, of the chosen variables", {
  seen <- data.frame(time = c(1, 3), square = 90, left = c(7, NA))
  cost <- function(p) modCost(decay(p), seen)
  expect_equal(sensFun(cost, start)$dose, c(2, 2, 1), tolerance = 1e-6)
  expect_equal(sensFun(cost, start, sensvar = "left")$rate, -0.3, tolerance = 1e-6)
})

test_that("noise is overcome by longer steps, or is reported", {
  for (rough in list(function(p) signif(decay(p), 7), function(p) decay(p) + 1e-7 * runif(12))) {
    slopes <- expect_silent(sensFun(rough, start, "left"))
    expect_equal(slopes$rate, -0.3 * 1:4, tolerance = 0.02)
    expect_match(run_info(slopes)$corrections, "noise")
    expect_warning(sensFun(rough, start, "left", tiny = 1e-10), "`left`.*noise")
  }
  expect_warning(sensFun(function(p) decay(p) + runif(12), start), "noise")
})

test_that("curvature and a stationary point are not taken for noise", {
  sharp <- expect_silent(sensFun(function(p) c(y = exp(3000 * (p[[1]] - 1))), c(a = 1), map = NULL))
  expect_equal(sharp$a, 3000, tolerance = 1e-4)
  expect_identical(run_info(sharp)$corrections, character())
  expect_silent(sensFun(function(p) c(y = 1 + (p[[1]] - 1)^2), c(a = 1), map = NULL))
})

test_that("the check leaves no trace, even where the model stops", {
  drawing <- function(p) {
    if (p[["dose"]] > 10.00001) stop("out of range")
    decay(p) + 0 * runif(1)
  }
  set.seed(1)
  expect_equal(sensFun(drawing, start)$rate, sensFun(decay, start)$rate)
  following <- runif(1)
  set.seed(1)
  expect_identical(following, runif(4)[4])
})

test_that("a solved equation has the same slopes by either solver", {
  solved <- function(p) ode(c(y = p[["dose"]]), 0:5, function(t, y, p) list(-p[["rate"]] * y), p)
  cost <- function(p) modCost(solved(p), cbind(time = 0:5, y = 1))
  for (solver in c("deSolve", "native")) {
    withr::local_options(ironwalk.solver = solver)
    for (func in list(solved, cost, function(p) as.data.frame(solved(p)))) {
      slopes <- sensFun(func, as.list(start))
      expect_equal(c(slopes$dose, slopes$rate), c(rep(1, 6), -0.3 * 0:5), tolerance = 1e-3)
      expect_identical(run_info(slopes)$backend, if (solver == "native") "native" else "callback")
    }
  }
})

test_that("bad input is named", {
  expect_error(sensFun(decay, "a"), "`parms`")
  expect_error(sensFun(decay, c(dose = NA, rate = 1)), "`parms`")
  expect_error(sensFun(decay, start, senspar = "other"), "`senspar`")
  expect_error(sensFun(decay, start, sensvar = "other"), "`sensvar`")
  expect_error(sensFun(decay, start, varscale = 1:3), "`varscale`")
  expect_error(sensFun(decay, start, varscale = 0), "`varscale`")
  expect_error(sensFun(decay, start, parscale = 1:3), "`parscale`")
  expect_error(sensFun(decay, start, tiny = 0), "`tiny`")
  expect_error(sensFun(decay, start, tmes = 1), "`tmes`")
  shrinking <- function(p) decay(p, if (p[["rate"]] > 0.3) 1:2 else 1:4)
  expect_error(sensFun(shrinking, start), "always return 12 values.*rate = 0.3")
})

test_that("the methods serve our results, parts of them, and saved ones of FME's", {
  ours <- sensFun(decay, start)
  for (slopes in list(ours, as_fme_made(ours), ours[ours$x > 1, ])) {
    expect_equal(summary(slopes)$Mean[1], 1.5, tolerance = 1e-6)
    expect_identical(summary(slopes, vars = TRUE)$var, rep(c("left", "square"), 2))
    expect_output(print(summary(slopes)), "dose +10.0 +10.0 +1.5")
    expect_identical(count_panels(plot(slopes, lwd = 1:2)), 1)
    expect_identical(count_panels(plot(slopes, which = 2:1, type = "b", main = c("a", "b"))), 2)
    expect_identical(count_panels(pairs(slopes, which = "left", col = "blue")), 4)
    expect_identical(count_panels(plot(summary(slopes), which = "rate")), 5)
  }
  expect_equal(summary(ours[-(1:2)])$L2, summary(ours)$L2)
  expect_error(plot(ours[-(1:2)]), "`x` and `var`")
})
