#' Random-walk Metropolis with an adapting covariance
#'
#' Samples a log density with a normal proposal whose covariance follows that of the chain. It
#' replaces `Metro_Hastings()` of the MHadaptive package: the arguments, the result and the
#' distribution are the same, but not the draws, which follow [set.seed()]. The density runs
#' natively if it can; see [native-densities].
#'
#' At iteration `i`, the proposal's covariance becomes that of the states from iteration
#' `adapt_par[3] * i` to `i`. It stays as it was if those hold too few moves to give one, and the
#' steps are halved if they hold none. The covariance is not scaled down as parameters are added, so
#' beyond about ten of them [ironwalk()] does far better.
#'
#' Draws that are made while the proposal still adapts have a bias, which shrinks as the run grows:
#' up to 1% in a standard deviation after 3000 iterations with three parameters. To be rid of it,
#' set `adapt_par[4]` to `burn_in / iterations`.
#'
#' @section Differences from MHadaptive:
#' * `DIC` is `2 * mean(D) - D(mean)`, with `D = -2 * li_func`. MHadaptive mixes the log-likelihood
#'   with the deviance.
#' * `acceptance_rate` is counted, not guessed from the number of distinct values.
#' * The first proposal uses the whole inverse Hessian at the mode. If the search for the mode fails
#'   or the Hessian is unusable, there is a warning and no error, and some thousands of iterations
#'   before the first tune the proposal.
#' * If that search shows that `pars` is too far out for the burn-in to reach the mode, the chain
#'   starts at the mode.
#' * One parameter works from any start, and the names of `pars` are the default `par_names`.
#' * An iteration's cost does not grow with the chain.
#' * An error tells the parameters, and keeps the draws so far; see [failures].
#'
#' @param li_func Function of the parameter vector and `...` that returns the log density, up to a
#'   constant. A point where it is `NaN` or `NA` is rejected.
#' @param pars Numeric vector: the start, at which the density must be positive.
#' @param prop_sigma Symmetric matrix: the first proposal's covariance, which is made positive
#'   definite if it is not. `NULL` takes it from the Hessian at the mode.
#' @param par_names Character vector with a name for each parameter. `NULL` means the names of
#'   `pars`, or else letters.
#' @param iterations Count of iterations, burn-in included.
#' @param burn_in Count: the first iteration to keep.
#' @param adapt_par Four numbers: the iteration after which adaptation starts; the iterations from
#'   one adaptation to the next; the share of the chain so far that is left out of the covariance;
#'   and the share of `iterations` at which adaptation ends.
#' @param quiet Flag: print no progress?
#' @param ... Further arguments to `li_func`.
#' @return A list of class `c("ironwalk_MHposterior", "MHposterior")`:
#' \describe{
#'   \item{`trace`}{The states of iterations `burn_in:iterations`: a matrix, or for one parameter a
#'     vector.}
#'   \item{`prop_sigma`}{The last proposal's covariance.}
#'   \item{`par_names`}{The parameters' names.}
#'   \item{`DIC`}{The deviance information criterion, or `NA` if the density is zero at the mean.}
#'   \item{`acceptance_rate`}{The share of the kept iterations that accepted their proposal.}
#' }
#' See [BCI()] for summaries and plots, and [run_info()].
#' @examples
#' # Counts of great discoveries: the mean and size of a negative binomial
#' log_posterior <- function(p, counts) {
#'   if (any(p <= 0)) return(-Inf)
#'   sum(dnbinom(counts, mu = p[1], size = p[2], log = TRUE), dexp(p, 0.1, log = TRUE))
#' }
#' set.seed(1)
#' fit <- Metro_Hastings(log_posterior, c(2, 2), par_names = c("mean", "size"), iterations = 10000,
#'                       quiet = TRUE, counts = as.numeric(discoveries))
#' fit
#' @export
Metro_Hastings <- function(li_func, pars, prop_sigma = NULL, par_names = NULL, iterations = 50000,
                           burn_in = 1000, adapt_par = c(100, 20, 0.5, 0.75), quiet = FALSE, ...) {
  started <- clock()
  start <- check_position(pars, "pars")
  size <- length(start)
  par_names <- check_par_names(par_names, start)
  iterations <- floor(check_number(iterations, "iterations", 1, 2^53))
  first <- max(floor(check_number(burn_in, "burn_in", least = 0)), 1)
  if (first > iterations) refuse("burn_in", "must be at most `iterations`, %.0f", iterations)
  rows <- iterations - first + 1
  schedule <- check_schedule(adapt_par, iterations)
  progress <- if (!check_flag(quiet, "quiet")) tenths_progress(iterations)
  if (!is.null(prop_sigma)) prop_sigma <- check_prop_sigma(prop_sigma, size)
  window <- max(schedule$before * (1 - schedule$forget), min(schedule$after, schedule$before))
  # Adaptation reads its states from the output, but must itself hold those of the burn-in.
  check_memory((rows + 2 * min(window + schedule$every, first)) * size, "Lower `iterations`.")
  check_covariance_memory(size)

  request <- list(
    start = start, start_name = "pars", is_log = TRUE, iterations = iterations, first = first,
    thin = 1, rows = rows, schedule = schedule, progress = progress, covariance = prop_sigma,
    # With many parameters, steps as wide as the posterior would leave too few moves to adapt on.
    stretch = if (is.null(prop_sigma)) min(1, ideal_scale(size)^2) else 1, pilot_stretch = 1
  )
  run_walk(li_func, "li_func", list(...), request, function(run, request) {
    is_whole <- run$iterations == iterations
    if (is_whole) warn_if_stuck(run$accepted, iterations, "prop_sigma")
    new_MHposterior(run, request, par_names, is_whole, started)
  })
}

