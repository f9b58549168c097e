# The calls to the engine's optimiser that find_mode() and its profiles share.

#' A model's density, native and differentiated where it can be
#'
#' @param model List from `new_model()`.
#' @noRd
optimised_density <- function(model) {
  with_search_gradient(choose_backend(list(model_density(model)), Inf)[[1]])
}

#' @param routine A routine of the engine.
#' @inheritParams optimised_density
#' @param density List from `optimised_density()`.
#' @param ... Further fields of the request.
#' @noRd
call_optimiser <- function(routine, model, density, ...) {
  probe <- list(density = density, in_r = forgiving_density(density, level_of(density) > 0))
  # Far from the start, a point that a program leaves to R is mostly one at which R fails slowly.
  explorer <- if (is_free_of_r(density)) probe["density"] else probe
  request <- c(space_of(model), probe, list(explorer = explorer, stop = Inf, ...))
  finish(hiding_solves(list(density), .Call(routine, request)))
}

#' A density in R that is `NaN` where it stops, or where its solver gives up
#'
#' A solution that is cut short meets fewer data, and so would draw an optimiser toward it.
#'
#' @inheritParams call_optimiser
#' @param has_solver Flag.
#' @noRd
forgiving_density <- function(density, has_solver) {
  on_warning <- function(warning) {
    if (has_solver && is_giving_up(warning)) stop("The solver gave up.")
    tryInvokeRestart("muffleWarning")
  }
  on_message <- function(message) tryInvokeRestart("muffleMessage")
  quietly <- if (has_solver) without_solver_output else identity
  forgiving <- function(x) {
    tryCatch(error = function(error) NaN, withCallingHandlers(
      quietly(call_user_function(density, x)), warning = on_warning, message = on_message
    ))
  }
  user_function(forgiving, density$at, name = "log_density", rejected = -Inf)
}
