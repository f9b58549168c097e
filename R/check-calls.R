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
#' @param model List from `new_model()`.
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

#' Such as "low values of tau"
#'
#' @inheritParams draws_request
#' @param element,is_upper Integer and logical vectors, with an entry for each end.
#' @noRd
name_ends <- function(x, element, is_upper) {
  sprintf("%s values of %s", ifelse(is_upper, "high", "low"), dimnames(x$draws)[[3]][element])
}

rhat_limit <- function() {
  .Call(wrap__rhat_limit)
}

#' The diagnostics of a result. A run that has ended holds them already.
#'
#' @param x An `ironwalk` result.
#' @noRd
diagnostics_of <- function(x) {
  if (is.null(x$diagnostics)) diagnose_draws(x$draws) else x$diagnostics
}

#' @param draws Double array of iterations, chains and parameters.
#' @return A list of vectors: `rhat`, `ess_bulk`, `ess_tail`, `ess_mean` and `extreme`.
#' @noRd
diagnose_draws <- function(draws) {
  shape <- dim(draws)
  request <- list(draws = draws, length = shape[1], chains = shape[2], parameters = shape[3])
  finish(.Call(wrap__diagnose_draws, request))
}
