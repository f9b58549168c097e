recorded <- readRDS(test_path("fixtures", "fme.rds"))
ours <- fme_cases(asNamespace("ironwalk"))

test_that("costs are FME's, to the last bit where exp() and long double are as when recorded", {
  expect_equal(ours$costs, recorded$costs, tolerance = 1e-14)
  weighted <- modCost(cbind(time = 1:2, y = c(5, 10)), cbind(time = 1:2, y = 0, sd = 3), err = "sd")
  expect_identical(weighted$residuals$res, c(5, 10) / 3)
  skip_if_not(identical(.Machine$longdouble.digits, 64L))
  set.seed(1)
  for (case in 1:20) {
    seen <- data.frame(time = 1:30, y = rnorm(30, 5))
    model <- data.frame(time = 1:30, y = rnorm(30, 5))
    cost <- modCost(model, seen, weight = "std", scaleVar = TRUE)
    expect_identical(cost$residuals$res, (model$y - seen$y) / sd(seen$y))
    expect_identical(cost$var$SSR, sum((cost$residuals$res * (1 / 30))^2))
  }
})

test_that("fits end where FME's do, by every optimiser", {
  expect_equal(ours$fits, recorded$fits, tolerance = 1e-7)
  expect_equal(ours$bounded, recorded$bounded, tolerance = 1e-6)
})

test_that("sensRange() draws FME's sets and gives its columns", {
  expect_equal(ours$ranges, recorded$ranges, tolerance = 1e-12)
})

test_that("slopes, their summaries and their collinearities are FME's", {
  expect_equal(ours$sensitivities, recorded$sensitivities, tolerance = 1e-6)
})

test_that("designs, Monte Carlo runs and the random search are FME's for a seed", {
  expect_equal(ours$random, recorded$random, tolerance = 1e-12)
})

test_that("long tables are FME's", {
  expect_equal(ours$tables, recorded$tables, tolerance = 1e-12)
})
