line <- function(p, times = c(0, 1.5)) {
  cbind(time = times, A = p[["a"]] + p[["b"]] * times, B = p[["b"]])
}
ranges <- data.frame(min = c(0, 10), max = c(1, 20), row.names = c("a", "b"))
draws <- cbind(a = 1:20, b = 20:1)

test_that("each row holds a parameter set and its outputs", {
  set.seed(1)
  runs <- sensRange(line, parInput = draws, num = 5)
  expect_named(runs, c("a", "b", "A0", "A1.5", "B0", "B1.5"))
  expect_equal(runs$a, attr(runs, "pset"))
  expect_equal(runs$A1.5, runs$a + 1.5 * runs$b)
  expect_identical(nrow(sensRange(line, parInput = as.data.frame(draws))), 20L)
})

test_that("parameters are replaced by name, and outputs chosen by name or position", {
  runs <- sensRange(line, list(b = 2, a = 0), "A", parInput = cbind(a = 1:20), times = 1:2)
  expect_equal(runs$A2, 1:20 + 4)
  expect_named(sensRange(line, parInput = draws, sensvar = 3, map = NULL), c("a", "b", "B1", "B2"))
  expect_equal(sensRange(function(p) c(s = sum(p)), parInput = draws, map = NULL)$s, rep(21, 20))
})

test_that("each distribution has its defining property", {
  set.seed(1)
  sets <- function(dist, num, ...) sensRange(line, dist = dist, num = num, ...)[c("a", "b")]
  expect_equal(sets("grid", 10, parRange = ranges), expand.grid(a = 0:2 / 2, b = 2:4 * 5),
               ignore_attr = TRUE)
  expect_setequal(floor(sets("latin", 10, parRange = ranges)$b), 10:19)
  expect_mean(sets("unif", 1000, parRange = ranges)$b, 15)
  covariance <- matrix(c(1, 1.5, 1.5, 4), 2)
  normal <- sets("norm", 2000, parMean = c(a = 0, b = 15), parCovar = covariance)
  expect_mean(normal$a * (normal$b - 15), 1.5)
  cut <- sets("norm", 99, parMean = c(a = 0, b = 15), parCovar = covariance,
              parRange = ranges[2:1, ])
  expect_equal(range(cut$a), c(0, 1))
})

test_that("the summary has a row for each variable and time", {
  table <- summary(sensRange(line, parInput = draws))
  values <- 1:20 + 1.5 * 20:1
  expect_equal(unlist(table["A1.5", ], use.names = FALSE), c(
    1.5, mean(values), sd(values), range(values), quantile(values, c(1, 5, 10, 15, 19) / 20)
  ), ignore_attr = TRUE)
})

test_that("the plots show the chosen or the observed variables", {
  runs <- sensRange(line, parInput = draws)
  wide <- data.frame(A = c(3, 50), time = 0:1)
  long <- data.frame(name = "B", time = 1, value = 3)
  expect_identical(count_panels(plot(runs, xyswap = TRUE, col = 1:3)), 2)
  expect_identical(count_panels(plot(summary(runs), which = "B", legpos = NULL)), 1)
  expect_identical(count_panels(plot(summary(runs), obs = list(wide, long), quant = TRUE,
                                     obspar = list(col = 1:2), ylim = list(0:1, NULL))), 2)
  withr::local_pdf(NULL)
  plot(summary(runs), obs = wide)
  expect_gt(par("usr")[4], 50)
  expect_error(plot(summary(runs), obs = cbind(time = 1, C = 1)), "`obs`")
})

test_that("bad input is refused by name", {
  expect_error(sensRange(line), "parRange")
  expect_error(sensRange(line, parRange = ranges[2:1]), "parRange")
  expect_error(sensRange(line, parRange = ranges, dist = "beta"), "`dist`")
  expect_error(sensRange(line, c(a = 1), parRange = ranges), "`b`")
  expect_error(sensRange(line, parInput = draws, sensvar = "C"), "`sensvar`.*C")
  expect_error(sensRange(line, dist = "norm", parMean = c(a = 1, b = 1), parCovar = 1), "parCovar")
  expect_error(sensRange(function(p) line(p, 0:p[[1]]), parInput = draws), "2 rows.*a = 2")
  expect_error(sensRange(line, parRange = ranges, num = 1e12), "`num`")
})

test_that("rows have names only if those of `parInput` have", {
  row_names <- function(sets) rownames(as.matrix(sensRange(identity, parInput = sets, map = NULL)))
  expect_null(row_names(cbind(a = 1:3)))
  expect_identical(row_names(cbind(a = c(x = 1, x = 2, y = 3))), c("x", "x.1", "y"))
  expect_identical(row_names(data.frame(a = 1:3)), c("1", "2", "3"))
})

test_that("rows reach their columns whatever the size of a block", {
  for (block in c(1, 6, 10, 21, 100)) {
    columns <- gather_columns(7, 3, function(i) i * c(1, 10, 100), block)
    expect_identical(columns, list(1:7 * 1, 1:7 * 10, 1:7 * 100))
  }
})
