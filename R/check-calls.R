# The engine's checks of a result. They read the draws, and some try the density too. The other
# files of this prefix put their findings into words.

#' What every check is given
#'
#' @param x An `ironwalk` result.
#' @noRd
draws_request <- function(x) {
  c(space_of(x$model), list(draws = x$draws, log_density = x$log_density, chains = ncol(x$draws)))
}

#' What a check needs to try the density anywhere. An error or a warning only rejects the point.
#'
#' @param model List that `ironwalk()` made.
#' @param density List from `model_functions()`.
#' @param seconds Number: when to give up.
#' @param may_call_r Flag: does R evaluate the points that a native density leaves to it? Far from
#'   its start, R code may be slow as well as fragile.
#' @noRd
probe_request <- function(model, density, seconds, may_call_r) {
  in_r <- if (may_call_r || !is_free_of_r(density)) {
    # A random density must not make the draws depend on the caller's generator.
    use_seed(model$seed)
    forgiving <- function(x) {
      tryCatch(suppressMessages(suppressWarnings(call_user_function(density, x))),
               error = function(error) NaN)
    }
    user_function(forgiving, density$at, name = "log_density", rejected = -Inf)
  }
  list(density = density, in_r = in_r, stop = seconds)
}

#' A result with the findings of the checks that try the density: its `stuck` and its `plateau`
#'
#' Each is absent if that check was not made.
#'
#' @inheritParams draws_request
#' @inheritParams probe_request
#' @noRd
with_probes <- function(x, density, seconds) {
  if (x$status$warming || !length(x$draws)) {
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
  if (any(is_unmoved(x))) x$stuck <- probe(wrap__check_stuck, TRUE)
  # A user's own proposal may keep to values that the density says nothing of.
  is_spared <- !is_free_of_r(density) && isFALSE(model$find_modes)
  if (has_continuous(model) && !result_traits(x)$has_user_proposal && !is_spared) {
    density <- with_search_gradient(density)
    work <- x$status$evaluations + x$status$gradients
    x$plateau <- probe(wrap__check_plateau, isTRUE(model$find_modes), evaluations = work)
    attr(x, "run_info")$evaluations <- sum(run_info(x)$evaluations, x$plateau$evaluations)
  }
  x
}

#' Such as "low values of tau"
#'
#' @inheritParams draws_request
#' @param element,is_upper Integer and logical vectors, with an entry for each end.
#' @noRd
name_ends <- function(x, element, is_upper) {
  sprintf("%s values of %s", ifelse(is_upper, "high", "low"), dimnames(x$draws)[[3]][element])
}
