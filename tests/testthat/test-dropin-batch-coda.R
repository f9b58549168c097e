test_that("coda's methods work on the batch means of every kind of result", {
  withr::local_seed(1)
  tempered <- function(s) gauss(s[-1]) / s[1]
  results <- list(
    metrop(gauss, c(a = 0, b = 0), 300, nspac = 2), morph.metrop(gauss, c(0, 0), 300),
    temper(tempered, c(1, 0, 0), !diag(2), 300),
    temper(tempered, diag(2), !diag(2), 300, parallel = TRUE)
  )
  uses <- alist(
    head(x), tail(x, 2), window(x, start = 100, thin = 4), x[, 1], x[2:3, ], x[1, 2, drop = FALSE],
    as.data.frame(x), data.frame(x), as.mcmc.list(x), autocorr.diag(x, lags = 1:2), batchSE(x, 50),
    HPDinterval(x), rejectionRate(x), as.ts(x), start(x), thin(x), acfplot(x)$panel.args
  )
  for (out in results) {
    for (use in uses) {
      # As a user would call it, from outside the namespace.
      expect_equal(eval(use, list(x = out), globalenv()), eval(use, list(x = as.mcmc(out))),
                   label = deparse(use))
    }
    expect_identical(out[c("nbatch", "blen")], list(nbatch = 300, blen = 1))
  }
})
