model <- data.frame(time = 0:10, A = (0:10)^2, B = 0:10 * 3)
wide <- data.frame(time = c(1, 2.5, 4, 10), A = c(2, 6, NA, 99), B = c(2, 8, 13, 31))
long <- data.frame(name = rep(c("A", "B"), each = 4), time = wide$time, value = c(wide$A, wide$B),
                   sd = 1:8 / 2)

test_that("residuals, sums and the likelihood are as defined", {
  cost <- modCost(model, long, y = "value", err = "sd")
  seen <- long[-3, ]
  fitted <- c(1, 6.5, 100, 3, 7.5, 12, 30)
  expect_equal(cost$residuals, data.frame(
    name = seen$name, x = seen$time, obs = seen$value, mod = fitted, weight = 1 / seen$sd,
    res.unweighted = fitted - seen$value, res = (fitted - seen$value) / seen$sd
  ))
  expect_equal(cost$var$SSR.unweighted, c(2.25, 3.25))
  expect_equal(cost$model, sum(cost$residuals$res^2))
  expect_equal(cost$minlogp, -sum(dnorm(seen$value, fitted, seen$sd, log = TRUE)))
  far <- modCost(transform(model, A = 1e4), wide[1:2, 1:2])
  expect_equal(far$minlogp, -sum(dnorm(c(2, 6), 1e4, log = TRUE)))
})

test_that("weights and scales follow FME", {
  weights <- function(...) unique(modCost(model, wide, ...)$residuals$weight)
  expect_equal(weights(weight = "std"), 1 / c(sd(c(2, 6, 99)), sd(wide$B)))
  expect_equal(weights(weight = "mean"), 1 / c(107 / 3, 13.5))
  scaled <- modCost(model, wide, scaleVar = TRUE)
  expect_equal(scaled$var$SSR, c(2.25 / 9, 3.25 / 16))
  expect_equal(scaled$model, 2.25 / 27 + 3.25 / 64)
})

test_that("interpolation is that of approx(), whatever the model's grid", {
  set.seed(1)
  for (case in 1:60) {
    time <- c(0, switch(case %% 3 + 1, sort(runif(8)), runif(8), round(runif(8), 1)), 1)
    values <- replace(rnorm(10), if (case %% 2) 4, NA)
    at <- c(runif(6, -0.2, 1.2), time)
    expected <- approx(time, values, at, ties = mean)$y
    said <- capture_warnings(cost <- modCost(cbind(time, v = values), cbind(time = at, v = 0)))
    expect_length(said, as.integer(anyNA(expected)))
    expect_equal(cost$residuals$mod, expected[!is.na(expected)])
  }
})

test_that("observations give the same cost however they are kept", {
  expected <- modCost(model, wide)$model
  shapes <- list(wide[4:1, 3:1], rbind(NA, wide), as.matrix(wide), cbind(wide, note = NA, X = ""))
  for (obs in shapes) expect_equal(modCost(as.matrix(model), obs)$model, expected)
  shapes <- list(long[c(5, 1, 8, 3, 2, 7, 4, 6), 4:1], transform(long, name = factor(name)),
                 rbind(long, NA), cbind(site = "north", long),
                 setNames(long, c("what", names(long)[-1])))
  for (obs in shapes) expect_equal(modCost(model, obs, y = "value")$model, expected)
  expect_equal(modCost(model, long, y = 3)$model, expected)
  dated <- function(table) transform(table, time = as.Date("2020-01-01") + time)
  expect_equal(modCost(dated(model), dated(wide))$model, expected)
  expect_s3_class(modCost(dated(model), dated(wide))$residuals$x, "Date")
  skip_if_not_installed("tibble")
  expect_equal(modCost(tibble::as_tibble(model), tibble::as_tibble(wide))$model, expected)
})

test_that("costs add up, and x may be absent", {
  expect_equal(modCost(model, wide[1:2], cost = modCost(model, wide[-2])), modCost(model, wide))
  expect_equal(modCost(c(A = 1, B = 2), cbind(B = 1:2, A = 1L), x = NULL)$residuals$res, c(0.5, 0))
})

test_that("unusable input is refused by name", {
  expect_error(modCost(model, setNames(wide, c("Time", "A", "B"))), "`time`.*`Time`")
  expect_error(modCost(model, setNames(wide, c("time", "a", "B"))), "`a`.*`A`")
  expect_error(modCost(model, cbind(wide, Biomass = 1)), "`Biomass`")
  expect_error(modCost(model, transform(wide, B = factor(c("1", "2,5", 3, 4)))), "`B`.*\"2,5\"")
  expect_error(modCost(model, transform(long, sd = 0), y = "value", err = "sd"), "`err`.*`A`")
  expect_error(modCost(model, transform(long, name = NA), y = "value"), "name of its variable")
  expect_error(modCost(model, transform(wide, time = 20)), "no value of `A`")
  expect_error(modCost(model, wide[0, ]), "no observations")
  expect_error(modCost(model, wide, weight = "sd"), "`weight`")
  expect_error(modCost(model, wide, cost = 1), "`cost`")
  expect_error(modCost(1:3, wide), "`model`")
  expect_warning(modCost(model, wide, weights = "std"), "ignores")
})

test_that("the plot is one panel", {
  expect_identical(count_panels(plot(modCost(model, wide), col = 2:3, main = "Misfit")), 1)
})

test_that("a column with a class counts as its numbers", {
  model <- data.frame(time = 0:10 * 60, A = 0:10)
  fitted <- function(time, model) modCost(model, data.frame(time = time, A = 1))$residuals$mod
  minutes <- as.difftime(1:3, units = "mins")
  expect_equal(fitted(minutes, model), 1:3 / 60)
  expect_equal(fitted(minutes, transform(model, time = as.difftime(time, units = "secs"))), 1:3)

  # As in a period, the stored doubles hold only the seconds.
  withr::defer(rm("as.double.clock_time", envir = globalenv()))
  assign("as.double.clock_time", function(x, ...) 60 * attr(x, "minutes"), globalenv())
  clock_time <- function(minutes) I(structure(0 * minutes, minutes = minutes, class = "clock_time"))
  expect_equal(fitted(clock_time(1:3), model), 1:3)
  expect_equal(fitted(1:3 * 60, data.frame(time = clock_time(0:10), A = 0:10)), 1:3)
  expect_equal(modCost(model, data.frame(time = 120, A = clock_time(1)))$residuals$obs, 60)
  expect_error(fitted(clock_time(c(1, 20)), model), "values of class .* in column `time`")
})
