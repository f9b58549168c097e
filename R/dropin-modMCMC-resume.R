# Continues a chain of modMCMC() from the `continuation` that its result carries.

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
