# modMCMC() and the steps of a calibration, against FME and deSolve.

# The linter sees neither bench/timing.R nor the names that with() supplies.
# nolint start: object_usage_linter.

has_fme <- requireNamespace("FME", quietly = TRUE)

# One row of microseconds for each of the `units` that a run does. `theirs` is `NULL` to skip it.
compared <- function(task, peer, units, ours, theirs, our_units = units) {
  ours <- 1e6 * best_seconds(ours) / our_units
  theirs <- if (is.null(theirs)) NA else 1e6 * best_seconds(theirs, 2) / units
  data.frame(
    Task = task, Peer = peer, `Peer (us)` = signif(theirs, 3), `ironwalk (us)` = signif(ours, 3),
    `Times faster` = signif(theirs / ours, 3), check.names = FALSE
  )
}

hunt <- function(t, y, p) {
  with(as.list(c(y, p)), {
    eaten <- attack * prey * predator
    list(c(growth * prey * (1 - prey / 10) - eaten, 0.5 * eaten - death * predator))
  })
}
# nolint end

rates <- c(attack = 0.2, growth = 1, death = 0.2)
solution <- function(solver, p) solver(c(prey = 1, predator = 2), 0:50, hunt, p)
truth <- solution(deSolve::ode, rates)
seen <- as.data.frame(truth)[seq(2, 50, 3), ]

solves <- function(solver) function() for (i in 1:100) solution(solver, rates * (1 + i / 1e3))
costs <- function(cost) function() for (i in 1:500) cost(truth, seen)
calibration <- function(sampler, cost, solver, iterations = 300, choice = "deSolve") {
  function() {
    old <- options(ironwalk.solver = choice)
    on.exit(options(old))
    set.seed(1)
    sampler(function(p) cost(solution(solver, p), seen), rates, jump = rates / 100,
            var0 = c(0.1, 0.1), niter = iterations, verbose = FALSE)
  }
}
in_c <- local({
  code <- file.path(tempdir(), "hunt.c")
  writeLines(con = code, c(
    "static double p[3];",
    "void start(void (*give)(int *, double *)) { int count = 3; give(&count, p); }",
    "void hunt(int *n, double *t, double *y, double *slope, double *out, int *ip) {",
    "  double eaten = p[0] * y[0] * y[1];",
    "  slope[0] = p[1] * y[0] * (1 - y[0] / 10) - eaten;",
    "  slope[1] = 0.5 * eaten - p[2] * y[1];",
    "}"
  ))
  stopifnot(system2(file.path(R.home("bin"), "R"), c("CMD SHLIB", code), stdout = FALSE) == 0)
  dyn.load(sub("\\.c$", .Platform$dynlib.ext, code))
  function(y, times, func, parms) {
    deSolve::lsoda(y, times, "hunt", parms, dllname = "hunt", initfunc = "start")
  }
})
whole_solve <- as_native(function(p) solution(ode, p)[, -1], rates)
native_solves <- function() for (i in 1:100) whole_solve(rates * (1 + i / 1e3))
per_native_iteration <- calibration(modMCMC, modCost, ode, 6000, "native")

dram <- function(sampler, iterations, native = FALSE) {
  function() {
    old <- options(ironwalk.native = native)
    on.exit(options(old))
    set.seed(1)
    sampler(function(p) sum(p^2), rep(1, 5), jump = diag(5), niter = iterations, updatecov = 100,
            ntrydr = 3, verbose = FALSE)
  }
}

lengths <- c(5e4, 5e5)
per_iteration <- vapply(lengths, function(n) 1e6 * best_seconds(dram(modMCMC, n)) / n, 0)

list(
  list(
    title = "Calibrating a differential equation",
    method = paste(
      "A predator-prey model written in R, solved at 51 times and compared with 34 observations.",
      "The whole calibration is 300 iterations of modMCMC() over ode() and modCost(),",
      "or 6,000 with `options(ironwalk.solver = \"native\")`, translation included."
    ),
    table = rbind(
      compared("One ode() call", "deSolve", 100, solves(ode), solves(deSolve::ode)),
      compared("One modCost() call", "FME", 500, costs(modCost), if (has_fme) costs(FME::modCost)),
      compared("One iteration of the whole calibration", "FME", 300,
               calibration(modMCMC, modCost, ode),
               if (has_fme) calibration(FME::modMCMC, FME::modCost, deSolve::ode)),
      compared("The same with the native solver", "FME", 300, per_native_iteration,
               if (has_fme) calibration(FME::modMCMC, FME::modCost, deSolve::ode), 6000),
      compared("One native solve", "deSolve, model in C", 100, native_solves, solves(in_c))
    )
  ),
  list(
    title = "modMCMC() with delayed rejection and adaptation",
    method = "A normal of 5 parameters, 3 tries, `updatecov = 100`; 20,000 iterations.",
    table = rbind(
      compared("One iteration, by callback", "FME", 2e4, dram(modMCMC, 2e4),
               if (has_fme) dram(FME::modMCMC, 2e4)),
      compared("One iteration, natively", "FME", 2e4, dram(modMCMC, 2e4, native = TRUE),
               if (has_fme) dram(FME::modMCMC, 2e4))
    )
  ),
  list(
    title = "modMCMC() as the chain grows",
    method = "The same run by callback, at two lengths.",
    table = data.frame(
      Iterations = format(lengths, big.mark = ",", scientific = FALSE),
      `Per iteration (us)` = signif(per_iteration, 3),
      Ratio = round(per_iteration / per_iteration[1], 2), check.names = FALSE
    )
  )
)
