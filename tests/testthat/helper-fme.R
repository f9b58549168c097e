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
    ),
    sensitivities = fme_sensitivities(package, two_pools, costs$errors, start),
    random = fme_random_results(package, start, box),
    tables = fme_tables(package, wide, long)
  )
}

# A result without what ironwalk adds to it.
as_fme_made <- function(x) {
  attr(x, "run_info") <- NULL
  oldClass(x) <- grep("ironwalk", oldClass(x), invert = TRUE, value = TRUE)
  x
}

fme_sensitivities <- function(package, model, cost, start) {
  slopes <- package$sensFun(model, start, times = 1:4)
  of_cost <- package$sensFun(cost, as.list(start), varscale = 1)
  lapply(FUN = as_fme_made, list(
    slopes, of_cost, summary(slopes), summary(of_cost, vars = TRUE),
    package$sensFun(model, start, "B", 2, parscale = 3, tiny = 1e-5, times = 0:2),
    package$collin(of_cost), package$collin(cbind(1:5, c(2, 1, 4, 3, 9), 5:1, 1:5 %% 2)),
    package$collin(cbind(a = 1:3, b = 3:1, c = 1), parset = c("c", "a"))
  ))
}

fme_random_results <- function(package, start, box) {
  noisy <- function(p) c(ratio = p[["k1"]] / p[["k2"]], noise = runif(1))
  bowl <- function(p) 1 + sum((p - 0.6)^2)
  withr::local_seed(5)
  lapply(FUN = as_fme_made, list(
    package$Grid(box, 10), package$Latinhyper(box, 4),
    package$Unif(rbind(box, k3 = 1, k4 = 0:1), 3),
    package$Norm(start, diag(2) / 50 + 0.01, box, 5),
    package$modCRL(noisy, parRange = box, num = 4),
    summary(package$modCRL(noisy, start, parInput = cbind(k1 = 1:30, k2 = 2), num = 4)),
    package$pseudoOptim(bowl, start, lower = c(0, 0), upper = c(1, 2),
                        control = list(npop = 8, numiter = 60, verbose = TRUE)),
    runif(1)
  ))
}

fme_tables <- function(package, wide, long) {
  wide <- cbind(wide, site = c("n", "s"))
  wide$A[2] <- NA
  long$time <- round(long$time * 2) / 2
  weighted <- lapply(c("none", "sd", "mean"), function(weight) {
    out <- package$gaussianWeights(long, "time", "value", 0:20 / 2, 0.4, weight, "name")
    # FME has no rule for the order of the rows at one time.
    `rownames<-`(out[order(out$name, out$time, out$sd), ], NULL)
  })
  c(weighted, list(
    package$cross2long(wide, "time", c("B", "A")),
    package$cross2long(wide, "time", replicate = "site", error = TRUE, na.rm = TRUE)
  ))
}
