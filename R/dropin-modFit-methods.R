#' Summarise and plot a result of modFit()
#'
#' The standard errors treat the model as linear around the optimum, and the weighted residuals as
#' independent with one variance. Where that is in doubt, run [modMCMC()].
#'
#' @param x,object A result of [modFit()], or for `print()` also its summary.
#' @param cov Flag: include the covariance matrices?
#' @param digits Number of significant digits.
#' @inheritParams modMCMC-methods
#' @param ... For `plot()`, graphical arguments.
#' @return `summary()` returns a list:
#' \describe{
#'   \item{`par`}{Matrix of estimates, standard errors, t values and p values.}
#'   \item{`cov.unscaled`, `cov.scaled`}{The inverse of half the Hessian, and that times
#'     `residualVariance`: the covariance of the estimates. `NA` if the Hessian is singular.}
#'   \item{`residualVariance`, `sigma`}{`ssr` over the residual degrees of freedom, and its root.}
#'   \item{`modVariance`}{`ssr` over the number of residuals.}
#'   \item{`residuals`, `df`, `info`, `niter`, `stopmess`}{The residuals, the degrees of freedom,
#'     what the optimiser reported, and `"ok"` or what is wrong with the fit.}
#' }
#' `coef()`, `residuals()`, `deviance()` and `df.residual()` return the fit's `par`, `residuals`,
#' `ssr` and `df.residual`. `plot()` draws the course of the cost, if the optimiser kept it, and
#' each variable's residuals. It and `print()` return `x`, invisibly.
#' @examples
#' fit <- modFit(function(p) cars$dist - p[["a"]] * cars$speed^p[["b"]], c(a = 1, b = 1))
#' fit
#' summary(fit)$cov.scaled
#' plot(fit)
#' @name modFit-methods
NULL

#' @rdname modFit-methods
#' @export
print.ironwalk_modFit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat("modFit: sum of squares", format(x$ssr, digits = digits), "on", x$df.residual,
      "degrees of freedom\n")
  print(x$par, digits = digits)
  faults <- faults_of(x)
  said <- if (length(faults)) faults else Filter(is.character, x[c("message", "msg", "counts")])
  writeLines(strwrap(as.character(said)))
  invisible(x)
}

#' What is known to be wrong with a fit. One of FME's has only what its optimiser reported.
#'
#' @param fit A result of `modFit()`.
#' @noRd
faults_of <- function(fit) unique(c(convergence_fault(fit), attr(fit, "faults", exact = TRUE)))

#' @rdname modFit-methods
#' @export
summary.ironwalk_modFit <- function(object, cov = TRUE, ...) {
  if (is.null(object$hessian)) refuse("object", "has no Hessian: fit it with `hessian = TRUE`")
  estimate <- object$par
  freedom <- object$df.residual
  variance <- object$ssr / freedom
  unscaled <- invert_information(object$hessian / 2, parameter_names(estimate, "p[%d]"))
  dimnames(unscaled) <- if (!is.null(names(estimate))) list(names(estimate), names(estimate))
  error <- sqrt(diag(unscaled) * variance)
  table <- cbind(estimate, error, estimate / error, 2 * stats::pt(-abs(estimate / error), freedom))
  dimnames(table) <- list(names(estimate), c("Estimate", "Std. Error", "t value", "Pr(>|t|)"))
  verdict <- if (length(faults_of(object))) paste(faults_of(object), collapse = " ") else "ok"
  out <- c(
    list(residuals = object$residuals, residualVariance = variance, sigma = sqrt(variance),
         modVariance = object$ssr / length(object$residuals), df = c(length(estimate), freedom)),
    if (check_flag(cov, "cov")) list(cov.unscaled = unscaled, cov.scaled = unscaled * variance),
    list(info = object[["info"]], niter = object[["iterations"]], stopmess = verdict, par = table)
  )
  class(out) <- c("summary.ironwalk_modFit", "summary.modFit")
  out
}

