ranges <- data.frame(min = c(0, 10), max = c(1, 20), row.names = c("a", "b"))

test_that("the designs fill their ranges", {
  set.seed(1)
  expect_equal(Grid(ranges, 5), cbind(a = c(0, 1, 0, 1), b = c(10, 10, 20, 20)))
  expect_setequal(floor(Latinhyper(ranges, 10)[, "b"]), 10:19)
  expect_mean(Unif(ranges, 1000)[, "b"], 15)
  sets <- Norm(c(u = 1, v = 2), matrix(c(1, 0.8, 0.8, 1), 2), num = 2000)
  expect_mean((sets[, "u"] - 1) * (sets[, "v"] - 2), 0.8)
  expect_equal(Norm(c(b = 99, a = -99), diag(2), ranges, 1), cbind(b = 20, a = 0))
  expect_equal(Grid(cbind(ranges, unit = "m"), 4), Grid(ranges, 4))
})

test_that("bad input is named", {
  expect_error(Unif(ranges[2:1], 3), "`parRange`")
  expect_error(Unif(cbind(start = 0, ranges), 3), "`parRange`")
  expect_error(Grid(NULL, 3), "`parRange`")
  expect_error(Latinhyper(rbind(c(0, Inf)), 3), "`parRange`")
  expect_error(Unif(ranges, 0), "`num`")
  expect_error(Unif(ranges, 1e13), "`num`")
  expect_error(Norm(1:2, matrix(1, 2, 2), num = 3), "`parCovar`")
})
