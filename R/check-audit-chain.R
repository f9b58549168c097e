# The audit of a drop-in. Its draws must stay the original's, so a solve is never tightened.

# A shorter run is not audited: it may be one of thousands in a Gibbs sampler.
least_audited <- 500

#' Run a drop-in's chain, audit it and warn. If a program was wrong, run it again in R.
#'
#' @param functions List from `choose_backend()`.
#' @param evaluations Number: how many the run plans.
#' @param run Function of `functions` that returns the result.
#' @param states Function of the result that returns a matrix, with a state in each row.
#' @param log_units List with an entry for each of the first `functions`, which are audited: a
#'   function of its value and the result, which returns its part of the log density.
#' @noRd
run_audited <- function(functions, evaluations, run, states,
                        log_units = list(function(value, out) as.double(value))) {
  functions[[1]] <- with_partial_program(functions[[1]], evaluations)
  if (evaluations < least_audited) {
    return(run(functions))
  }
  seed <- globalenv()$.Random.seed
  out <- run(functions)
  for (place in seq_along(log_units)) {
    user <- functions[[place]]
    if (is.null(user) || (is.null(user$program) && !isNamespaceLoaded("deSolve"))) next
    found <- audit_density(user, chain_draws(states(out), evaluations), function(value) {
      log_units[[place]](value, out)
    })
    if (has_failed(found$program)) {
      warn(paste(program_fault(found$program), run_again_in_r), "ironwalk_audit")
      swap_seed(seed)
      return(run(lapply(functions, without_program)))
    }
    if (has_failed(found$solve)) {
      warn(paste(solve_fault(found$solve), "Give the solver a smaller `rtol`, `atol` and `hmax`,",
                 "or use `ironwalk()`, which does so by itself."), "ironwalk_audit")
    }
  }
  out
}

#' The later half of a chain, as `audit_density()` takes it
#'
#' @param states Numeric matrix with a state in each row.
#' @inheritParams run_audited
#' @noRd
chain_draws <- function(states, evaluations) {
  skipped <- if (nrow(states) > 16) nrow(states) %/% 2 else 0
  list(total = nrow(states) - skipped, point = function(place) states[skipped + place, ],
       evaluations = evaluations, source = "chain", least = c(program = 0, solve = 3))
}

#' @param user List from `choose_backend()`, or `NULL`.
#' @noRd
without_program <- function(user) {
  if (!is.null(user)) {
    c(user[!names(user) %in% c("program", "partial_program", "reason")], reason = failed_audit)
  }
}

#' The log likelihood that a value of `modMCMC()`'s `f` stands for, at the last error variances
#'
#' @param value What `f` or its program returned.
#' @param out The result.
#' @noRd
misfit_in_log_units <- function(value, out) {
  variances <- out$sig[nrow(out$sig), ]
  variables <- attr(out, "continuation")$variables
  value <- as.double(unlist(flat_cost(value), use.names = FALSE))
  if (is.null(variances) || length(value) == 1) {
    return(if (variables > 0 && length(value) > 1) -value[1] else -value[1] / 2)
  }
  squares <- (if (variables > 0) value[-seq_len(1 + variables)] else value)^2
  is_by_variable <- variables > 0 && length(variances) != length(squares)
  if (is_by_variable) squares <- value[1 + seq_len(variables)]
  if (length(variances) %in% c(1, length(squares))) -sum(squares / variances) / 2 else NA_real_
}
