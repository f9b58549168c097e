# When a run of ironwalk() is audited, and what follows.
#
# A job's `audit` is stored in its result. It holds the latest `findings` and their `source`, and
# all that decides when the next audit is due, so that a run is audited at the same points wherever
# it is cut. A run that fails starts again from its seed, with another `model`.

# The error of a solve may keep warm-up from ending. So that is also audited after so many
# evaluations, and whenever they have grown by this factor, at the chains' latest positions between
# two windows.
warmup_audits <- c(first = 2000, growth = 4, positions = 16)

# A typical trajectory of NUTS.
gradients_per_iteration <- 32

#' A run's work by its iterations. Its true count includes what it repeated after a halt.
#'
#' @param status List: the run's status.
#' @noRd
nominal_evaluations <- function(status) {
  is_long <- kernel_traits(status$kernel)$needs_gradient
  status$iteration * status$chains * if (is_long) gradients_per_iteration else 1
}

#' Note whether a job's density solves equations, and give it an `audit` unless it has one
#'
#' @param job Environment: a run, and all that `drive()` was given.
#' @noRd
prepare_audit <- function(job) {
  density <- as_audited(job$functions$density)
  job$has_solves <- if (is.null(density$program)) {
    names_solver(reach_of(original_of(density)))
  } else {
    solves_natively(density)
  }
  if (is.null(job$audit)) {
    job$audit <- list(is_warming = !is.null(job$model$origin), due = warmup_audits[["first"]])
  }
}

#' Whether the audit must see the run at the end of every window
#'
#' @inheritParams prepare_audit
#' @noRd
watches_windows <- function(job) job$has_solves && job$audit$is_warming

#' Audit the first warm-up, if that is due. A run that must start again gets a `next_model`.
#'
#' @inheritParams prepare_audit
#' @param status List: the run's status.
#' @inheritParams audit_density
#' @noRd
audit_warmup <- function(job, status, deadline) {
  audit <- job$audit
  has_ended <- !status$warming || status$search$is_due
  is_paused <- if (job$has_solves) {
    has_ended || !identical(status$round_end, audit$window_end)
  } else {
    status$search$is_due
  }
  if (!audit$is_warming || !is_paused) {
    return(invisible())
  }
  if (status$iteration > 0) {
    positions <- finish(.Call(wrap__run_positions, list(run = job$run)))
    trail <- rbind(audit$trail, matrix(positions, status$chains, byrow = TRUE))
    audit$trail <- utils::tail(trail, warmup_audits[["positions"]], keepnums = FALSE)
  }
  if (status$iteration > 0 && (has_ended || nominal_evaluations(status) >= audit$due)) {
    is_disputed <- isTRUE(job$functions$density$program$is_disputed)
    draws <- list(total = nrow(audit$trail), point = function(place) audit$trail[place, ],
                  source = "warmup", least = c(program = 2 * is_disputed, solve = 8))
    audit <- audit_draws(job, audit, status, draws, deadline)
    audit$due <- warmup_audits[["growth"]] * nominal_evaluations(status)
  }
  if (is.null(job$next_model) && clock() < deadline) {
    audit[c("window_end", "is_warming")] <- list(status$round_end, !has_ended)
    if (has_ended) audit$trail <- NULL
    job$audit <- audit
  }
}

#' Audit the draws of a job's `result`, unless that was done
#'
#' @inheritParams audit_warmup
#' @noRd
audit_result <- function(job, deadline) {
  x <- job$result
  total <- length(x$log_density)
  if (x$status$warming || total == 0 || identical(job$audit$total, total)) {
    return(invisible())
  }
  draws <- list(
    total = total, point = function(place) x$draws[place + total * (seq_along(x$model$at) - 1)],
    log_density = x$log_density, source = "sampling", least = c(program = 2, solve = 8)
  )
  job$audit <- audit_draws(job, job$audit, x$status, draws, deadline)
  # Where a run was cut depends on the clock, so that must not decide its draws.
  if (job$timed_out) job$next_model <- NULL
}

#' An `audit` with the findings at some draws, unless time ran out
#'
#' @inheritParams audit_warmup
#' @inheritParams audit_density
#' @param audit List: the job's.
#' @noRd
audit_draws <- function(job, audit, status, draws, deadline) {
  density <- job$functions$density
  if (is.null(density$program) && !job$has_solves) {
    return(replace(audit, "findings", list(list())))
  }
  draws$evaluations <- nominal_evaluations(status)
  findings <- audit_density(density, draws, deadline = deadline)
  if (job$has_solves && clock() >= deadline) {
    return(audit)
  }
  job$next_model <- amended_model(job$model, findings, status)
  audit[c("findings", "source")] <- list(findings, draws$source)
  is_done <- draws$source == "sampling" && is.null(job$next_model)
  audit$total <- if (is_done) draws$total
  audit
}

#' The model to start again with, or `NULL` if there is no need or no way
#'
#' @param model List from `new_model()`.
#' @param findings List from `audit_density()`.
#' @inheritParams audit_warmup
#' @noRd
amended_model <- function(model, findings, status) {
  # A result of ironwalk 0.2 or earlier does not hold its starts.
  if (is.null(model$origin)) {
    return(NULL)
  }
  if (has_failed(findings$program)) {
    if (needs_native_gradient(model)) {
      return(NULL)
    }
    model$fault <- findings$program
  } else if (!is.null(findings$level)) {
    model$level <- findings$level
  } else {
    return(NULL)
  }
  model$discarded <- sum(model$discarded, status$evaluations)
  model["kernel"] <- list(model$origin$kernel)
  model
}

#' @inheritParams amended_model
#' @noRd
needs_native_gradient <- function(model) {
  kernel <- model$origin$kernel
  if (is.null(kernel)) {
    length(free_columns(space_of(model))) > kernel_traits("adaptive")$most_parameters
  } else {
    may_differentiate(kernel)
  }
}
