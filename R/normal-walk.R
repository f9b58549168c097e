# What MCMCmetrop1R() and Metro_Hastings() share: the model, and the search for a proposal.

#' A density with its start and its seed, as Rust reads them. The start is checked.
#'
#' @param f Any object: the density argument's value.
#' @param start Numeric vector from `check_position()`.
#' @param args List: the dots.
#' @param names Two strings: the arguments that `f` and `start` were given as.
#' @param iterations Count of iterations planned.
#' @param seed Numeric vector of whole numbers, or `NULL` to draw them from R's generator.
#' @param is_log Flag: does `f` return the log of the density?
#' @noRd
walk_model <- function(f, start, args, names, iterations, seed = NULL, is_log = TRUE) {
  check_function(f, names[1])
  check_dots(args, f, names[1])
  if (is.null(seed)) seed <- floor(stats::runif(2) * 2^32)
  density <- user_function(f, start, args, names[1], rejected = if (is_log) -Inf else 0)
  with_usable_names(density, function(density) {
    model <- list(
      density = choose_backend(list(density = density), iterations)$density, start = start,
      start_name = names[2], seed = as.double(seed), is_log = is_log
    )
    checked <- logging_solves(new_solver_log(), list(model$density),
                              finish_run(.Call(wrap__check_walk_start, model), names(start)))
    c(model, checked[c("evaluations", "log_density")])
  })
}

#' Give a model a proposal covariance: from the Hessian at the mode, or else from a pilot run
#'
#' @param model List from `walk_model()`.
#' @param search List of arguments to [stats::optim()], with `control$fnscale` negative.
#' @param iterations Count of iterations planned, which limits the pilot run.
#' @param burn_in Count of iterations that will be discarded.
#' @return `model` with `covariance`, and with `piloted`, a flag. If its `start` has changed,
#'   `correction` says why.
#' @noRd
find_proposal <- function(model, search, iterations, burn_in) {
  density <- as_plain_function(model$density)
  log_density <- function(x) {
    model$evaluations <<- model$evaluations + 1
    at <- counting_skipped(if (model$is_log) density(x) else log(density(x)))
    if (is.na(at$value) || loses_observations(model$density, at$skipped)) -Inf else at$value
  }
  # The search tries wild points, and what the density says of those is not the user's concern.
  found <- tryCatch(
    suppressWarnings(normal_approximation(log_density, model$start, search)),
    error = function(e) sprintf("the search for the mode failed (%s)", conditionMessage(e))
  )
  if (is.character(found)) {
    return(run_pilot(model, iterations, found))
  }
  # A walk descends about a third of a standard deviation in an iteration.
  distance <- sqrt(2 * max(found$log_density - model$log_density, 0))
  if (burn_in > 0 && distance > burn_in / 4 + 10 + sqrt(length(model$start))) {
    model$start[] <- found$mode
    model$correction <- "the chain starts at the mode, which the burn-in was too short to reach"
  }
  c(model, list(covariance = found$covariance, piloted = FALSE))
}

#' Warn, and give a model the covariance and the start that a pilot run finds
#'
#' @inheritParams find_proposal
#' @param why String: what went wrong with the Hessian.
#' @noRd
run_pilot <- function(model, iterations, why) {
  warn(paste0(
    "The proposal is tuned in a longer burn-in, because ", why, ". ",
    "Check the trace: an improper density has this effect too."
  ))
  size <- length(model$start)
  pilot <- model
  pilot$seed <- c(model$seed, 0)
  run <- finish_run(.Call(wrap__pilot_walk, list(
    model = pilot, iterations = 4000 + min(100 * size^2, iterations)
  )), names(model$start))
  model$start[] <- run$final
  model$evaluations <- model$evaluations + run$evaluations
  c(model, list(
    covariance = matrix(run$covariance, size), piloted = TRUE,
    correction = "with no usable Hessian, the proposal was tuned in a longer burn-in"
  ))
}

