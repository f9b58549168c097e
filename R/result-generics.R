# Methods for generics whose default would take a result for a fitted model or for plain numbers.

#' Posterior intervals
#'
#' Equal-tailed intervals, from the quantiles of the draws of all chains. [HPDinterval()] gives the
#' shortest intervals instead.
#'
#' @param object A result of [ironwalk()] or [derive()].
#' @param parm Names or positions of parameters. If missing, all of them.
#' @param level Number: the probability that an interval holds.
#' @param ... Not used.
#' @return A matrix with a row for each parameter, and a column for each limit.
#' @examples
#' fit <- ironwalk(function(s) dgamma(s, 1.5, log = TRUE), c(s = 1), lower = 0, seed = 1, cores = 1)
#' confint(fit, level = 0.9)
#' @importFrom stats confint
#' @export
confint.ironwalk <- function(object, parm, level = 0.95, ...) {
  draws <- check_has_posterior(object)$draws
  chosen <- choose_parameters(if (!missing(parm)) parm, dimnames(draws)[[3]], "parm")
  probs <- (1 + c(-1, 1) * check_number(level, "level", 0, 1)) / 2
  limits <- t(vapply(chosen, function(j) {
    if (anyNA(draws[, , j])) NA * probs else stats::quantile(draws[, , j], probs, names = FALSE)
  }, probs))
  dimnames(limits) <- list(dimnames(draws)[[3]][chosen], sprintf("%g %%", 100 * probs))
  limits
}

#' @evalNamespace sprintf("S3method(posterior::%s,ironwalk,for_each_parameter)", posterior_generics)
NULL

posterior_generics <- c(
  "ess_basic", "ess_bulk", "ess_mean", "ess_quantile", "ess_sd", "ess_tail", "mcse_mean",
  "mcse_quantile", "mcse_sd", "quantile2", "rhat", "rhat_basic"
)

for_each_parameter <- function(x, ...) {
  apply(as.array(x), 3, getExportedValue("posterior", .Generic), ...) # nolint: object_usage_linter.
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
  quantile = "`summary(x, probs = )` and `confint()` give quantiles",
  window = "call it on `as.mcmc.list(x)`"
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

#' @export
window.ironwalk <- function(x, ...) refuse_generic("window")

refuse_intervals <- function(object, parm, level = 0.95, ...) {
  refuse("confint()", paste("does not apply to batch means; if `blen` is 1, take the quantiles of",
                            "`as.matrix(object)` after a burn-in"))
}
