list2env(shim_data, environment())
many <- rep(1:40, rep(1:4, 10))[c(51:100, 1:50)]
long <- cos(1:100)

test_that("summaries of groups agree with R", {
  expect_shimmed(
    tapply(y * p, group, sum), tapply(y * p, half, mean), tapply(y * p, half, sd),
    tapply(y * p, list(u = group, v = half), sum), tapply(y * p, list(group, half), max),
    tapply(gaps * p, group, mean, na.rm = TRUE), tapply(gaps * p, half, sum, na.rm = TRUE),
    tapply(y * p, factor(half, 0:2), sum, default = 0), tapply(y * p, replace(half, 2, NA), prod),
    tapply(y, group, function(x, k) sum(x^2) * k, p[1]), unlist(tapply(y * p, group, cumsum)),
    tapply(y * p, group, sum, simplify = FALSE)[["b"]], tapply(y * p, group, mean)[group],
    tapply(y > p, group, sum) * p, tapply(y * p, c("u", "v")[half], mean, trim = 0.3),
    tapply(long * p[1], many, sum), tapply(long * p[1], many, function(x) log(sum(exp(x)))),
    rowsum(y * p, group), rowsum(grid * p, half), rowsum(y * p, group, reorder = FALSE),
    rowsum(gaps * p, letters[half], na.rm = TRUE), rowsum(long * p[1], many / 2),
    ave(y * p, group), ave(y * p), ave(y * p, group, half), ave(y * p, half, FUN = cumsum),
    ave(long * p[1], many, FUN = function(x) x - max(x)), ave(long * p[2], many, FUN = sum),
    y * p[ave(many, many, FUN = seq_along)[1:12] %% 3 + 1]
  )
  expect_all_native(tapply(y > p, group, any), rowsum(as.integer(y * p), group))
})

test_that("groups are visited in R's order", {
  counting <- function(p, grouped) {
    count <- 0
    grouped(long * p[1], many, FUN = function(x) sum(x) * (count <<- count + 1))
  }
  expect_shimmed(counting(p, tapply), counting(p, ave))
})

test_that("a program does not grow with the number of groups", {
  values <- cos(1:30000)
  plots <- rep(1:6000, rep(4:6, 2000))
  expect_all_native(
    sum(tapply(values * p, plots, sum)^2), sum(rowsum(values * p, plots)^2),
    sum(tapply(values * p, plots, max))
  )
})

test_that("empty, missing and moving groups are never wrong", {
  expect_never_wrong(
    tapply(y * p, factor(half, 0:2), mean), tapply(y, y * p > 0, sum), tapply(gaps * p, half, sum),
    ave(y * p, replace(half, 1, NA)), ave(y * p, factor(half, 0:2), FUN = max), rowsum(y > p, half),
    rowsum(y * p, replace(half, 1, NA)), ave(y * p, half, FUN = range), tapply(p, 1:2, sum),
    compared = 3
  )
})
