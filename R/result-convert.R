#' The draws of ironwalk() in other forms
#'
#' Warm-up is left out. The coda and posterior forms keep the chains apart. bayesplot takes a result
#' as it is, also in `log_posterior()`, `nuts_params()`, `rhat()` and `neff_ratio()`. So do
#' [posterior::rhat()], [posterior::ess_bulk()] and their kin, for each parameter. Give coda's
#' functions `as.mcmc.list(x)`.
#'
#' @param x,obj A result of [ironwalk()] or [derive()].
#' @param prob Number: the probability that an interval holds.
#' @inheritParams summary.ironwalk
#' @param row.names,optional As for [as.data.frame()].
#' @return
#' * `as.array()`: iteration by chain by parameter.
#' * `as.matrix()`: a column for each parameter, with chain after chain in the rows.
#' * `as.data.frame()`: the same, as a data frame.
#' * `as.mcmc.list()`: a [coda::mcmc.list]. `as.mcmc()` is for a single chain.
#' * [posterior::as_draws()] and its relatives: a `draws` object.
#' * `HPDinterval()`: each parameter's shortest interval, from all chains together.
#' * `log_density_trace()`: the log density of each draw, iteration by chain.
#' @examples
#' fit <- ironwalk(function(x) -sum(x^2) / 2, c(a = 0, b = 0), seed = 1, cores = 1)
#' colMeans(as.matrix(fit))
#' dim(as.array(fit))
#' coda::gelman.diag(coda::as.mcmc.list(fit))
#' head(log_density_trace(fit))
#' @export
as.array.ironwalk <- function(x, which = NULL, ...) {
  warn_of_unused("as.array", ...)
  draws <- check_result(x)$draws
  if (is.null(which)) draws else draws[, , choose_elements(x$model, which), drop = FALSE]
}

#' @rdname as.array.ironwalk
#' @export
as.matrix.ironwalk <- function(x, which = NULL, ...) {
  warn_of_unused("as.matrix", ..., .known = "rownames.force")
  draws <- as.array(x, which)
  matrix(draws, ncol = dim(draws)[3], dimnames = list(NULL, dimnames(draws)[[3]]))
}

#' @rdname as.array.ironwalk
#' @export
as.data.frame.ironwalk <- function(x, row.names = NULL, optional = FALSE, which = NULL, ...) {
  warn_of_unused("as.data.frame", ..., .known = c("stringsAsFactors", "check.names"))
  draws <- as.matrix(x, which)
  if (!is.null(row.names) && length(row.names) != nrow(draws)) {
    warn("`row.names` is ignored without a name for each draw. Choose parameters with `which`.",
         "ironwalk_unused")
    row.names <- NULL
  }
  as.data.frame(draws, row.names = row.names)
}

#' @rdname as.array.ironwalk
#' @method as.mcmc.list ironwalk
#' @export
as.mcmc.list.ironwalk <- function(x, which = NULL, ...) {
  warn_of_unused("as.mcmc.list", ...)
  draws <- as.array(x, which)
  labels <- dimnames(draws)[[3]]
  coda::mcmc.list(lapply(seq_len(ncol(draws)), function(chain) {
    values <- matrix(draws[, chain, ], ncol = length(labels), dimnames = list(NULL, labels))
    coda::mcmc(values, start = x$status$warmup + x$status$thin, thin = x$status$thin)
  }))
}

#' @rdname as.array.ironwalk
#' @export
as.mcmc.ironwalk <- function(x, which = NULL, ...) {
  warn_of_unused("as.mcmc", ...)
  chains <- coda::as.mcmc.list(x, which)
  if (length(chains) > 1) {
    refuse("x", paste("has %d chains; use `as.mcmc.list()`, as in",
                      "`effectiveSize(as.mcmc.list(x))`, or see `summary(x)`"), length(chains))
  }
  chains[[1]]
}

#' @rdname as.array.ironwalk
#' @importFrom coda HPDinterval
#' @export
HPDinterval.ironwalk <- function(obj, prob = 0.95, which = NULL, ...) {
  warn_of_unused("HPDinterval", ...)
  coda::HPDinterval(coda::mcmc(as.matrix(obj, which)), check_number(prob, "prob", 0, 1))
}

#' @evalNamespace sprintf(
#'   "S3method(posterior::as_draws%s,ironwalk,as_posterior_draws)",
#'   c("", "_array", "_df", "_list", "_matrix", "_rvars")
#' )
NULL

as_posterior_draws <- function(x, which = NULL, ...) {
  generic <- .Generic # nolint: object_usage_linter.
  warn_of_unused(generic, ...)
  getExportedValue("posterior", generic)(posterior::as_draws_array(as.array(x, which)))
}

#' @rdname as.array.ironwalk
#' @export
log_density_trace <- function(x) {
  check_result(x)$log_density
}
