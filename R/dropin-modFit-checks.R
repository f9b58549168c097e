# Whether a fit has found a minimum. An optimiser can report success without having moved.

#' What is wrong with a fit, as sentences
#'
#' @param fit Result of `new_modFit()`.
#' @param evaluate Function of the parameters that returns a result of `read_misfit()`.
#' @param start Numeric vector.
#' @param box Result of `check_box()`.
#' @param is_mapped Flag: did the optimiser work on transformed parameters?
#' @noRd
fit_faults <- function(fit, evaluate, start, box, is_mapped) {
  at <- fit$par
  labels <- sprintf("`%s`", parameter_names(start, "p[%d]"))
  # These points are ours, and a failure at one must not cost the user the fit.
  attempt <- function(p) tryCatch(without_trace(evaluate(p)), error = function(error) NULL)
  best <- attempt(at)
  slopes <- probe_slopes(attempt, at, best$residuals, start, box)
  is_idle <- colSums(slopes != 0) %in% 0
  is_unmoved <- all(abs(at - start) <= 1e-8 * abs(start))
  better <- better_point(attempt, at, start, best, slopes, box, fit$df.residual)
  c(
    convergence_fault(fit),
    if (is_unmoved && (any(is_idle) || !is.null(better))) "The search never left its start.",
    if (any(is_idle)) {
      sprintf("%s %s no effect on the residuals at the estimate, so the data do not determine it.",
              toString(labels[is_idle]), if (sum(is_idle) == 1) "has" else "have")
    },
    if (!is.null(better)) {
      sprintf("The search stopped short of the minimum: the cost falls from %.4g to %.4g where %s.",
              best$cost, better$cost, format_position(better$position))
    },
    if (!is.null(better) && is_mapped) wide_bounds_fault(at, box, labels)
  )
}

#' The sentence for an optimiser that reports a failure, or `NULL`
#'
#' @param fit A result of `modFit()`, ours or FME's.
#' @noRd
convergence_fault <- function(fit) {
  # nlm() reports success by the codes 1 and 2. MINPACK's 5, 9 and -1 are limits on the work.
  if (any(c(fit[["convergence"]], fit[["ierr"]]) != 0, fit[["code"]] > 2,
          fit[["info"]] %in% c(-1, 0, 5, 9))) {
    said <- unlist(Filter(is.character, unclass(fit)[c("message", "msg", "counts")]))
    paste0("The optimiser did not converge", if (length(said)) ": ", sub("\\.$", "", said), ".")
  }
}

# A relative step far above a solver's default tolerance of 1e-6, so that its error is not a slope.
probe_step <- 1e-3

#' One-sided differences of the residuals; `NA` for a parameter that cannot be moved
#'
#' @param attempt As `evaluate`, but it returns `NULL` for a failure.
#' @param at Numeric vector: the estimate.
#' @param residuals Numeric vector: those at the estimate.
#' @inheritParams fit_faults
#' @noRd
probe_slopes <- function(attempt, at, residuals, start, box) {
  # An estimate near 0 says nothing of the parameter's scale.
  size <- pmax(abs(at), probe_step * abs(start))
  step <- probe_step * ifelse(size > 0, size, 1)
  step <- ifelse(at + step <= box$upper, step, -step)
  slopes <- lapply(seq_along(at), function(i) {
    moved <- if (at[i] + step[i] >= box$lower[i]) attempt(replace(at, i, at[i] + step[i]))
    is_usable <- length(moved$residuals) == length(residuals) && isFALSE(moved$is_rejected)
    if (is_usable) (moved$residuals - residuals) / step[i] else rep(NA_real_, length(residuals))
  })
  matrix(unlist(slopes), ncol = length(at))
}

#' A point, along the Gauss-Newton step, that is better by more than the data can explain
#'
#' The cost rises by the residual variance at one standard error from the minimum.
#'
#' @inheritParams probe_slopes
#' @param best Result of `read_misfit()` at the estimate.
#' @param slopes Result of `probe_slopes()`.
#' @param freedom Number of residual degrees of freedom.
#' @return A list of its `position` and `cost`, or `NULL` if none was found.
#' @noRd
better_point <- function(attempt, at, start, best, slopes, box, freedom) {
  downhill <- -drop(crossprod(slopes, as.double(best$residuals)))
  room <- ifelse(downhill > 0, box$upper - at, at - box$lower)
  free <- which(is.finite(downhill) & downhill != 0 & room > 1e-8 * abs(at))
  if (!length(free) || !all(is.finite(slopes[, free]))) {
    return(NULL)
  }
  step <- numeric(length(at))
  step[free] <- -qr.coef(qr(slopes[, free, drop = FALSE]), best$residuals)
  step[is.na(step)] <- 0
  # A fit to exact data has no variance, and is good enough once its steps are this small.
  nears_zero <- abs(at + step) <= 0.1 * abs(step) + 1e-12 & abs(step) <= 0.01 * abs(start) + 1e-6
  is_settled <- all(abs(step) <= probe_step * abs(at) | nears_zero)
  gain <- best$cost / max(freedom, 2)
  if (is_settled || sum((slopes[, free, drop = FALSE] %*% step[free])^2) < gain) {
    return(NULL)
  }
  for (share in 4^-(0:3)) {
    position <- pmin(pmax(at + share * step, box$lower), box$upper)
    cost <- attempt(position)$cost
    if (isTRUE(cost < best$cost - gain)) {
      return(list(position = position, cost = cost))
    }
  }
  NULL
}

#' The sentence for bounds so far apart that their transformation loses the parameter, or `NULL`
#'
#' @inheritParams probe_slopes
#' @param labels Character vector that names the parameters.
#' @noRd
wide_bounds_fault <- function(at, box, labels) {
  width <- box$upper - box$lower
  is_wide <- is.finite(width) & pmin(at - box$lower, box$upper - at) < 1e-5 * width
  if (any(is_wide)) {
    sprintf(paste("The bounds of %s are very wide for the value, which stalls this method: narrow",
                  "them, make one infinite, or use `method = \"Port\"`."),
            toString(labels[is_wide]))
  }
}
