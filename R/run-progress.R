# The progress bar of ironwalk().

#' Start a bar that ends when the calling function exits
#'
#' @param status List: the run's status.
#' @param frame Environment of that function.
#' @return An environment, for `show_progress()`.
#' @noRd
start_progress <- function(status, frame = parent.frame()) {
  id <- cli::cli_progress_bar(
    total = 1000, format = "{cli::pb_bar} {cli::pb_status}", auto_terminate = FALSE, .envir = frame
  )
  list2env(list(id = id, frame = frame, first = status, began = clock()))
}

#' @param bar Environment from `start_progress()`.
#' @param status List: the run's status.
#' @noRd
show_progress <- function(bar, status) {
  state <- progress_state(bar$first, status, clock() - bar$began)
  cli::cli_progress_update(
    set = min(999, floor(1000 * state$share)), status = state$text, id = bar$id, .envir = bar$frame
  )
}

#' The share of the work that is done, and the phase, the rate and the time left in words
#'
#' @param first,status Lists: the run's status when this call began, and now.
#' @param seconds Number: the time between them.
#' @noRd
progress_state <- function(first, status, seconds) {
  if (!is.null(status$emulator)) {
    return(progress_in_runs(first, status, seconds))
  }
  # Of an automatic run, only the next meeting of the chains is known.
  end <- status$round_end
  if (status$warming) {
    least_draws <- status$thin * status$ess / status$chains
    end <- max(end, status$planned_warmup, na.rm = TRUE) +
      if (is.na(status$planned_draws)) least_draws else status$planned_draws
  }
  is_known <- !is.na(status$planned_draws) && !(status$warming && is.na(status$planned_warmup))
  left <- seconds * (end - status$iteration) / max(status$iteration - first$iteration, 1)
  text <- sprintf(
    "%s | %s evaluations/s | %s%s left", if (status$warming) "Warming up" else "Sampling",
    format_count(signif((status$evaluations - first$evaluations) / max(seconds, 1e-3), 3)),
    if (is_known) "" else "at least ", format_duration(left)
  )
  list(share = status$iteration / max(end, 1), text = text)
}

#' As `progress_state()`, for a kernel that counts the runs of a slow model
#'
#' @inheritParams progress_state
#' @noRd
progress_in_runs <- function(first, status, seconds) {
  made <- status$evaluations - first$evaluations
  left <- status$emulator$runs_left
  text <- sprintf(
    "%s | %s of the model | %s %s left", if (status$warming) "Training" else "Sampling",
    counted(status$evaluations, "run"), if (status$warming) "at least" else "about",
    format_duration(seconds * left / max(made, 1))
  )
  list(share = status$evaluations / max(status$evaluations + left, 1), text = text)
}

#' @param seconds Number.
#' @noRd
format_duration <- function(seconds) {
  unit <- 1 + (seconds >= 100) + (seconds >= 6000)
  sprintf(c("%.0f s", "%.0f min", "%.1f h")[unit], seconds / c(1, 60, 3600)[unit])
}
