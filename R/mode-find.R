#' The best fit, before sampling
#'
#' Finds where a log density is highest, on the natural scale and with no Jacobian. For a
#' log-likelihood that is the maximum likelihood estimate, and for a log posterior the posterior
#' mode. It also finds the covariance there, and warns of parameters that the data do not fix.
#'
#' @section The search:
#' L-BFGS runs from `init`, and then from further starts: far from the best point so far, anywhere
#' within the bounds, and with signs flipped and parameters exchanged. It uses the gradient of a
#' density that runs natively (see [native-densities]), and differences otherwise. The parameters
#' need no scaling. Whole numbers are moved one at a time. The same call always gives the same
#' result, but no search can prove that there is no higher maximum.
#'
#' An error, a warning or a `NaN` away from `init` does not stop the search; a point without a value
#' counts as one of zero density. Differential equations are solved 1,000 times more tightly than
#' the density asks, since differences magnify a solver's error.
#'
#' @section What it warns of:
#' | Finding | Covariance |
#' |---|---|
#' | The data fix some parameters only together, as in a sum or a product | `NA` for those |
#' | The density does not depend on a parameter, or levels off as it grows | `NA` for that one |
#' | The maximum is where the density drops to zero, with no bound declared | `NA` for that one |
#' | The density has a kink or a jump at its maximum | Unreliable, or `NA` |
#' | The density grows without end | `NA` |
#' | The search did not converge | Unreliable |
#'
#' The first two have the class `ironwalk_unidentified`. A strong correlation alone gives no
#' warning: a ridge is reported only if the density stays flat when the search follows it.
#'
#' A maximum on a declared bound is no fault, and `print()` names it. That parameter has no
#' variance, and the others have the covariance that holds with it fixed there. So it is with whole
#' numbers. [profile()][profile.ironwalk_mode] allows for both.
#'
#' The joint density of a hierarchical model usually has no maximum: it grows without end as the
#' spread of the effects falls to 0. Its posterior may still be sound, so sample it instead.
#'
#' @section As a start:
#' The result can be the `init` of [ironwalk()] or of `find_mode()`. It brings its `lower` and its
#' `upper` along, each unless that call gives its own. Chains start a little way inside a bound that
#' binds.
#'
#' @inheritParams ironwalk
#' @param init Where the search starts: a numeric vector, a result of [parameters()] or of
#'   `find_mode()`, or a list of several of those. There may be up to 2,000 free parameters.
#' @param starts Count of further starts, or `NULL` for 3 to 100, by the cost of the density. With
#'   0, the result is the maximum that lies uphill from `init`.
#' @return An object of class `ironwalk_mode`; see [its methods][summary.ironwalk_mode] and
#'   [profile.ironwalk_mode()]. These fields are meant for use:
#'
#' | Field | Holds |
#' |---|---|
#' | `par` | The maximum, in the form in which the density takes it |
#' | `log_density` | The value there |
#' | `converged` | Whether the search ended at a maximum |
#' | `unidentified` | A list with the names in each set of parameters that the data do not fix |
#' | `values` | The log density that each start led to, `init` first |
#'
#' An entry of `values` is `Inf` if the density grew without end, and `NA` if that start was
#' given up.
#' @examples
#' log_likelihood <- function(p) {
#'   sum(dnorm(cars$dist, p[["a"]] + p[["b"]] * cars$speed, p[["sigma"]], log = TRUE))
#' }
#' best <- find_mode(log_likelihood, c(a = 0, b = 0, sigma = 1), lower = c(sigma = 0))
#' best
#' confint(best)
#' ironwalk(log_likelihood, best, seed = 1, cores = 1)
#'
#' product <- function(p) sum(dnorm(cars$dist, p[["a"]] * p[["b"]] * cars$speed, 15, log = TRUE))
#' find_mode(product, c(a = 1, b = 1))$unidentified
#' @export
find_mode <- function(log_density, init, ..., lower = -Inf, upper = Inf, starts = NULL) {
  began <- clock()
  check_density(log_density, names(sys.call()))
  args <- check_density_arguments(list(...), log_density)
  if (is.function(init)) {
    refuse("init", "must be a start or a list of starts, not a function; `starts` adds others")
  }
  given <- if (is_list_of_starts(init)) max(length(init), 1) else 1
  parameters <- check_parameters(init, lower, upper, given)
  size <- length(free_columns(space_of(parameters)))
  if (size > most_optimised) {
    refuse("init", "is too large: `find_mode()` takes at most %d parameters, not %d",
           most_optimised, size)
  }
  further <- if (!is.null(starts)) check_count(starts, "starts", least = 0, most = 1e6)
  keep_generator()
  model <- new_model(log_density, args, parameters)
  if (names_solver(reach_of(model_density(model)))) model$level <- 1
  found <- search_for_maximum(model, further)
  result <- new_mode(found, check_starts(init, given)$declared, clock() - began)
  warn_of_mode(result)
  result
}

