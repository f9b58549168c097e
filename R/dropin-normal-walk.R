# What MCMCmetrop1R() and Metro_Hastings() share: the run, and the search for a proposal.

#' Run a random walk, after a search for its proposal if the request has no `covariance`
#'
#' @param f Any object: the density argument's value.
#' @param name String: the argument that it was given as.
#' @param args List: the dots.
#' @param request List for Rust. The proposal's covariance is multiplied by its `stretch`, or after
#'   a pilot run by any `pilot_stretch`. Its `seed` is whole numbers, or `NULL` to draw them from
#'   R's generator. A `search` holds arguments that only [stats::optim()] can follow.
#' @param shape Function that makes a result, whole or partial, of what Rust returned and of the
#'   request, which by then has the `density` and any `correction`.
#' @noRd
run_walk <- function(f, name, args, request, shape) {
  if (!is.function(f)) check_function(f, name)
  if (length(args)) check_dots(args, f, name)
  if (is.null(request$seed)) request$seed <- floor(stats::runif(2) * 2^32)
  start <- request$start
  walk <- function(request) {
    finish_run(.Call(wrap__normal_walk, request), names(start), function(run) {
      if (!is.null(run$unfinished)) {
        request$evaluations <- run$evaluations
        return(walk(with_proposal(request, run$fault)))
      }
      if (!is.null(run$is_moved)) request$correction <- starts_at_mode
      if (run$rows < request$rows) run$draws <- first_rows(run$draws, run$rows)
      if (run$rows > 0) shape(run, request)
    })
  }
  density <- user_function(f, start, args, name, rejected = if (request$is_log) -Inf else 0)
  run <- function(functions) {
    request <- c(request, list(density = functions[[1]], evaluations = 0))
    reporting_solves(functions, {
      walk(if (is.null(request$search)) request else with_proposal(request))
    })
  }
  with_usable_names(density, function(density) {
    run_audited(
      choose_backend(list(density), request$iterations), request$iterations, run,
      function(out) if (is.list(out)) as.matrix(out$trace) else out,
      list(function(value, out) if (request$is_log) as.double(value) else log(as.double(value)))
    )
  })
}

starts_at_mode <- "the chain starts at the mode, which the burn-in was too short to reach"

#' Give a request a `covariance`: from the Hessian at the mode, or else from a pilot run
#'
#' @inheritParams run_walk
#' @param fault String: why the Hessian is of no use, if that is known already.
#' @noRd
with_proposal <- function(request, fault = NULL) {
  if (!is.null(fault)) {
    return(run_pilot(request, fault))
  }
  found <- guarded_approximation(request)
  request$evaluations <- found$evaluations
  if (!is.null(found$fault)) {
    return(run_pilot(request, found$fault))
  }
  request$start[] <- found$start
  request$covariance <- found$covariance
  if (found$is_moved) request$correction <- starts_at_mode
  request
}

#' As Rust's `find_covariance()`, for a density that stops in places, or with a `search` by
#' `optim()`
#'
#' @inheritParams run_walk
#' @noRd
guarded_approximation <- function(request) {
  start <- request$start
  evaluations <- finish_run(.Call(wrap__check_walk_start, request), names(start))$evaluations
  density <- as_plain_function(request$density)
  log_density <- function(x) {
    evaluations <<- evaluations + 1
    at <- counting_skipped(if (request$is_log) density(x) else log(density(x)))
    if (is.na(at$value) || loses_observations(request$density, at$skipped)) -Inf else at$value
  }
  forgiving <- function(x) tryCatch(log_density(x), error = function(error) -Inf)
  guarded <- request
  guarded[c("density", "is_log")] <- list(user_function(forgiving, start), TRUE)
  # The search tries wild points, and what the density says of those is not the user's concern.
  found <- tryCatch(suppressWarnings({
    guarded$mode <- if (!is.null(request$search)) {
      do.call(stats::optim, c(list(start, log_density, hessian = TRUE), request$search))
    }
    finish(.Call(wrap__approximate_by_normal, guarded))
  }), error = function(error) {
    list(fault = sprintf("the search for the mode failed (%s)", conditionMessage(error)))
  })
  found$evaluations <- evaluations
  found
}

#' Warn, and give a request the covariance and the start that a pilot run finds
#'
#' @inheritParams run_walk
#' @param why String: what went wrong with the Hessian.
#' @noRd
run_pilot <- function(request, why) {
  warn(paste0(
    "The proposal is tuned in a longer burn-in, because ", why, ". ",
    "Check the trace: an improper density has this effect too."
  ))
  pilot <- request
  pilot$seed <- c(request$seed, 0)
  pilot$iterations <- 4000 + min(100 * length(request$start)^2, request$iterations)
  run <- finish_run(.Call(wrap__pilot_walk, pilot), names(request$start))
  request$start[] <- run$final
  request[c("covariance", "evaluations")] <- run[c("covariance", "evaluations")]
  if (!is.null(request$pilot_stretch)) request$stretch <- request$pilot_stretch
  request$correction <- "with no usable Hessian, the proposal was tuned in a longer burn-in"
  request
}

#' @param x Symmetric double matrix.
#' @noRd
is_positive_definite <- function(x) .Call(wrap__is_positive_definite, x)

#' A symmetric matrix with a row for each parameter. One parameter's may be a number.
#'
#' @inheritParams check_bound
#' @noRd
check_symmetric <- function(x, name, size) {
  # Such as a data frame, or the `mat` of Matrix::nearPD().
  if (!is.matrix(x) && length(dim(x)) == 2) x <- as.matrix(x)
  if (!is.numeric(x) || NROW(x) != size || length(x) != size^2) {
    refuse(name, "must be a %d x %d covariance matrix, not %s", size, size, describe_value(x))
  }
  x <- `dim<-`(as.double(x), c(size, size))
  # isSymmetric() takes longer than a short run.
  if (!all(is.finite(x)) || sum(abs(x - t.default(x))) > 1e-5 * sum(abs(x))) {
    refuse(name, "must be finite and symmetric")
  }
  x
}
