# Calls on which FME 1.3.6 is right. fixtures/fme.rds holds what it returned for each.
# `package` is the namespace of FME or of ironwalk.
fme_cases <- function(package) {
  two_pools <- function(p, times = 0:20 / 2) {
    a <- 10 * exp(-p[["k1"]] * times)
    b <- 10 * p[["k1"]] * (exp(-p[["k1"]] * times) - exp(-p[["k2"]] * times))
    cbind(time = times, A = a, B = b / (p[["k2"]] - p[["k1"]]))
  }
  wide <- data.frame(time = c(0.7, 1.3, 2.25, 4, 6.1, 9), A = c(6.3, 4.1, 2.2, 0.5, 0.2, 0.05),
                     B = c(3.3, 5.2, 5.9, 5.2, 3.4, 2.1))
  long <- data.frame(name = rep(c("A", "B"), each = 6), time = wide$time,
                     value = c(wide$A, wide$B), sd = 3:14 / 30)
  start <- c(k1 = 0.5, k2 = 0.3)
  box <- data.frame(min = c(0.4, 0.1), max = c(0.9, 0.3), row.names = names(start))
  costs <- list(
    plain = function(p) package$modCost(two_pools(p), wide),
    errors = function(p) package$modCost(two_pools(p), long, y = "value", err = "sd"),
    std = function(p) package$modCost(two_pools(p), wide, weight = "std"),
    scaled = function(p) package$modCost(two_pools(p), wide, weight = "mean", scaleVar = TRUE)
  )
  fit <- function(...) {
    out <- package$modFit(p = start, ...)
    unclass(out)[c("par", "ssr", "ms", "df.residual")]
  }
  range <- function(...) {
    out <- withr::with_seed(3, package$sensRange(two_pools, start, ..., num = 9, times = 0:2))
    as.matrix(as.data.frame(unclass(out)))
  }
  methods <- c("Marq", "Port", "Newton", "Nelder-Mead", "BFGS", "L-BFGS-B", "bobyqa")
  list(
    costs = lapply(costs, function(cost) {
      out <- cost(start)
      list(out$model, out$var$SSR, out$residuals$res, out$residuals$weight)
    }),
    fits = lapply(costs, fit),
    bounded = sapply(methods, simplify = FALSE, function(method) {
      fit(costs$errors, method = method, lower = 0.01, upper = 2)
    }),
    ranges = list(
      unif = range(parRange = box), latin = range(parRange = box, dist = "latin"),
      grid = range(parRange = box, dist = "grid", sensvar = "B"),
      input = range(parInput = cbind(k1 = 21:40 / 40, k2 = 1:20 / 50))
    )
  )
}
