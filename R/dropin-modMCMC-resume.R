# Continues a chain of modMCMC() from the `continuation` that its result carries.

#' What a later call needs to go on from the end of a chain
#'
#' Saved results must open in every later release: add fields, but change none.
#'
#' @param chain List that Rust returned.
#' @param model List of `f`, its `args`, `prior`, `jump` and `var0`, as the user gave them.
#' @param plan List of the checked arguments.
#' @noRd
new_continuation <- function(chain, model, plan) {
  if (!is.null(chain$adapted)) {
    free <- plan$deviations > 0
    model$jump <- matrix(chain$adapted, length(free)) * tcrossprod(free)
    plan[c("deviations", "factor")] <- check_jump(model$jump, plan$start)[c("deviations", "factor")]
  }
  plan$start[] <- chain$final
  plan$precisions <- chain$precisions
  plan$moves_zero <- FALSE
  plan$rows <- plan$rows - nrow(chain$pars)
  plan$burn_in <- max(plan$burn_in - chain$iterations, 0)
  plan$adapts <- plan$adapts && plan$burn_in > 0
  list(model = model, plan = plan, squares = chain$squares_at_end, iterations = chain$iterations,
       variables = chain$variables)
}

#' @param x List of class `modMCMC`.
#' @param draws Any object: the argument's value.
#' @noRd
resume_modMCMC <- function(x, draws) {
  from <- attr(x, "continuation", exact = TRUE)
  if (is.null(from)) {
    refuse("x", "does not hold its model, as a result of FME or of ironwalk 0.1 does not; %s",
           "call `modMCMC()` with `p = x$pars[nrow(x$pars), ]` and `jump = cov(x$pars)`")
  }
  plan <- from$plan
  if (!is.null(draws)) {
    plan$rows <- check_count(draws, "draws", least = plan$step) %/% plan$step
  } else if (plan$rows == 0) {
    plan$rows <- nrow(x$pars)
  }
  plan$iterations <- plan$burn_in + plan$step * plan$rows
  check_chain_memory(plan, 2 * (nrow(x$pars) + plan$rows), "Lower `draws`.")
  run_modMCMC(from$model, plan, verbose = 0, function(more, chain) {
    change <- abs(chain$squares_at_start - from$squares)
    if (isTRUE(change > 1e-6 * (1 + abs(from$squares))) && !chain$shared_generator) {
      warn(paste("`f` no longer gives the value that it gave at the end of the chain. Unless it is",
                 "random, the old rows and the new come from different posteriors."))
    }
    append_chain(x, more)
  })
}

#' @param old,new Results of `modMCMC()`, of which `new` starts where `old` ends.
#' @noRd
append_chain <- function(old, new) {
  for (field in c("pars", if (!is.null(old$sig)) "sig")) {
    new[[field]] <- rbind(old[[field]], new[[field]])
  }
  for (field in c("SS", "prior")) new[[field]] <- c(old[[field]], new[[field]])
  for (field in c("naccepted", "count")) new[[field]] <- old[[field]] + new[[field]]
  if (old$bestfunp <= new$bestfunp) new[c("bestpar", "bestfunp")] <- old[c("bestpar", "bestfunp")]

  iterations <- attr(old, "continuation")$iterations + attr(new, "continuation")$iterations
  attr(new, "continuation")$iterations <- iterations
  info <- run_info(new)
  for (field in c("evaluations", "seconds")) info[[field]] <- info[[field]] + run_info(old)[[field]]
  info$corrections <- union(run_info(old)$corrections, info$corrections)
  info$acceptance <- new$naccepted / iterations
  attr(new, "run_info") <- info
  new
}
