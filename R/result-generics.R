# Methods for generics whose default would take a result for a fitted model or for plain numbers.

#' Posterior intervals
#'
#' Equal-tailed intervals, from the quantiles of the draws of all chains. [HPDinterval()] gives the
#' shortest intervals instead.
#'
#' @param object A result of [ironwalk()] or [derive()].
#' @param parm,which Names or positions of parameters, under either name. The default is all.
#' @param level Number: the probability that an interval holds.
#' @param ... Not used: any argument gives a warning.
#' @return A matrix with a row for each parameter, and a column for each limit.
#' @examples
#' fit <- ironwalk(function(s) dgamma(s, 1.5, log = TRUE), c(s = 1), lower = 0, seed = 1, cores = 1)
#' confint(fit, level = 0.9)
#' @importFrom stats confint
#' @export
confint.ironwalk <- function(object, parm = which, level = 0.95, which = NULL, ...) {
  warn_of_unused("confint", ...)
  model <- check_has_posterior(object)$model
  chosen <- choose_elements(model, parm, if (missing(parm)) "which" else "parm")
  limits <- draw_quantiles(object, chosen, (1 + c(-1, 1) * check_number(level, "level", 0, 1)) / 2)
  dimnames(limits) <- list(dimnames(object$draws)[[3]][chosen], limit_names(level))
  limits
}

#' A result as a table for broom
#'
#' The method of `tidy()`, from the generics package, which broom and its relatives share.
#'
#' @inheritParams summary.ironwalk
#' @param x A result of [ironwalk()] or [derive()].
#' @param conf.int Flag: add an interval?
#' @param conf.level Number: the probability that it holds.
#' @param robust Flag: give the median and the median absolute deviation, in place of the mean and
#'   the standard deviation?
#' @return A data frame with a row for each parameter: its `term`, its `estimate` and `std.error`,
#'   any equal-tailed interval from `conf.low` to `conf.high` and, if the elements have names, its
#'   `label`.
#' @examples
#' fit <- ironwalk(function(x) -sum(x^2) / 2, c(a = 0, b = 0), seed = 1, cores = 1)
#' if (requireNamespace("generics")) generics::tidy(fit, conf.int = TRUE)
#' @exportS3Method generics::tidy
tidy.ironwalk <- function(x, conf.int = FALSE, conf.level = 0.95, which = NULL, robust = FALSE,
                          ...) {
  warn_of_unused("tidy", ...)
  chosen <- choose_elements(check_has_posterior(x)$model, which)
  columns <- if (check_flag(robust, "robust")) c("median", "mad") else c("mean", "sd")
  table <- summarise_parameters(x, diagnostics_of(x), chosen)[c("variable", columns)]
  names(table) <- c("term", "estimate", "std.error")
  if (check_flag(conf.int, "conf.int")) {
    level <- check_number(conf.level, "conf.level", 0, 1)
    table[c("conf.low", "conf.high")] <- confint(x, chosen, level)
  }
  with_label_column(table, x$model, chosen)
}

#' @evalNamespace sprintf("S3method(posterior::%s,ironwalk,for_each_parameter)", posterior_generics)
NULL

posterior_generics <- c(
  "ess_basic", "ess_bulk", "ess_mean", "ess_quantile", "ess_sd", "ess_tail", "mcse_mean",
  "mcse_quantile", "mcse_sd", "quantile2", "rhat", "rhat_basic"
)

for_each_parameter <- function(x, ..., which = NULL) {
  generic <- getExportedValue("posterior", .Generic) # nolint: object_usage_linter.
  apply(as.array(x, which), 3, generic, ...)
}

#' @importFrom stats fitted median quantile
#' @evalNamespace sprintf(
#'   "S3method(confint,ironwalk_%s,refuse_intervals)",
#'   c("metropolis", "morph.metropolis", "tempering")
#' )
NULL

what_to_call <- c(
  deviance = "`derive()` computes it for each draw",
  fitted = "`derive()` computes fitted values for each draw",
  residuals = "`derive()` computes them for each draw",
  mean = "`coef()` gives the posterior means",
  median = "`summary()` gives the posterior medians",
  quantile = "`summary(x, probs = )` and `confint()` give quantiles"
)

#' @param generic String: one of the names of `what_to_call`.
#' @noRd
refuse_generic <- function(generic) {
  refuse(paste0(generic, "()"), "does not apply to a result of `ironwalk()`; %s",
         what_to_call[[generic]])
}

#' @export
deviance.ironwalk <- function(object, ...) refuse_generic("deviance")

#' @export
fitted.ironwalk <- function(object, ...) refuse_generic("fitted")

#' @export
residuals.ironwalk <- function(object, ...) refuse_generic("residuals")

#' @export
mean.ironwalk <- function(x, ...) refuse_generic("mean")

#' @export
median.ironwalk <- function(x, na.rm = FALSE, ...) refuse_generic("median")

#' @export
quantile.ironwalk <- function(x, ...) refuse_generic("quantile")

refuse_intervals <- function(object, parm, level = 0.95, ...) {
  refuse("confint()", paste("does not apply to batch means; if `blen` is 1, take the quantiles of",
                            "`as.matrix(object)` after a burn-in"))
}
