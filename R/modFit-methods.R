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
#'     and what the optimiser reported.}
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
  said <- Filter(is.character, unclass(x)[c("message", "msg", "counts")])
  # nlm() reports success by the codes 1 and 2, the others by 0.
  if (any(c(x[["convergence"]], x[["ierr"]]) != 0, x[["code"]] > 2)) {
    said <- c(said, "The optimiser did not converge.")
  }
  writeLines(strwrap(as.character(said)))
  invisible(x)
}

#' @rdname modFit-methods
#' @export
summary.ironwalk_modFit <- function(object, cov = TRUE, ...) {
  if (is.null(object$hessian)) refuse("object", "has no Hessian: fit it with `hessian = TRUE`")
  estimate <- object$par
  freedom <- object$df.residual
  variance <- object$ssr / freedom
  unscaled <- invert_information(object$hessian / 2)
  dimnames(unscaled) <- if (!is.null(names(estimate))) list(names(estimate), names(estimate))
  error <- sqrt(diag(unscaled) * variance)
  table <- cbind(estimate, error, estimate / error, 2 * stats::pt(-abs(estimate / error), freedom))
  dimnames(table) <- list(names(estimate), c("Estimate", "Std. Error", "t value", "Pr(>|t|)"))
  out <- c(
    list(residuals = object$residuals, residualVariance = variance, sigma = sqrt(variance),
         modVariance = object$ssr / length(object$residuals), df = c(length(estimate), freedom)),
    if (check_flag(cov, "cov")) list(cov.unscaled = unscaled, cov.scaled = unscaled * variance),
    list(info = object[["info"]], niter = object[["iterations"]], stopmess = "ok", par = table)
  )
  class(out) <- c("summary.ironwalk_modFit", "summary.modFit")
  out
}

#' The inverse, or `NA`s and a warning. Parameters of very different sizes do not make it singular.
#'
#' @param information Symmetric numeric matrix.
#' @noRd
invert_information <- function(information) {
  sizes <- tcrossprod(sqrt(abs(diag(information))))
  inverse <- if (all(is.finite(information / sizes))) {
    tryCatch(solve(information / sizes) / sizes, error = function(e) NULL)
  }
  if (is.null(inverse)) {
    warning("Cannot estimate the covariance: the Hessian is singular, so the data do not ",
            "determine every parameter.", call. = FALSE)
    return(array(NA_real_, dim(information)))
  }
  inverse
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
