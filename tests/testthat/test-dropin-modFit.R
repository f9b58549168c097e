x <- 1:5
y <- c(2.1, 3.4, 6.5, 10, 17.2)
misfit <- function(p, seen = y) seen - p[["a"]] * exp(p[["b"]] * x)
slopes <- function(p, ...) -exp(p[["b"]] * x) * cbind(1, p[["a"]] * x)
start <- c(a = 1, b = 0.4)
reference <- nls(y ~ a * exp(b * x), start = start)

test_that("the fit and its summary are those of nls()", {
  for (fit in list(modFit(misfit, start), modFit(misfit, start, lower = 0, upper = c(3, NA)))) {
    expect_equal(coef(fit), coef(reference), tolerance = 1e-5)
    expect_equal(deviance(fit), deviance(reference))
    expect_equal(df.residual(fit), 3)
    expect_equal(residuals(fit), misfit(fit$par))
    expect_equal(summary(fit)$par, coef(summary(reference)), tolerance = 1e-4)
    expect_equal(summary(fit)$cov.scaled, vcov(reference), tolerance = 1e-4)
  }
  expect_identical(start, c(a = 1, b = 0.4))
})

test_that("every method finds the optimum, with and without a Jacobian", {
  for (method in setdiff(eval(formals(modFit)$method), "SANN")) {
    for (jac in list(NULL, slopes)) {
      set.seed(1)
      fit <- modFit(misfit, start, seen = y, lower = 0, upper = 2.5, method = method, jac = jac,
                    control = if (method == "CG") list(maxit = 1000, type = 2) else list())
      expect_equal(fit$par, coef(reference), tolerance = 0.02, label = method)
      expect_equal(fit$hessian, 2 * crossprod(slopes(fit$par)), tolerance = 0.01,
                   ignore_attr = TRUE)
    }
  }
  expect_lt(modFit(misfit, start, method = "SANN", control = list(maxit = 2000))$ssr, 1)
})

test_that("bounds are never crossed, and a start on one moves", {
  guarded <- function(p) if (p[["a"]] < 1 || p[["a"]] > 1.2) stop("outside") else misfit(p)
  for (method in c("Marq", "Port", "Nelder-Mead", "bobyqa")) {
    fit <- modFit(guarded, start, lower = c(1, 0), upper = c(1.2, 1), method = method,
                  control = if (method == "bobyqa") list(rhobeg = 0.05) else list())
    expect_equal(fit$par[["a"]], 1.2, tolerance = 1e-3, label = method)
  }
  expect_equal(modFit(misfit, start, lower = c(1, 0))$par, coef(reference), tolerance = 1e-5)
  expect_equal(modFit(misfit, start, upper = c(2, 1e3))$par, coef(reference), tolerance = 1e-5)
})

test_that("a modCost gives mean squares for each variable", {
  cost <- function(p) {
    modCost(cbind(time = x, A = y - misfit(p), B = p[["a"]] * x),
            data.frame(time = x, A = y, B = c(NA, 2, 4, 4, 7)), weight = "mean")
  }
  fit <- modFit(cost, start, method = "BFGS")
  best <- cost(fit$par)$var
  expect_equal(fit$var_ms_unweighted, c(A = 1 / 5, B = 1 / 4) * best$SSR.unweighted)
  expect_named(residuals(fit), rep(c("A", "B"), 5:4))
  expect_identical(count_panels(plot(fit)), 2)
  expect_identical(count_panels(plot(modFit(cost, start))), 3)
})

test_that("parameters of very different sizes get standard errors; redundant ones a warning", {
  size <- c(1e-10, 1e8)
  fit <- modFit(function(p) misfit(p / size), start * size, lower = 0)
  expect_equal(summary(fit)$par[, 2] / size, sqrt(diag(vcov(reference))), tolerance = 1e-3)
  expect_warning(fit <- modFit(misfit, c(start, c = 1)), "`c` has no effect")
  expect_warning(table <- summary(fit), "singular.*`c`")
  expect_output(print(table), "Residual standard error")
})

test_that("print tells of a search that did not converge", {
  expect_warning(fit <- modFit(misfit, start, method = "CG"), "did not converge")
  expect_output(print(fit), "did not converge")
  expect_output(print(summary(modFit(misfit, start))), "Std. Error.*correlation")
})

test_that("bad input is refused by name", {
  expect_error(modFit(function(p) sum(misfit(p)^2), start), "not one number")
  expect_error(modFit(function(p) c(NA, 1), start), "finite.*a = 1")
  expect_error(modFit(function(p) "a", start), "`f`")
  expect_error(modFit(function(p) if (p[[1]] == 1) 1:3 else 1:5, start), "5 residuals after 3")
  expect_error(modFit(misfit, start, lower = 2), "`lower`")
  expect_error(modFit(misfit, start, method = "Simplex"), "`method`")
  expect_error(modFit(misfit, start, jac = function(p) diag(2)), "`jac`.*5 x 2")
  expect_error(modFit(misfit, start, method = "Pseudo", lower = 0), "`upper`")
  expect_error(modFit(misfit, start, method = "Pseudo", lower = 0, upper = 2,
                      control = list(pop = 9)), "`pop`")
  expect_error(summary(modFit(misfit, start, method = "Port", hessian = FALSE)), "Hessian")
})

test_that("bounds may be lists, `control` a vector or NULL, and the start zero", {
  misfit <- function(p) c(p - 2, sum(p) - 2.5)
  expect_equal(modFit(misfit, c(0, 0), control = NULL)$par, c(1.5, 1.5))
  expect_equal(modFit(misfit, c(0, 0), control = c(maxiter = 9))$par, c(1.5, 1.5))
  expect_equal(modFit(misfit, c(0, 0), upper = list(1, 1), method = "Port")$par, c(1, 1))
  expect_equal(modFit(misfit, c(0, 0), method = "bobyqa")$par, c(1.5, 1.5), tolerance = 1e-5)
  expect_error(modFit("misfit", 0), "`f` must be a function")
})

test_that("a fit inside a fit is right, or is refused", {
  nested <- function(outer, inner) {
    seven <- function() modFit(function(q) c(q - 7, 0), c(1, 2, 3), method = inner)$par[1]
    modFit(function(p) c(p - seven(), 0), c(6, 6), method = outer)$par
  }
  for (method in unnestable_methods) {
    expect_error(nested(method, method), "inside another", class = "ironwalk_error")
    expect_equal(nested("Port", method), c(7, 7), tolerance = 1e-4)
    expect_equal(nested(method, "Port"), c(7, 7), tolerance = 1e-4)
  }
  expect_equal(nested("Port", "Port"), c(7, 7), tolerance = 1e-4)
})