#' The result, in MHadaptive's shape
#'
#' @inheritParams new_metrop1R
#' @param par_names Character vector.
#' @param is_whole Flag: did the run reach its end? If not, the density is not called again.
#' @noRd
new_MHposterior <- function(run, request, par_names, is_whole, started) {
  size <- length(request$start)
  at_mean <- if (is_whole) density_at_mean(request$density, colMeans(run$draws))
  out <- list(
    trace = if (size == 1) structure(run$draws, dim = NULL) else run$draws,
    prop_sigma = matrix(run$covariance, size), par_names = par_names,
    DIC = if (isTRUE(is.finite(at_mean))) 2 * at_mean - 4 * run$mean_log_density else NA_real_,
    acceptance_rate = run$accepted_in_kept / run$rows
  )
  attr(out, "run_info") <- new_run_info(
    request$density, run$evaluations + 1, clock() - started, out$acceptance_rate,
    c("`DIC` is computed from the deviance", "`acceptance_rate` is counted", request$correction)
  )
  class(out) <- c("ironwalk_MHposterior", "MHposterior")
  out
}

#' The log density at the mean of the draws. A failure there must not cost the user the chain.
#'
#' @param density List from `choose_backend()`.
#' @param mean Numeric vector.
#' @noRd
density_at_mean <- function(density, mean) {
  tryCatch(as.double(as_plain_function(density)(mean)), error = function(error) {
    located <- locate_error(error, density$name, stats::setNames(mean, density$names))
    warn(paste("`DIC` is NA, for an error at the mean of the draws:", conditionMessage(located)))
    NA_real_
  })
}

#' @param par_names Any object: the argument's value.
#' @param start Numeric vector, perhaps named.
#' @noRd
check_par_names <- function(par_names, start) {
  if (is.null(par_names)) {
    lettered <- is.null(names(start)) && length(start) <= 26
    return(if (lettered) letters[seq_along(start)] else parameter_names(start, "p%d"))
  }
  if (is.factor(par_names)) par_names <- as.character(par_names)
  if (!is.vector(par_names) || length(par_names) != length(start)) {
    refuse("par_names", "must have a name for each of the %d parameters, not %s",
           length(start), describe_value(par_names))
  }
  par_names
}

#' When and how the covariance adapts, as Rust reads it
#'
#' @param adapt_par Any object: the argument's value.
#' @param iterations Count.
#' @noRd
check_schedule <- function(adapt_par, iterations) {
  if (!is.numeric(adapt_par) || length(adapt_par) != 4) {
    refuse("adapt_par", "must be four numbers, not %s", describe_value(adapt_par))
  }
  list(
    after = check_number(adapt_par[[1]], "adapt_par[1]", least = 0),
    every = check_count(adapt_par[[2]], "adapt_par[2]"),
    forget = check_number(adapt_par[[3]], "adapt_par[3]", 0, 1),
    before = min(check_number(adapt_par[[4]], "adapt_par[4]", 0) * iterations, iterations + 1)
  )
}

#' A positive definite covariance: `prop_sigma`, with any eigenvalue that is too small raised
#'
#' @param prop_sigma Any object: the argument's value.
#' @param size Count: the number of parameters.
#' @noRd
check_prop_sigma <- function(prop_sigma, size) {
  prop_sigma <- check_symmetric(prop_sigma, "prop_sigma", size)
  if (is_positive_definite(prop_sigma)) {
    return(prop_sigma)
  }
  parts <- eigen(prop_sigma, symmetric = TRUE)
  if (parts$values[1] <= 0) refuse("prop_sigma", "must give some direction a positive variance")
  parts$vectors %*% (pmax(parts$values, 1e-6 * parts$values[1]) * t(parts$vectors))
}

#' The report for Rust to call after each tenth of the iterations
#'
#' @param iterations Count.
#' @noRd
tenths_progress <- function(iterations) {
  list(first = ceiling(iterations / 10), report = function(state) {
    tenths <- (10 * state$iteration) %/% iterations
    print(sprintf("updating: %.0f%%", 10 * tenths))
    ceiling((tenths + 1) * iterations / 10)
  })
}
