# The extractors that bayesplot's diagnostic plots take their data from.

#' @exportS3Method bayesplot::log_posterior
log_posterior.ironwalk <- function(object, ...) {
  warn_of_unused("log_posterior", ...)
  data.frame(draw_places(object), Value = as.vector(log_density_trace(object)))
}

#' @exportS3Method bayesplot::nuts_params
nuts_params.ironwalk <- function(object, pars = NULL, ...) {
  warn_of_unused("nuts_params", ...)
  statistics <- check_result(object)$statistics
  if (!result_traits(object)$may_diverge || object$status$warming) {
    refuse("object", "must hold draws that `kernel_nuts()` made after its warm-up")
  }
  labels <- paste0(colnames(statistics), "__")
  chosen <- choose_parameters(pars, labels, "pars")
  data.frame(
    draw_places(object), Value = as.vector(statistics[, chosen]),
    Parameter = factor(rep(labels[chosen], each = nrow(statistics)), labels[chosen])
  )[c("Chain", "Iteration", "Parameter", "Value")]
}

#' @exportS3Method bayesplot::rhat
rhat.ironwalk <- function(object, pars = which, ..., which = NULL) {
  warn_of_unused("rhat", ...)
  chosen_diagnostic(object, "rhat", pars)
}

#' @exportS3Method bayesplot::neff_ratio
neff_ratio.ironwalk <- function(object, pars = which, ..., which = NULL) {
  warn_of_unused("neff_ratio", ...)
  chosen_diagnostic(object, "ess_bulk", pars) / length(object$log_density)
}

#' The `Chain` and the `Iteration` of each draw
#'
#' @param x An `ironwalk` result.
#' @noRd
draw_places <- function(x) {
  trace <- log_density_trace(x)
  data.frame(Chain = as.vector(col(trace)), Iteration = as.vector(row(trace)))
}

#' @inheritParams draw_places
#' @param name String: a field of `diagnostics_of()`.
#' @param pars Names or positions of parameters, or `NULL` for all that vary.
#' @noRd
chosen_diagnostic <- function(x, name, pars) {
  labels <- dimnames(as.array(x))[[3]]
  chosen <- if (is.null(pars)) diagnosed_elements(x) else choose_elements(x$model, pars, "pars")
  stats::setNames(diagnostics_of(x)[[name]], labels)[chosen]
}
