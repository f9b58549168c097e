list2env(shim_data, environment())

test_that("quantiles and trimmed means agree with R", {
  for (type in 4:9) expect_shimmed(quantile(y * p, c(0, 0.03, 0.5, 0.8, 1), type = type))
  expect_shimmed(
    quantile(y * p), quantile(gaps * p, 0.3, na.rm = TRUE, names = FALSE), quantile(y, plogis(p)),
    IQR(y * p), mad(y * p), mean(y * p, trim = 0.2), mean(gaps * p, 0.1, na.rm = TRUE),
    sort.int(p, decreasing = TRUE), sort(p, index.return = TRUE)$x, y[order(half, y * p)] * p
  )
})

test_that("ranks, orders and look-ups agree with R, with ties too", {
  for (ties in c("average", "first", "last", "max", "min")) {
    expect_all_native(rank(round(y * p), ties.method = ties))
  }
  expect_all_native(
    rank(c(a = p[1], b = 0)), order(group, round(y * p), -y), order(half, y * p, decreasing = TRUE),
    sort(y * p, index.return = TRUE)$ix, is.unsorted(p), is.unsorted(round(p[-2]), strictly = TRUE),
    is.unsorted(p[1]), max.col(round(grid * p), "first"), max.col(round(grid * p), "last"),
    match(round(p), c(2, 1, -1, 1, 2), 0), match(1:3, round(y * p), 0L), is.element(round(p), 1:2),
    unique(round(y * p)), duplicated(round(y * p)), anyDuplicated(round(p / 2)),
    tabulate(round(y * p), 3), tabulate(ceiling(p^2)), cor(y * p, y, method = "spearman"),
    cor(grid * p, method = "spearman")
  )
})

test_that("bins agree with R, on their edges too", {
  for (left in c(FALSE, TRUE)) {
    for (closed in c(FALSE, TRUE)) {
      expect_all_native(
        findInterval(round(y * p), -1:2, closed, left.open = left),
        findInterval(round(y * p), -1:2, closed, TRUE, left),
        is.na(cut(round(y * p), -1:2, FALSE, closed, left)),
        cut(pmin(pmax(round(y * p), -1), 2), -1:2, FALSE, TRUE, left)
      )
    }
  }
  expect_all_native(
    y[cut(p, c(-Inf, 0, 1, Inf))], as.integer(cut(p, c(9, 0, -9), c("low", "high"))),
    cut(y, c(-Inf, p, Inf), labels = FALSE), .bincode(p, c(-9, 0, 9))
  )
})

test_that("what is missing or unusual is never wrong", {
  expect_never_wrong(
    rank(gaps * p), quantile(gaps * p), quantile(y, p), quantile(y * p, type = 1), cut(p, 3, FALSE),
    order(gaps * p, y), is.unsorted(gaps * p), match(gaps * p, NA), cut(y, round(p), FALSE),
    sort(gaps * p, FALSE, TRUE), sort.int(y * p, 2), mean(y * p, 0.7), max.col(grid * p),
    match(round(p), 1:2), unique(round(grid * p)), cut(p, -1:1, FALSE), tabulate(p),
    compared = 4
  )
})