#' The inverse, or `NA`s and a warning. Parameters of very different sizes do not make it singular.
#'
#' @param information Symmetric numeric matrix.
#' @param labels Character vector that names the parameters.
#' @noRd
invert_information <- function(information, labels) {
  sizes <- tcrossprod(sqrt(abs(diag(information))))
  inverse <- if (all(is.finite(information / sizes))) {
    tryCatch(solve(information / sizes) / sizes, error = function(e) NULL)
  }
  if (is.null(inverse)) {
    undetermined <- toString(sprintf("`%s`", labels[is_undetermined(information / sizes)]))
    warn(paste0("Cannot estimate the covariance: the Hessian is singular, so the data do not ",
                "determine ", undetermined, "."))
    return(array(NA_real_, dim(information)))
  }
  inverse
}

#' Which parameters have no effect, or else make up the combination that has none
#'
#' @param scaled Symmetric numeric matrix with a diagonal of ones, or of `NaN` for no effect.
#' @noRd
is_undetermined <- function(scaled) {
  if (!all(is.finite(scaled))) {
    return(!is.finite(diag(scaled)) | all(is.finite(diag(scaled))))
  }
  parts <- eigen(scaled, symmetric = TRUE)
  is_flat <- abs(parts$values) <= max(min(abs(parts$values)), 1e-12)
  rowSums(parts$vectors[, is_flat, drop = FALSE]^2) > 1e-4
}

#' @rdname modFit-methods
#' @export
print.summary.ironwalk_modFit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat("\nParameters:\n")
  stats::printCoefmat(x$par, digits = digits, ...)
  cat("\nResidual standard error:", format(signif(x$sigma, digits)), "on", x$df[2],
      "degrees of freedom\n")
  if (is.matrix(x$cov.unscaled) && isTRUE(all(diag(x$cov.unscaled) > 0))) {
    cat("\nParameter correlation:\n")
    print(stats::cov2cor(x$cov.unscaled), digits = digits)
  }
  if (isTRUE(x$stopmess != "ok")) writeLines(c("", strwrap(x$stopmess)))
  invisible(x)
}

#' @rdname modFit-methods
#' @importFrom stats coef deviance df.residual residuals
#' @export
coef.ironwalk_modFit <- function(object, ...) object$par

#' @rdname modFit-methods
#' @export
residuals.ironwalk_modFit <- function(object, ...) object$residuals

#' @rdname modFit-methods
#' @export
deviance.ironwalk_modFit <- function(object, ...) object$ssr

#' @rdname modFit-methods
#' @export
df.residual.ironwalk_modFit <- function(object, ...) object$df.residual

#' @rdname modFit-methods
#' @export
plot.ironwalk_modFit <- function(x, ask = NULL, ...) {
  variables <- names(x$residuals)
  groups <- if (is.null(names(x$var_ms)) || is.null(variables)) {
    list(Residuals = x$residuals)
  } else {
    split(x$residuals, factor(variables, unique(variables)))
  }
  panels <- lapply(seq_along(groups), function(k) {
    list(data = list(seq_along(groups[[k]]), groups[[k]]), zero = TRUE,
         style = list(main = names(groups)[k], xlab = "Observation", ylab = "Residual", pch = 16))
  })
  course <- x[["rsstrace"]]
  if (!is.null(course)) {
    if (!is.matrix(course)) course <- cbind(seq_along(course) - 1, course)
    panels <- c(list(list(data = list(course[, 1], course[, 2]), zero = FALSE, style = list(
      main = "Sum of squares", xlab = "Iteration", ylab = "", type = "b",
      log = if (all(course[, 2] > 0)) "y" else ""
    ))), panels)
  }
  draw_each(length(panels), ask, list(...), function(i, ...) {
    draw_with(graphics::plot, panels[[i]]$data, panels[[i]]$style, ...)
    if (panels[[i]]$zero) graphics::abline(h = 0, col = "grey50")
  })
  invisible(x)
}
