# A result as MHadaptive saves it.
saved <- function(trace, par_names) {
  fields <- list(trace = trace, prop_sigma = 1, par_names = par_names, DIC = 1, acceptance_rate = 1)
  structure(fields, class = "MHposterior")
}
two <- saved(cbind(0:100, 2 * 0:100), c("a", "b"))
one <- saved(0:100, "a")

test_that("BCI() gives quantiles and means in MHadaptive's shapes", {
  expect_equal(BCI(two), rbind(a = c(`0.025` = 2.5, `0.975` = 97.5, post_mean = 50),
                               b = c(5, 195, 100)))
  expect_equal(BCI(two, 0.1), rbind(a = c(`0.1` = 10, post_mean = 50), b = c(20, 100)))
  expect_equal(BCI(one), cbind(bci = c(`2.5%` = 2.5, `97.5%` = 97.5), post_mean = 50))
})

test_that("mcmc_thin() keeps the first state and the shape", {
  expect_identical(mcmc_thin(one, 40), saved(c(0L, 40L, 80L), "a"))
  expect_identical(mcmc_thin(two, 500)$trace, cbind(0, 0))
})

test_that("plots are paged, for one parameter and for many", {
  expect_identical(count_pages(plotMH(two)), 2L)
  expect_identical(count_pages(plotMH(two, correlogram = FALSE)), 1L)
  expect_identical(count_pages(plotMH(one)), 1L)
  many <- saved(matrix(sin(1:220), 10), NULL)
  expect_identical(count_pages(plotMH(many)), 7L)
})

test_that("the methods work on a result, thinned or saved", {
  fit <- mcmc_thin(Metro_Hastings(gauss, c(u = 1, v = 1), iterations = 1099, quiet = TRUE))
  expect_output(print(fit), "20 draws.*Corrected: `DIC`")
  expect_identical(rownames(summary(fit)), c("u", "v"))
  expect_identical(count_pages(plot(fit, which = "v", col = 2)), 1L)
  expect_identical(varnames(as.mcmc(two)), c("a", "b"))
  skip_if_not_installed("posterior")
  expect_identical(posterior::variables(posterior::as_draws_df(fit)), c("u", "v"))
})

test_that("bad arguments are refused by name", {
  expect_error(BCI(1:3), "`mcmc_object`")
  expect_error(BCI(two, 95), "`interval`")
  expect_error(mcmc_thin(two, 0), "`thin`")
  expect_error(plotMH(two, "no"), "`correlogram`")
})
