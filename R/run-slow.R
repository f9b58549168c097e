# Tells the user, as a run starts, if it will be slow for staying in R, and what would help. The
# clock decides only these messages, and never a draw.

# The pace is judged after this many seconds, by when R has compiled the function.
pace_seconds <- 0.5
# A run that seems to need more seconds than this is slow.
slow_seconds <- 20
# From this many seconds for an evaluation, the emulator saves more than its own work costs.
emulated_seconds <- 0.002

#' The seconds until a run's pace is to be judged; `Inf` if there is no need
#'
#' @inheritParams work
#' @noRd
until_pace_is_due <- function(job) {
  is_wanted <- is.null(job$functions$density$program) && is.null(job$is_paced) &&
    !identical(job$functions$density$reason, native_is_off) && is.null(job$functions$likelihood)
  if (is_wanted) max(job$paced_from + pace_seconds - clock(), 0) else Inf
}

#' @inheritParams work
#' @param status List: the run's status.
#' @noRd
tell_if_slow <- function(job, status) {
  made <- status$evaluations - job$first$evaluations
  if (until_pace_is_due(job) > 0 || made == 0 || status$ending != "unfinished") {
    return(invisible())
  }
  job$is_paced <- TRUE
  each <- (clock() - job$paced_from) / made
  needed <- each * (expected_evaluations(status, length(job$model$at)) - status$evaluations)
  if (needed <= slow_seconds) {
    return(invisible())
  }
  reason <- job$functions$density$reason
  alone <- each * job$executor$workers
  may_emulate <- alone >= emulated_seconds &&
    length(free_columns(space_of(job$model))) <= kernel_traits("emulator")$most_parameters
  cause <- sprintf(paste(
    "This run may need %s or more, since `log_density` takes %s in R. It stays there because %s.",
    "%s `inspect_density()` lists all that stays in R."
  ), format_seconds(needed), format_seconds(alone), reason, native_advice(reason))
  tell(cause, if (may_emulate) {
    paste("If the time goes into a model, `kernel = kernel_emulator()` needs far fewer runs of it,",
          "and uses every worker.")
  })
  offered <- if (has_future_plan()) future::nbrOfWorkers() else sum(job$cores)
  if (is.finite(offered) && offered > status$chains) {
    tell(sprintf(paste(
      "%.0f of the %.0f workers are idle, since this kernel uses one for each chain. Set",
      "`chains = %.0f` to use them all."
    ), offered - status$chains, offered, offered))
  }
}

#' @param ... Strings: the sentences of one message.
#' @noRd
tell <- function(...) message(paste(strwrap(paste(c(...), collapse = " ")), collapse = "\n"))

#' Roughly the evaluations of a whole run without a gradient
#'
#' A tuned random walk needs about `3 d` for an effective draw, and `100 d^2` for its warm-up.
#'
#' @inheritParams tell_if_slow
#' @param size Count of the parameters.
#' @noRd
expected_evaluations <- function(status, size) {
  planned <- status$chains * c(status$planned_warmup, status$planned_draws)
  sum(ifelse(is.na(planned), c(100 * size^2, 3 * size * status$ess), planned))
}
