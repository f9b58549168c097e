# What a result that gave no warning was checked for, and the tails that it has not reached.

#' Check the tails, as is due, and return the run's status
#'
#' @inheritParams search_for_modes
#' @noRd
check_tails <- function(job, seconds) {
  density <- with_search_gradient(job$functions$density)
  finish(.Call(wrap__run_check_tails, list(run = job$run, density = density, stop = seconds)))
}

#' A sentence on the tails that are short of draws, or `NULL`
#'
#' @param x An `ironwalk` result.
#' @noRd
tail_problems <- function(x) {
  tails <- x$status$tails
  if (!length(tails$parameter)) {
    return(NULL)
  }
  named <- sprintf("%s (%.1f%%)", name_ends(x, tails$parameter, tails$is_upper), 100 * tails$mass)
  sprintf(paste(
    "The chains stop short in a tail: where 0.2%% of the draws lie, Laplace's approximation puts",
    "much more, at %s. Reparameterise so that it is lighter, straighter or in non-centred form."
  ), toString(utils::head(named[order(-tails$mass)], 3)))
}

#' The checks that a result passed, and those that were not made
#'
#' @inheritParams tail_problems
#' @param record List from `mode_record()`.
#' @noRd
describe_checks <- function(x, record = mode_record(x)) {
  status <- x$status
  has_tails <- isTRUE(status$tails$is_checked)
  has_plateau <- isTRUE(x$plateau$is_checked)
  is_local <- isTRUE(status$search$has_deep_plateau)
  searched <- if (was_searched(x)) {
    found <- if (length(unique(record$labels)) > 1) {
      "no mode of weight but those below"
    } else {
      if (sum(status$search$shares > 0) > 1) "no other mode of weight" else "no other mode"
    }
    sprintf("a search from %s%s found %s", counted(status$search$starts, "start"),
            if (length(moved_integers(x$model))) ", with the whole numbers held," else "",
            found)
  }
  audit <- describe_audit(x)
  passed <- c(
    sprintf("every R-hat is below %s", rhat_limit()),
    sprintf("every ESS is %s or more", format_count(status$ess)),
    if (result_traits(x)$may_diverge) "no iteration diverged",
    if (has_tails) "no tail was found short of draws",
    if (has_plateau && !is_local) "no plateau was found beyond the draws",
    searched, audit$passed
  )
  omitted <- c(
    audit$omitted,
    if (!has_tails) "the far tails",
    if (!has_plateau && has_continuous(x$model)) "a plateau beyond the draws",
    if (is.null(x$stuck) && any(is_unmoved(x, moved_integers(x$model)))) {
      "whole numbers that never moved"
    },
    if (is.null(searched)) unsought_modes(x)
  )
  c(
    paste0("Checked: ", paste(passed, collapse = "; "), "."),
    if (length(omitted)) paste0("Not checked: ", paste(omitted, collapse = "; "), "."),
    if (began_emulated(x)) describe_emulator(status$emulator),
    if (is_local) {
      paste("Far from the draws, where it fits much worse, the density levels off. The draws leave",
            "that region out. With a flat prior there, the posterior is strictly improper.")
    }
  )
}

#' @inheritParams tail_problems
#' @noRd
began_emulated <- function(x) isTRUE(kernel_traits(x$model$kernel$name)$emulates)

#' What a run that made no search has not checked
#'
#' @inheritParams tail_problems
#' @noRd
unsought_modes <- function(x) {
  if (began_emulated(x)) {
    return("modes that the emulator did not find")
  }
  paste0("other modes", if (has_continuous(x$model) && !is_estimated(x)) {
    ", for which `find_modes = TRUE` searches after a warm-up"
  })
}

#' @param emulator List: that part of a run's status, or `NULL` if the emulator has handed over.
#' @noRd
describe_emulator <- function(emulator) {
  if (is.null(emulator)) {
    return("The emulator could not follow the model, and the adaptive kernel took over.")
  }
  sprintf(paste(
    "The emulator was trained on %s of the model, and every draw was weighted by the true density.",
    "By those weights, an independent draw cost %.2f runs."
  ), counted(emulator$training_runs, "run"), emulator$inefficiency)
}
