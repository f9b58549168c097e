# The warnings of users' functions, which may come at every evaluation and from any process. They
# are noted during a run, and each different one is raised once at its end.

new_warning_log <- function() {
  list2env(list(conditions = list(), messages = character(), counts = numeric(), others = 0,
                solves = new_solver_log()))
}

#' @param log Environment from `new_warning_log()`.
#' @param functions List from `model_functions()`.
#' @param code Code that calls them.
#' @noRd
noting_warnings <- function(log, functions, code) {
  withCallingHandlers(reporting_solves(functions, code, log$solves), warning = function(condition) {
    if (!is.null(findRestart("muffleWarning"))) {
      note_warning(log, condition)
      invokeRestart("muffleWarning")
    }
  })
}

#' @inheritParams noting_warnings
#' @param condition A warning.
#' @param count Number of times that it came.
#' @noRd
note_warning <- function(log, condition, count = 1) {
  message <- paste(conditionMessage(condition), collapse = " ")
  i <- match(message, log$messages)
  if (!is.na(i)) {
    log$counts[i] <- log$counts[i] + count
  } else if (length(log$messages) < 5) {
    log$conditions <- c(log$conditions, list(condition))
    log$messages <- c(log$messages, message)
    log$counts <- c(log$counts, count)
  } else {
    log$others <- log$others + count
  }
}

#' @inheritParams noting_warnings
#' @param more Another log, from a worker.
#' @noRd
merge_warnings <- function(log, more) {
  for (i in seq_along(more$counts)) note_warning(log, more$conditions[[i]], more$counts[i])
  log$others <- log$others + more$others
  merge_solver_logs(log$solves, more$solves)
}

#' @inheritParams noting_warnings
#' @noRd
repeat_warnings <- function(log) {
  warn_of_solves(log$solves)
  for (i in which(log$counts > 0)) {
    condition <- log$conditions[[i]]
    if (log$counts[i] > 1) {
      condition$message <- sprintf("%s (%s times)", condition$message, format_count(log$counts[i]))
    }
    warning(condition)
  }
  if (log$others > 0) {
    message <- sprintf("There were %s warnings with other messages.", format_count(log$others))
    warn(message)
  }
}

# An untuned step can overshoot to where a density overflows. NaN values that all came in warm-up,
# at under this share of the points, say nothing of the posterior.
stray_share <- 1e-3

#' Warn of the density's NaN values, in place of R's own warning of them
#'
#' @param x An `ironwalk` result.
#' @param reported Number of them that an earlier call has reported.
#' @inheritParams noting_warnings
#' @noRd
report_nans <- function(x, reported, log) {
  status <- x$status
  if (status$nans <= reported) {
    return(invisible())
  }
  log$counts[log$messages == gettext("NaNs produced", domain = "R")] <- 0
  is_stray <- status$nans == status$warmup_nans && status$nans < stray_share * status$evaluations
  if (!is_stray) {
    message <- sprintf(
      paste("`log_density` was NaN or NA at %s of %s points, such as %s. They were rejected, which",
            "is right if the density is zero there: say so with `lower`, `upper` or -Inf."),
      format_count(status$nans), format_count(status$evaluations),
      format_position(stats::setNames(status$first_nan, names(x$model$at)), most = 8)
    )
    warn(message, "ironwalk_nan")
  }
}
