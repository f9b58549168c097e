# Tells the user, as a run starts, if it will be slow for staying in R. The clock decides only this
# message, and never a draw.

# The pace is judged after this many seconds, by when R has compiled the function.
pace_seconds <- 0.5
# A run that seems to need more seconds than this is slow.
slow_seconds <- 20

#' The seconds until a run's pace is to be judged; `Inf` if there is no need
#'
#' @inheritParams work
#' @noRd
until_pace_is_due <- function(job) {
  is_wanted <- is.null(job$functions$density$program) && is.null(job$is_paced) &&
    !identical(job$functions$density$reason, native_is_off)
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
  if (needed > slow_seconds) {
    reason <- job$functions$density$reason
    message(paste(collapse = "\n", strwrap(sprintf(paste(
      "This run may need %s or more, since `log_density` takes %s in R. It stays there because %s.",
      "%s `inspect_density()` lists all that stays in R."
    ), format_seconds(needed), format_seconds(each), reason, native_advice(reason)))))
  }
}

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