#' The `mode`, its `log_density` and a `covariance`, or a string that says why there are none
#'
#' @param log_density Function of the parameters.
#' @param start Numeric vector.
#' @inheritParams find_proposal
#' @noRd
normal_approximation <- function(log_density, start, search) {
  mode <- do.call(stats::optim, c(list(start, log_density, hessian = TRUE), search))
  if (mode$convergence != 0) {
    return("the search for the mode did not converge")
  }
  if (!isTRUE(all.equal(log_density(mode$par), mode$value, 1e-10, check.attributes = FALSE))) {
    return("the density is random, so that its Hessian means nothing")
  }
  factor <- cholesky(-unname(mode$hessian))
  if (is.null(factor)) {
    return("the Hessian at the mode is not negative definite")
  }
  steps <- backsolve(factor, diag(length(start)))
  value_at <- function(x) tryCatch(log_density(x), error = function(e) -Inf)
  is_described <- function(step) {
    falls_as_normal(function(t) mode$value - value_at(mode$par + t * step))
  }
  if (!all(apply(steps, 2, is_described))) {
    return("the Hessian at the mode does not describe the density around it")
  }
  list(mode = mode$par, log_density = mode$value, covariance = tcrossprod(steps))
}

#' Whether a density falls away from its mode roughly as its Hessian says
#'
#' At a boundary or on a plateau the Hessian may be definite by rounding alone. On a rough density
#' it describes one small bump, and the fall then does not grow with the distance.
#'
#' @param fall Function of a distance in standard deviations; for a normal it is half the square.
#' @noRd
falls_as_normal <- function(fall) {
  sides <- vapply(c(0.1, 0.3, 1, 4), function(t) c(fall(-t), fall(t)), numeric(2))
  least <- pmin(sides[1, ], sides[2, ])
  most <- pmax(sides[1, ], sides[2, ])
  # A kink, as of a Laplace density, falls in proportion; a Cauchy falls 5 times as far at 4.
  least[3] <= 10 && most[3] >= 0.05 && all(abs(least[1:2]) <= c(0.15, 0.45) * most[3]) &&
    most[4] >= 2 * min(most[3], 1)
}

#' The upper Cholesky factor of a matrix, or `NULL` if it has no finite one
#'
#' @param x Symmetric numeric matrix.
#' @noRd
cholesky <- function(x) {
  factor <- tryCatch(chol(x), error = function(e) NULL)
  if (all(is.finite(factor))) factor
}

#' A symmetric matrix with a row for each parameter. One parameter's may be a number.
#'
#' @inheritParams check_bound
#' @noRd
check_symmetric <- function(x, name, size) {
  # Such as a data frame, or the `mat` of Matrix::nearPD().
  if (length(dim(x)) == 2) x <- as.matrix(x)
  if (!is.numeric(x) || NROW(x) != size || length(x) != size^2) {
    refuse(name, "must be a %d x %d covariance matrix, not %s", size, size, describe_value(x))
  }
  x <- matrix(as.double(x), size)
  if (!all(is.finite(x)) || !isSymmetric(x, tol = 1e-5)) {
    refuse(name, "must be finite and symmetric")
  }
  x
}

#' Run the chain of a model that has a `covariance`
#'
#' @param model List from `walk_model()`.
#' @param shape Function that makes a result, whole or partial, of what Rust returned.
#' @param ... The other fields of the request to Rust.
#' @noRd
run_walk <- function(model, shape, ...) {
  factor <- cholesky(model$covariance)
  if (is.null(factor)) {
    refuse(model$density$name, "has no scale that a proposal could match; is the density proper?")
  }
  request <- list(model = model, factor = t(factor), ...)
  finish_run(.Call(wrap__normal_walk, request), names(model$start), function(run) {
    run$evaluations <- run$evaluations + model$evaluations
    run$draws <- first_rows(run$draws, run$rows)
    if (run$rows > 0) shape(run)
  })
}
