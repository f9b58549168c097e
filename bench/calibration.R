# modMCMC() and the steps of a calibration, against FME and deSolve.

# The linter sees neither bench/timing.R nor the names that with() supplies.
# nolint start: object_usage_linter.

has_fme <- requireNamespace("FME", quietly = TRUE)

# One row of microseconds for each of the `units` that a run does. `theirs` is `NULL` to skip it.
compared <- function(task, peer, units, ours, theirs) {
  ours <- 1e6 * best_seconds(ours) / units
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
calibration <- function(sampler, cost, solver) {
  function() {
    set.seed(1)
    sampler(function(p) cost(solution(solver, p), seen), rates, jump = rates / 100,
            var0 = c(0.1, 0.1), niter = 300, verbose = FALSE)
  }
}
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
      "The whole calibration is 300 iterations of modMCMC() over ode() and modCost()."
    ),
    table = rbind(
      compared("One ode() call", "deSolve", 100, solves(ode), solves(deSolve::ode)),
      compared("One modCost() call", "FME", 500, costs(modCost), if (has_fme) costs(FME::modCost)),
      compared("One iteration of the whole calibration", "FME", 300,
               calibration(modMCMC, modCost, ode),
               if (has_fme) calibration(FME::modMCMC, FME::modCost, deSolve::ode))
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
