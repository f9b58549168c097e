# Timing for the benchmarks.

#' The shortest elapsed time of several runs
#'
#' @param run Function of no arguments.
#' @param rounds Count of runs.
best_seconds <- function(run, rounds = 3) {
  min(replicate(rounds, {
    start <- Sys.time()
    run()
    as.numeric(Sys.time() - start, units = "secs")
  }))
}

#' The smallest bulk or tail ESS. Over-relaxed chains flatter the bulk alone.
#'
#' @param draws Array of iterations, chains and parameters.
least_ess <- function(draws) {
  found <- ironwalk:::diagnose_draws(draws)
  min(found$ess_bulk, found$ess_tail)
}
