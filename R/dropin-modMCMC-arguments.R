# Checks of the arguments of modMCMC(). Each returns its part of the request that Rust reads.

#' Bounds that hold the start
#'
#' @param lower,upper The arguments of those names.
#' @param start Numeric vector: the checked `p`.
#' @noRd
check_box <- function(lower, upper, start) {
  warn_of_bound_names(lower, "lower", start)
  warn_of_bound_names(upper, "upper", start)
  lower <- check_bound(unlist(lower), "lower", length(start), -Inf)
  upper <- check_bound(unlist(upper), "upper", length(start), Inf)
  if (any(start < lower | start > upper)) {
    outside <- which(start < lower | start > upper)[1]
    refuse("p", "must lie between `lower` and `upper`, but %s = %g is not in [%g, %g]",
           parameter_names(start, "p%d")[outside], start[outside], lower[outside], upper[outside])
  }
  list(lower = lower, upper = upper)
}

#' The first proposal
#'
#' @param jump The argument of that name.
#' @inheritParams check_box
#' @return A list: `deviations`, 0 for a parameter that is held; a Cholesky `factor` if `jump` is
#'   a matrix; and whether a default deviation `moves_zero`.
#' @noRd
check_jump <- function(jump, start) {
  size <- length(start)
  if (is.function(jump)) {
    return(list(deviations = rep(1, size), moves_zero = FALSE))
  }
  if (is.null(jump)) jump <- -1
  if (!is.numeric(jump) || !length(jump)) {
    refuse("jump", "must be standard deviations, a covariance matrix or a function, not %s",
           describe_value(jump))
  }
  if (!all(is.finite(jump))) refuse("jump", "must be finite, with no NA")
  if (is.matrix(jump)) {
    return(check_jump_matrix(jump, size))
  }
  if (size %% length(jump) != 0) {
    refuse("jump", "must have one value or one for each of the %d parameters, not %d",
           size, length(jump))
  }
  deviations <- rep_len(as.double(jump), size)
  default <- deviations < 0
  deviations[default] <- 0.1 * (abs(start) + (start == 0))[default]
  list(deviations = deviations, moves_zero = any(start[default] == 0))
}

#' @param jump Finite numeric matrix.
#' @param size Count of parameters.
#' @noRd
check_jump_matrix <- function(jump, size) {
  check_covariance_memory(size, "Give `jump` as standard deviations.")
  if (length(jump) == 1) jump <- diag(jump[1], size)
  if (any(dim(jump) != size)) {
    refuse("jump", "must be a %d x %d covariance matrix, not %s", size, size, describe_value(jump))
  }
  free <- rowSums(jump != 0) > 0
  factor <- matrix(0, size, size)
  factor[free, free] <- tryCatch(t(chol(jump[free, free])), error = function(e) {
    refuse("jump", "must be a covariance matrix, but it is not positive definite")
  })
  list(deviations = diag(factor), factor = factor, moves_zero = FALSE)
}

#' @param ntrydr,drscale,jump The arguments of those names.
#' @noRd
check_tries <- function(ntrydr, drscale, jump) {
  tries <- max(check_count(ntrydr, "ntrydr", least = 0, most = 1000), 1)
  if (tries > 1 && is.function(jump)) {
    refuse("jump", "cannot be a function if `ntrydr` is above 1: its density is not known")
  }
  if (is.null(drscale) || tries == 1) drscale <- c(1 / 5, 1 / 4, 1 / 3)
  list(tries = tries, shrinkage = check_positive(drscale, "drscale"))
}

#' Finite numbers above zero
#'
#' @inheritParams check_number
#' @param zero Flag: is zero allowed?
#' @noRd
check_positive <- function(x, name, zero = FALSE) {
  if (!is.numeric(x) || !length(x)) refuse(name, "must be numeric, not %s", describe_value(x))
  bad <- !is.finite(x) | x < 0 | (x == 0 & !zero)
  if (any(bad)) {
    refuse(name, "must be finite and %s 0, not %s", if (zero) "at least" else "above", x[bad][1])
  }
  as.double(x)
}

#' @param var0,wvar0,n0 The arguments of those names.
#' @return A list, in which `weights` is empty if the variances are fixed.
#' @noRd
check_variances <- function(var0, wvar0, n0) {
  checked <- list(variances = numeric(), weights = numeric(), relative_weights = is.null(n0))
  if (is.null(var0)) {
    return(checked)
  }
  checked$variances <- check_positive(var0, "var0")
  suffixes <- if (is.null(names(var0))) rep("model", length(var0)) else names(var0)
  checked$variance_labels <- paste0("var_", suffixes)
  weights <- if (is.null(n0)) wvar0 else n0
  if (!is.null(weights)) {
    name <- if (is.null(n0)) "wvar0" else "n0"
    if (!length(weights) %in% c(1, length(var0))) {
      refuse(name, "must have one value or one for each `var0`, not %d", length(weights))
    }
    checked$weights <- rep_len(check_positive(weights, name, zero = TRUE), length(var0))
  }
  checked
}

#' @param niter,outputlength,burninlength The arguments of those names.
#' @noRd
check_thinning <- function(niter, outputlength, burninlength) {
  niter <- floor(check_number(niter, "niter", least = 1, most = 2^52))
  burn_in <- check_count(burninlength, "burninlength", least = 0)
  if (burn_in >= niter) {
    refuse("burninlength", "must be less than `niter` (%.0f), not %.0f", niter, burn_in)
  }
  after <- niter - burn_in
  step <- ceiling(after / min(check_number(outputlength, "outputlength", least = 1), after))
  rows <- after %/% step
  list(burn_in = burn_in, step = step, rows = rows, iterations = burn_in + step * rows)
}

#' @param updatecov,covscale,niter The arguments of those names.
#' @noRd
check_adaptation <- function(updatecov, covscale, niter) {
  updatecov <- check_number(updatecov, "updatecov")
  covscale <- check_positive(check_number(covscale, "covscale"), "covscale")
  list(updatecov = updatecov, covscale = covscale, adapts = updatecov > 0 && updatecov < niter)
}

#' Warn where a bound's names suggest another meaning than FME gives it
#'
#' @param bound Any object.
#' @param name String: the argument.
#' @param start Numeric vector, perhaps named.
#' @noRd
warn_of_bound_names <- function(bound, name, start) {
  given <- names(bound)
  if (!is.null(given) && !identical(given, names(start)) &&
        any(given %in% setdiff(names(start), ""))) {
    warn(paste0("`", name, "` is matched to `p` by position, as in FME, but its names are not ",
                "those of `p` in that order."))
  }
}
