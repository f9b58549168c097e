# Every place where a drop-in calls a user's function, for test-faults.R.

# A function that hands its argument back, and first runs `fault` if its last value is above 0.5.
# Every case starts below that, and gets above it.
tripping <- function(fault) {
  eval(bquote(function(x) {
    if (x[length(x)] > 0.5) .(fault)
    x
  }), baseenv())
}

# A case passes one function's argument through `trip`. It runs for about `n` evaluations, and
# returns its `values` and the `backend` of its density.
fault_cases <- function() {
  start <- c(a = 0, b = 0)
  bell <- function(x) -sum(x^2) / 2
  ladder <- !diag(2)
  result <- function(out, values) list(values = values, backend = run_info(out)$backend)
  batches <- function(out) result(out, out$batch)
  chain <- function(f, n, ...) {
    out <- modMCMC(f, start, ..., niter = n, verbose = FALSE)
    result(out, out$pars)
  }
  from_hessian <- function(f, n, ...) {
    utils::capture.output(out <- MCMCmetrop1R(f, start, burnin = 0, mcmc = n, ...))
    result(out, c(out))
  }
  adapting <- function(f, n, ...) {
    out <- Metro_Hastings(f, start, ..., iterations = n, burn_in = 0, quiet = TRUE)
    result(out, out$trace)
  }
  growth <- function(trip, rate, n, ...) {
    ode(c(y = 0), seq(0, 1, length.out = min(n, 5)), function(t, y, p) list(p - trip(y)), rate, ...)
  }
  misfit <- function(p) c(p - 1, sum(p) - 2.5)
  fit <- function(...) list(values = modFit(p = start, ...)$par)
  sets <- cbind(a = 1:3, b = 0:2)

  cases <- list(
    "metrop: density" = function(trip, n) batches(metrop(function(x) bell(trip(x)), start, n)),
    "metrop: outfun" = function(trip, n) batches(metrop(bell, start, n, outfun = trip)),
    "morph.metrop: density" = function(trip, n) {
      batches(morph.metrop(function(x) bell(trip(x)), start, n, morph = morph(b = 1)))
    },
    "morph.metrop: outfun" = function(trip, n) {
      batches(morph.metrop(bell, start, n, outfun = trip, morph = morph(b = 1)))
    },
    "serial temper: density" = function(trip, n) {
      batches(temper(function(s) bell(trip(s[-1])) / s[1], c(1, start), ladder, n))
    },
    "serial temper: outfun" = function(trip, n) {
      batches(temper(function(s) bell(s[-1]) / s[1], c(1, start), ladder, n, outfun = trip))
    },
    "parallel temper: density" = function(trip, n) {
      batches(temper(function(s) bell(trip(s[-1])) / s[1], 0 * ladder, ladder, n, parallel = TRUE))
    },
    "parallel temper: outfun" = function(trip, n) {
      batches(temper(function(s) bell(s[-1]) / s[1], 0 * ladder, ladder, n, outfun = trip,
                     parallel = TRUE))
    },
    "modMCMC: likelihood" = function(trip, n) chain(function(p) sum(trip(p)^2), n, jump = 1),
    "modMCMC: residuals, with later tries" = function(trip, n) {
      chain(function(p) misfit(trip(p)), n, jump = 3, var0 = 1, n0 = 5, ntrydr = 3, updatecov = 50)
    },
    "modMCMC: prior" = function(trip, n) {
      chain(function(p) sum(p^2), n, jump = 1, prior = function(p) sum(trip(p)^2))
    },
    "modMCMC: jump" = function(trip, n) {
      chain(function(p) sum(p^2), n, jump = function(p) trip(p) + stats::rnorm(2))
    },
    "MCMCmetrop1R: density" = function(trip, n) {
      from_hessian(function(x) bell(trip(x)), n, V = diag(2))
    },
    "MCMCmetrop1R: density, from the search on" = function(trip, n) {
      from_hessian(function(x) bell(trip(x) - 1), n)
    },
    "Metro_Hastings: density" = function(trip, n) {
      adapting(function(x) bell(trip(x)), n, prop_sigma = diag(2))
    },
    "Metro_Hastings: density, from the search on" = function(trip, n) {
      adapting(function(x) bell(trip(x) - 1), n)
    },
    "sensRange: func" = function(trip, n) {
      list(values = c(sensRange(function(p) trip(p), parInput = sets, map = NULL)))
    },
    "sensRange: derivatives" = function(trip, n) {
      list(values = c(sensRange(function(p) growth(trip, p[["b"]], n), parInput = sets)))
    },
    "modFit: derivatives" = function(trip, n) {
      fit(function(p) c(growth(trip, p[["b"]], n)[, "y"] - 1, p[["a"]]))
    },
    "modMCMC: derivatives" = function(trip, n) {
      list(values = chain(function(p) sum(growth(trip, p[["b"]], n)[, "y"]^2, p^2), 20, jump = 1))
    }
  )
  for_each <- function(label, methods, run) {
    case_of <- function(method) function(trip, n) run(trip, n, method)
    stats::setNames(lapply(methods, case_of), sprintf(label, methods))
  }
  solvers <- c("lsoda", "vode", "radau", "ode45")
  optimisers <- c("Marq", "Port", "Newton", "BFGS", "L-BFGS-B", "SANN", "Pseudo", "bobyqa")
  c(
    cases,
    for_each("ode, %s: derivatives", solvers, function(trip, n, method) {
      out <- growth(trip, 2, n, method = method)
      result(out, out[, "y"])
    }),
    for_each("modFit, %s: f", optimisers, function(trip, n, method) {
      control <- switch(method, SANN = list(maxit = n), Pseudo = list(numiter = n), list())
      fit(function(p) misfit(trip(p)), method = method, lower = -3, upper = 3, control = control)
    }),
    for_each("modFit, %s: jac", c("Marq", "Port", "BFGS", "L-BFGS-B"), function(trip, n, method) {
      fit(misfit, method = method, jac = function(p) rbind(diag(2), 1 + 0 * trip(p)))
    })
  )
}

# 1000 evaluations are enough to be translated.
run_case <- function(case, trip = tripping(NULL), native = TRUE, n = 1000) {
  withr::local_options(ironwalk.native = native)
  withr::with_seed(1, case(trip, n))
}
