test_that("the links and deviances of families agree with R", {
  counts <- c(0, 0.5, 1)
  links <- lapply(c("logit", "probit", "cloglog", "cauchit"), binomial)
  for (family in c(links, list(poisson()))) {
    expect_shimmed(
      family$linkinv(c(a = p)), family$mu.eta(p), family$linkfun(plogis(p)),
      family$dev.resids(counts, plogis(p), 1:3), family$linkinv(outer(p, 1:2))
    )
  }
  logistic <- binomial()
  expect_all_native(log(logistic$linkinv(p * 20)), log(logistic$mu.eta(p * 20)))
})

test_that("a spline through constants may be read at the parameters", {
  knots <- c(0, 0.7, 2, 2.5, 4, 6)
  for (method in c("fmm", "natural", "periodic")) {
    made_before <- splinefun(knots, c(1, 2, 0, 3, 4, 1), method)
    expect_shimmed(made_before(4 * p), made_before(p, deriv = 1))
  }
  expect_shimmed(splinefun(knots, sin(knots))(p))
})

test_that("a family may be made inside the density", {
  expect_shimmed(binomial()$linkinv(p), binomial("cloglog")$linkinv(p), poisson()$linkinv(p))
})
