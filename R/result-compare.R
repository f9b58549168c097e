#' Compare models
#'
#' Methods that hand a result to the loo and bridgesampling packages.
#'
#' `loo::loo()` estimates how well the model predicts each observation when that is left out.
#' Compare two such results with `loo::loo_compare()`.
#'
#' `bridgesampling::bridge_sampler()` estimates the log of the density's integral, over the measure
#' that [parameters()] states; whole numbers are summed over. That is the marginal likelihood only
#' if the density keeps every constant, of the likelihood and of a proper prior. Remember those of
#' a prior that is cut off by a bound or an order. The density runs natively if it did in the run,
#' with the data that it had then. Compare two such results with `bridgesampling::bf()`.
#'
#' Both repeat the warning of a run that cannot be trusted.
#'
#' @param x,samples A result of [ironwalk()].
#' @param log_lik Function of one draw, as for [derive()], that returns the log likelihood of each
#'   observation.
#' @param ... Further arguments to [loo::loo()], if it names them and `log_lik` does not, and
#'   otherwise to `log_lik`, which also gets the density's own as in [derive()]. Or further
#'   arguments to [bridgesampling::bridge_sampler()].
#' @return What those functions return.
#' @examples
#' pointwise <- function(p) dnorm(sleep$extra, p$mean, p$sd, log = TRUE)
#' log_posterior <- function(p) {
#'   sum(pointwise(p)) + dnorm(p$mean, 0, 5, log = TRUE) + dexp(p$sd, 0.5, log = TRUE)
#' }
#' fit <- ironwalk(log_posterior, parameters(mean = 0, sd = par_bounded(1, 0)), seed = 1, cores = 1)
#' if (requireNamespace("loo")) loo::loo(fit, log_lik = pointwise)
#' if (requireNamespace("bridgesampling")) bridgesampling::bridge_sampler(fit, silent = TRUE)
#' @name model-comparison
NULL

#' @rdname model-comparison
#' @exportS3Method loo::loo
loo.ironwalk <- function(x, log_lik, ...) {
  if (missing(log_lik)) {
    refuse("log_lik", "must be given: a function of a draw, with a value for each observation")
  }
  args <- list(...)
  for_loo <- setdiff(names(formals(utils::getS3method("loo", "array", envir = asNamespace("loo")))),
                     c("x", names(formals(check_function(log_lik, "log_lik")))))
  is_own <- !parameter_names(args, "%d") %in% for_loo
  own <- check_density_arguments(args[is_own], log_lik, "log_lik")
  values <- map_draws(x, log_lik, own, "log_lik")$draws
  repeat_verdict(x)
  if (dim(values)[3] == 1) {
    refuse("log_lik", "must return a value for each observation, not their sum")
  }
  for (j in which(!is.finite(colSums(values, dims = 2)))) {
    refuse("log_lik", "must be finite for every draw, but is not for observation %d", j)
  }
  args <- args[!is_own]
  if (is.null(args[["r_eff"]])) {
    # The likelihood is scaled first, so that it does not underflow.
    likelihoods <- exp(sweep(values, 3, apply(values, 3, max)))
    ess <- diagnose_draws(likelihoods)$ess_mean
    args$r_eff <- ifelse(is.na(ess), 1, ess / length(x$log_density))
  }
  do.call(loo::loo, c(list(quote(values)), args))
}

#' @rdname model-comparison
#' @exportS3Method bridgesampling::bridge_sampler
bridge_sampler.ironwalk <- function(samples, ...) {
  x <- check_has_posterior(check_sampled(samples))
  model <- x$model
  repeat_verdict(x)
  restore_density(model, x$status)
  # Only a program that the run used has been audited.
  evaluations <- if (run_info(x)$backend == "native") length(x$log_density) else 0
  if (length(summed_columns(model))) evaluations <- Inf
  density <- choose_backend(list(model_density(model)), evaluations)[[1]]
  density <- with_integers_planned(model, density)
  points <- t(as.matrix(x))
  # An angle's cut goes by its start, and belongs away from the draws.
  for (j in which(element_kinds(model) == "angle")) model$at[j] <- circular_mean(points[j, ])
  space <- space_of(model)
  positions <- t(to_free(space, points))
  if (!all(is.finite(positions))) {
    refuse("samples", "has draws exactly on a bound; sample it with the default `kernel`")
  }
  colnames(positions) <- sprintf("free%d", seq_len(ncol(positions)))
  chains <- split.data.frame(positions, rep(seq_len(ncol(x$draws)), each = nrow(x$draws)))
  unbounded <- stats::setNames(rep(Inf, ncol(positions)), colnames(positions))
  log_density <- free_density(space, density)
  reporting_solves(list(density), bridgesampling::bridge_sampler(
    coda::mcmc.list(lapply(unname(chains), coda::mcmc)), data = NULL, lb = -unbounded,
    ub = unbounded, log_posterior = function(pars, data) log_density(pars), ...
  ))
}

#' Warn again of a run that cannot be trusted, where what is returned does not show that
#'
#' @param x An `ironwalk` result.
#' @noRd
repeat_verdict <- function(x) {
  problems <- problems_of(x)
  if (length(problems)) {
    warn(paste(c("This rests on a run that cannot be trusted yet.", paste("*", problems)),
               collapse = "\n"), "ironwalk_untrusted")
  }
}
