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
