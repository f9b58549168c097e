fit <- short_run(function(p) sum(dgamma(p, 1.5, log = TRUE)), c(a = 1, b = 1), lower = 0)

test_that("confint() gives the posterior's quantiles", {
  expect_equal(confint(fit, level = 0.9), t(apply(as.matrix(fit), 2, quantile, c(0.05, 0.95))),
               ignore_attr = TRUE)
  expect_identical(dimnames(confint(fit, "b")), list("b", c("2.5 %", "97.5 %")))
  expect_equal(c(confint(derive(fit, function(p) -p[[1]]))), -rev(confint(fit, 1)))
  expect_error(confint(fit, "c"), "`parm`")
  expect_error(confint(fit, level = 95), "`level`")
})

test_that("posterior's diagnostics give a value for each parameter", {
  skip_if_not_installed("posterior")
  for (name in posterior_generics) {
    generic <- getExportedValue("posterior", name)
    expect_equal(c(utils::tail(t(t(c(generic(fit)))), length(generic(fit)) / 2)),
                 unname(generic(as.array(fit)[, , "b"])))
  }
  expect_named(posterior::rhat(fit), c("a", "b"))
})

test_that("a generic that does not apply says what to call", {
  for (name in names(what_to_call)) expect_error(get(name)(fit), what_to_call[[name]], fixed = TRUE)
  expect_error(confint(metrop(function(x) -x^2, 0, 10)), "batch means")
})
