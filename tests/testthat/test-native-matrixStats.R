list2env(shim_data, environment())

test_that("every summary of rows and columns agrees with matrixStats", {
  skip_if_not_installed("matrixStats")
  for (name in grep("::(row|col)", names(matrixStats_shims), value = TRUE)) {
    summary <- eval(str2lang(name))
    expect_shimmed(summary(unname(grid) * p), summary(grid * p, 2:5, -1))
    expect_never_wrong(
      summary(matrix(gaps * p, 4)), summary(matrix(gaps * p, 4), na.rm = TRUE), summary(diag(p)),
      summary(log(diag(p^2))), summary(p), summary(rbind(p)),
      compared = 1
    )
  }
})

test_that("log-sum-exp and the summaries of a vector agree with matrixStats", {
  skip_if_not_installed("matrixStats")
  expect_shimmed(
    matrixStats::logSumExp(p), matrixStats::logSumExp(c(p * 900, -Inf)),
    matrixStats::logSumExp(gaps * p, na.rm = TRUE), matrixStats::logSumExp(grid * p, 2:5),
    matrixStats::rowLogSumExps(grid * p - 1e4), matrixStats::sum2(gaps * p, na.rm = TRUE),
    matrixStats::mean2(p), matrixStats::weightedMean(y, exp(y * p)), matrixStats::product(y * p),
    matrixStats::anyMissing(gaps * p) * p, matrixStats::weightedVar(y * p, 1:12)
  )
  expect_all_native(matrixStats::logSumExp(p - Inf), matrixStats::colLogSumExps(cbind(p, -Inf)))
})
