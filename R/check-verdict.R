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
  named <- sprintf("%s values of %s (%.1f%%)", ifelse(tails$is_upper, "high", "low"),
                   dimnames(x$draws)[[3]][tails$parameter], 100 * tails$mass)
  sprintf(paste(
    "The chains stop short in a tail: where 0.2%% of the draws lie, Laplace's approximation puts",
    "much more, at %s. Reparameterise so that it is lighter, straighter or in non-centred form."
  ), toString(utils::head(named[order(-tails$mass)], 3)))
}

#' The checks that a result passed, and those that were not made
#'
#' @inheritParams tail_problems
#' @noRd
describe_checks <- function(x) {
  status <- x$status
  has_tails <- isTRUE(status$tails$is_checked)
  searched <- if (was_searched(x)) {
    sprintf("a search from %s%s found %s", counted(status$search$starts, "start"),
            if ("integer" %in% element_kinds(x$model)) ", with the whole numbers held," else "",
            if (length(unique(regions_of(x))) > 1) "the modes below" else "no other mode")
  }
  passed <- c(
    sprintf("every R-hat is below %s", rhat_limit()),
    sprintf("every ESS is %s or more", format_count(status$ess)),
    if (result_traits(x)$may_diverge) "no iteration diverged",
    if (has_tails) "no tail was found short of draws",
    searched
  )
  omitted <- c(
    if (!has_tails) "the far tails",
    if (is.null(searched)) {
      paste0("other modes", if (has_continuous(x$model)) {
        ", for which `find_modes = TRUE` searches after a warm-up"
      })
    }
  )
  c(
    paste0("Checked: ", paste(passed, collapse = "; "), "."),
    if (length(omitted)) paste0("Not checked: ", paste(omitted, collapse = "; "), ".")
  )
}