# The Hessian of so many parameters takes 32 MB, and some seconds to factorise.
most_optimised <- 2000

#' The engine's findings, with the `model` and the `density` that gave them
#'
#' @param model List from `new_model()`.
#' @param further Count of further starts, or `NULL`.
#' @noRd
search_for_maximum <- function(model, further) {
  density <- optimised_density(model)
  found <- call_optimiser(wrap__mode_find, model, density, starts = model$origin$starts,
                          further = further)
  if (is.null(found)) refuse_start(model, density)
  if (!is.null(density$program) && !length(found$unbounded$element)) {
    # The program was compared with R at the start, which may be far from here.
    point <- stats::setNames(found$estimate, density$names)
    in_r <- hiding_solves(list(density), usable_value(density, point))
    if (length(in_r) == 1 &&
          has_failed(compare_values("program", found$log_density, in_r, list(point), "sampling"))) {
      model$fault <- list(point = point)
      return(search_for_maximum(model, further))
    }
  }
  c(found, list(model = model, density = density))
}

#' Stop with the reason why the density has no value at `init`
#'
#' @inheritParams call_optimiser
#' @noRd
refuse_start <- function(model, density) {
  value <- withCallingHandlers(
    hiding_solves(list(density), call_user_function(density, density$at)),
    error = function(error) {
      error <- locate_error(error, "log_density", model$at)
      error$position <- as_given(model, model$at)
      stop(error)
    }
  )
  if (is.numeric(value) && length(value) == 1 && is.finite(value)) {
    refuse("init", "must be a point at which the solver reaches the last observation")
  }
  refuse("log_density", "must return a single finite number at `init`, not %s, where %s",
         describe_value(value), format_position(model$at))
}

#' @param found List from `search_for_maximum()`.
#' @param declared List from `declared_parameters()`, or `NULL`.
#' @param seconds Number.
#' @noRd
new_mode <- function(found, declared, seconds) {
  model <- found$model
  labels <- parameter_names(model$at, "x[%d]")
  covariance <- matrix(c(found$covariance, NA_real_)[seq_len(length(labels)^2)], length(labels),
                       dimnames = list(labels, labels))
  groups <- flat_groups(found$groups, model)
  result <- c(
    list(
      par = as_given(model, found$estimate), estimate = stats::setNames(found$estimate, labels),
      covariance = replace(covariance, is.nan(covariance), NA), groups = groups,
      unidentified = lapply(c(groups, found$asymptotes$element), function(own) labels[own]),
      values = replace(found$values, is.nan(found$values), NA), model = model,
      init = if (length(found$start)) start_at(model, found$start, declared)
    ),
    found[c("log_density", "converged", "is_smooth", "position", "at_bounds", "at_edges",
            "asymptotes", "unbounded", "unbounded_elsewhere", "reached", "nans")]
  )
  info <- new_run_info(found$density, found$evaluations, seconds, NA_real_)
  info$gradients <- found$gradients
  structure(result, run_info = info, class = "ironwalk_mode")
}

#' A point in the form of `init`
#'
#' @inheritParams as_given
#' @inheritParams new_mode
#' @noRd
start_at <- function(model, point, declared) {
  values <- as_given(model, point)
  if (is.null(declared)) {
    return(values)
  }
  structure(values, declared = declared, class = "ironwalk_parameters")
}
