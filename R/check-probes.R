# The checks that try the density once a call has ended.

#' A result with the findings of the checks that try the density: `stuck`, `plateau` and `ridges`
#'
#' Each is absent if that check was not made.
#'
#' @inheritParams draws_request
#' @inheritParams probe_request
#' @noRd
with_probes <- function(x, density, seconds) {
  if (x$status$warming || !length(x$draws) || is_estimated(x)) {
    return(x)
  }
  model <- x$model
  probe <- function(routine, may_call_r, ...) {
    request <- c(draws_request(x), probe_request(model, density, seconds, may_call_r), list(...))
    call <- function(request) finish(hiding_solves(list(density), .Call(routine, request)))
    if (!is.null(density$program)) {
      return(call(request))
    }
    # Guarding each call costs more than many a density, so that is left until there is an error.
    tryCatch(suppressMessages(suppressWarnings(call(replace(request, "in_r", list(density))))),
             error = function(error) call(request))
  }
  if (any(is_unmoved(x, moved_integers(model)))) x$stuck <- probe(wrap__check_stuck, TRUE)
  # A user's own proposal may keep to values that the density says nothing of.
  is_spared <- !is_free_of_r(density) && isFALSE(model$find_modes) ||
    result_traits(x)$emulates && !isTRUE(model$find_modes)
  if (has_continuous(model) && !result_traits(x)$has_user_proposal && !is_spared) {
    density <- with_search_gradient(density)
    work <- x$status$evaluations + x$status$gradients
    x$plateau <- probe(wrap__check_plateau, isTRUE(model$find_modes), evaluations = work)
    if (may_lie_on_ridge(x)) {
      x$ridges <- probe(wrap__check_ridges, isTRUE(model$find_modes), evaluations = work)
    }
    attr(x, "run_info")$evaluations <-
      sum(run_info(x)$evaluations, x$plateau$evaluations, x$ridges$evaluations)
  }
  x
}
