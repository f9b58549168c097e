wide <- data.frame(time = 1:2, A = c(NA, 3), B = c(5, 6), C = c(7, 8))
long <- data.frame(name = c("b", "a", "a"), site = c(1, 2, 1), x = c(2, 1, 3), y = c(4, 10, 30))

test_that("columns are chosen as in subset()", {
  chosen <- function(...) levels(cross2long(wide, time, ...)$name)
  wanted <- c("C", "A")
  expect_identical(chosen(A:C), c("A", "B", "C"))
  expect_identical(chosen(-B), c("A", "C"))
  expect_identical(chosen(c(A, -B)), "A")
  expect_identical(levels(cross2long(as.matrix(wide), 1, wanted)$name), c("A", "C"))
  twice <- setNames(wide, c("time", "A", "B", "B"))
  expect_identical(cross2long(twice, time, B)$y, c(5, 6, 7, 8))
})

test_that("a long table costs what the wide one does", {
  model <- cbind(time = 0:3, x = 0:3, A = 1, B = 2, C = 0:3)
  stacked <- cross2long(wide, time, error = TRUE)
  expect_equal(modCost(model, stacked, "x", "y", "err")$model, modCost(model, wide)$model)
})

test_that("each observation's weights are normal, and sum to 1", {
  out <- gaussianWeights(long, xmodel = 0:40 / 8, spread = 0.25, aggregation = name)
  expect_equal(c(tapply(1 / out$err, out$y, sum)), c(`4` = 1, `10` = 1, `30` = 1))
  one <- out[out$y == 4, ]
  expect_equal(one$x, 10:22 / 8)
  expect_equal(1 / one$err, proportions(dnorm(one$x, 2, 0.25)))
})

test_that("groups have their own scale, and sort the rows", {
  weigh <- function(...) gaussianWeights(long, xmodel = 1:3, spread = 0.1, weight = "mean", ...)
  expect_equal(weigh(aggregation = name)$err, c(20, 20, 4))
  expect_equal(weigh(aggregation = c(name, site))$err, c(30, 10, 4))
  expect_equal(weigh(aggregation = name, ordering = site)$y, c(30, 10, 4))
})

test_that("what is left out is reported, and bad input is named", {
  expect_warning(gaussianWeights(long, xmodel = 1:2, spread = 0.1), "1 observation")
  expect_warning(gaussianWeights(long, spread = 0.1), "`xmodel`")
  expect_warning(cross2long(cbind(wide, zone = factor("n")), time), "zone")
  expect_error(gaussianWeights(long, xmodel = 99, spread = 1), "`xmodel`")
  expect_error(gaussianWeights(long, xmodel = 1:3, spread = 0), "`spread`")
  expect_error(gaussianWeights(long, depth, xmodel = 1:3, spread = 1), "`x`.*depth")
  expect_error(gaussianWeights(long, y = name, xmodel = 1:3, spread = 1), "`name`")
  expect_error(gaussianWeights(cbind(long, err = 1), xmodel = 1:3, spread = 1), "`err`")
  expect_error(cross2long(1:3, time), "`data`")
  expect_error(cross2long(wide), "`x`")
  expect_error(cross2long(wide, c(time, A)), "`x`")
  expect_error(cross2long(wide, time, "E"), "`select`")
})
