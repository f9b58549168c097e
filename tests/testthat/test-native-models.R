list2env(shim_data, environment())
plots <- data.frame(y, x = 1:12 / 4, count = c(0, 1, 3), group, row.names = LETTERS[1:12])
profile <- function(p) lm(y ~ exp(-p[1] * x) + group, plots)

test_that("lm() translates on variables that depend on the parameters", {
  expect_shimmed(
    coef(profile(p)), resid(profile(p)), fitted(profile(p)), c(logLik(profile(p))), AIC(profile(p)),
    deviance(profile(p)), sigma(profile(p)), vcov(profile(p)), summary(profile(p))$r.squared,
    resid(lm(I(y - p[1] * count) ~ x * group, plots)), unname(resid(lm(y ~ 0 + sin(grid * p)))),
    fitted(lm(y ~ x + offset(p[2] * count), plots, weights = x^p[1])), coef(lm(y * p ~ 1)),
    coef(lm(y ~ splines::ns(x, knots = 1 + plogis(p[1])), plots)), profile(p)$df.residual + p
  )
  expect_not_native(function(p) coef(lm(y * p ~ x, plots, subset = x > 1)), "option")
})

test_that("predict() translates on new data and on coefficients that depend on the parameters", {
  line <- lm(y ~ poly(x, 2) + group + offset(x), plots)
  counts <- glm(count ~ x, poisson, plots)
  smooth <- smooth.spline(plots$x, y, df = 5)
  expect_shimmed(
    predict(line, data.frame(x = p, group = "c")), predict(profile(p)),
    predict(profile(p), data.frame(x = 1:2, group = c("c", "a"))),
    predict(counts, data.frame(x = p)), predict(counts, data.frame(x = p), type = "response"),
    predict(smooth, p * 2)$y,
    {
      line$coefficients[1:3] <- p
      counts$coefficients <- p[1:2]
      predict(line) + predict(counts, plots, "response")
    }
  )
  expect_not_native(function(p) predict(counts, data.frame(x = p), se.fit = TRUE)$fit, "native")
})

test_that("unusual fits are never wrong", {
  unused <- factor(group, c("none", levels(group)))
  expect_never_wrong(
    coef(lm(y ~ I(p[1] * half) + half)), coef(lm(gaps * p ~ y)), coef(lm(y * p ~ unused)),
    predict(lm(y * p ~ scale(x), plots), data.frame(x = 1:2)), coef(lm(grid * p ~ y)),
    predict(lm(y * p ~ I(x - mean(x)), plots), data.frame(x = 1:2)), length(profile(p)),
    predict(lm(y ~ x, plots, offset = count), data.frame(x = p, count = 1)),
    predict(lm(gaps ~ x, plots), data.frame(x = c(p, NA))), coef(lm(y ~ half, weights = y * p)),
    predict(profile(p), data.frame(x = 1, group = "new")), coef(lm(y ~ group:sin(grid * p))),
    coef(lm(y ~ (y * p[1] > 1))), coef(lm(y * p ~ y * p)), resid(lm(I(y * p) ~ half + I(y * p))),
    compared = 2
  )
})
