#' Kernels for ironwalk()
#'
#' A kernel makes one iteration of a chain. Every kernel stops tuning itself when warm-up ends.
#'
#' By default [ironwalk()] chooses between `kernel_nuts()` and `kernel_adaptive()`. For a slow
#' model, see [kernel_emulator()].
#'
#' `kernel_nuts()` is the No-U-Turn sampler (Hoffman and Gelman 2014), for many parameters and for
#' hierarchical models. A density that runs natively is differentiated for it. Warm-up learns a
#' diagonal plus low-rank metric from the draws and gradients of all chains, and finds effects whose
#' spread follows another parameter, which it non-centres as far as their data call for; so too a
#' latent random walk or autoregression, if its values are consecutive in `init`. So a model can be
#' written in centred form.
#'
#' A step that does not conserve the energy is cut into up to 256
#' parts; one that still fails is a divergence, which is counted, warned of and marked by `pairs()`.
#' Undeclared bounds and jumps in the density slow it, but do not bias it.
#'
#' `kernel_adaptive()` needs no gradient, and far fewer evaluations than the kernels below. It maps
#' bounded parameters to the real line by a log or a logit, and fits a distribution to the warm-up
#' draws of all chains: a multivariate t, transformed to follow skew, curved ridges and scales that
#' depend on other parameters, with a part for each mode that the chains have found. It then
#' proposes from that fit by t-preconditioned Crank-Nicolson steps (Grumitt, Karamanis and Seljak
#' 2024), mixed with random-walk steps. Where the fit is good, a proposal is negatively correlated
#' with the last draw, so the bulk ESS can exceed the number of draws. During warm-up, a chain that
#' stays in a place of negligible mass is moved to where another chain is.
#'
#' The other kernels work on the natural scale, and reject what is out of bounds.
#'
#' * `kernel_random_walk()` is Metropolis with normal steps, whose covariance each chain tunes by
#'   the rule of Vihola (2012).
#' * `kernel_componentwise()` moves one parameter at a time, and tunes each step to an acceptance
#'   rate of 0.44. An iteration is a sweep over all of them, and [run_info()] has a rate for each.
#' * `kernel_dram()` follows a rejection by a shorter try, and takes its covariance from the
#'   warm-up draws (Haario et al. 2006). Later tries are 1/5, 1/4 and then 1/3 as long as the last.
#' * `kernel_hastings()` uses your own proposal, and tunes nothing. Each chain has its own stream of
#'   R's random numbers for it.
#'
#' @param scale The size of a step: a standard deviation (for uniform steps, the half-width), or one
#'   for each parameter. Except in `kernel_componentwise()` it may be a square matrix `A`, for
#'   steps with the covariance `A %*% t(A)`, as in [metrop()]. When the kernel adapts, this is only
#'   the first guess, and `NULL` finds one. When it does not, `NULL` suits parameters whose standard
#'   deviations are 1.
#' @param adapt Flag: tune the steps during warm-up?
#' @param proposal String: the distribution of a step.
#' @param gradient Function that returns the gradient of `log_density` on the natural scale, or
#'   `NULL` to differentiate a native density. If it takes more than one argument, it gets the
#'   density's further arguments. It is checked against differences at the start.
#' @param max_depth Count, at most 20: a trajectory has at most `2^max_depth` steps.
#' @param target_accept Number between 0 and 1: the mean acceptance that the step size is tuned to.
#'   A higher one gives shorter steps.
#' @param tries Count of tries in an iteration, at most 100.
#' @param propose Function of the current parameters that returns proposed ones.
#' @param log_proposal Function of `to` and `from`: the log density of proposing `to` at `from`, up
#'   to a constant. `NULL` says that the proposal is symmetric.
#' @return An object of class `ironwalk_kernel`, for the `kernel` argument of [ironwalk()].
#' @references
#' Grumitt, R. D. P., Karamanis, M. and Seljak, U. (2024). Sequential Kalman tuning of the
#' t-preconditioned Crank-Nicolson algorithm. *Inverse Problems* 40.
#'
#' Haario, H., Laine, M., Mira, A. and Saksman, E. (2006). DRAM: efficient adaptive MCMC.
#' *Statistics and Computing* 16, 339-354.
#'
#' Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler. *Journal of Machine Learning
#' Research* 15, 1593-1623.
#'
#' Vihola, M. (2012). Robust adaptive Metropolis algorithm with coerced acceptance rate.
#' *Statistics and Computing* 22, 997-1008.
#' @examples
#' log_gamma <- function(x) sum(2 * log(x) - x)
#' fit <- ironwalk(log_gamma, c(a = 1, b = 1), lower = 0, kernel = kernel_componentwise(),
#'                 seed = 1, cores = 1)
#' run_info(fit)$acceptance
#'
#' ironwalk(log_gamma, rep(1, 50), lower = 0, kernel = kernel_nuts(), seed = 1, cores = 1)
#'
#' multiply <- kernel_hastings(
#'   propose = function(x) x * exp(rnorm(length(x))),
#'   log_proposal = function(to, from) sum(dlnorm(to, log(from), log = TRUE))
#' )
#' ironwalk(log_gamma, c(a = 1, b = 1), kernel = multiply, seed = 1, cores = 1)
#' @name kernels
NULL

#' @rdname kernels
#' @export
kernel_adaptive <- function() {
  new_kernel("adaptive")
}

#' @rdname kernels
#' @export
kernel_nuts <- function(gradient = NULL, max_depth = 10, target_accept = 0.8) {
  if (check_number(target_accept, "target_accept", 0, 1) %in% 0:1) {
    refuse("target_accept", "must be above 0 and below 1")
  }
  new_kernel("nuts", gradient = if (!is.null(gradient)) check_function(gradient, "gradient"),
             max_depth = check_count(max_depth, "max_depth", most = 20),
             target_accept = target_accept)
}

#' @rdname kernels
#' @export
kernel_random_walk <- function(scale = NULL, adapt = TRUE) {
  new_kernel("random_walk", scale = check_kernel_scale(scale), adapt = check_flag(adapt, "adapt"))
}

#' @rdname kernels
#' @export
kernel_componentwise <- function(scale = NULL, proposal = c("normal", "uniform"), adapt = TRUE) {
  proposal <- check_option(proposal, "proposal", c("normal", "uniform"))
  if (is.matrix(scale)) refuse("scale", "must be a vector, since parameters move one at a time")
  new_kernel("componentwise", scale = check_kernel_scale(scale), proposal = proposal,
             adapt = check_flag(adapt, "adapt"))
}

#' @rdname kernels
#' @export
kernel_dram <- function(scale = NULL, tries = 2) {
  new_kernel("dram", scale = check_kernel_scale(scale),
             tries = check_count(tries, "tries", most = 100))
}

#' @rdname kernels
#' @export
kernel_hastings <- function(propose, log_proposal = NULL) {
  if (!is.null(log_proposal)) {
    taken <- names(formals(args(check_function(log_proposal, "log_proposal"))))
    if (length(taken) < 2 && !"..." %in% taken) {
      refuse("log_proposal", "must take two arguments, `to` and `from`")
    }
    if (identical(taken[1:2], c("from", "to"))) {
      refuse("log_proposal", "must take `to` first and `from` second")
    }
  }
  new_kernel("hastings", propose = check_function(propose, "propose"), log_proposal = log_proposal)
}

#' @param name String: the kernel's function, without `kernel_`.
#' @param ... Its checked settings.
#' @noRd
new_kernel <- function(name, ...) {
  structure(list(name = name, ...), class = "ironwalk_kernel")
}

#' @export
print.ironwalk_kernel <- function(x, ...) {
  settings <- vapply(x[-1], function(s) if (is.function(s)) "<function>" else describe_value(s), "")
  cat("kernel_", x$name, "(", toString(sprintf("%s = %s", names(settings), settings)), ")\n",
      sep = "")
  invisible(x)
}

#' @param kernel Any object.
#' @noRd
check_kernel <- function(kernel) {
  if (!is.null(kernel) && !inherits(kernel, "ironwalk_kernel")) {
    refuse("kernel", "must be `NULL` or the result of a call such as `kernel_adaptive()`, not %s",
           describe_value(kernel))
  }
  kernel
}

#' A kernel as the engine takes it: its `name`, and its `settings` as numbers
#'
#' @param kernel An `ironwalk_kernel`.
#' @noRd
engine_kernel <- function(kernel) {
  is_number <- function(x) length(x) == 1 && (is.numeric(x) || is.logical(x))
  settings <- c(Filter(is_number, unclass(kernel)), uniform = identical(kernel$proposal, "uniform"),
                symmetric = is.null(kernel$log_proposal))
  list(name = kernel$name, settings = lapply(settings, as.double))
}

#' @param scale Any object.
#' @noRd
check_kernel_scale <- function(scale) {
  if (is.null(scale)) {
    return(NULL)
  }
  if (!is.numeric(scale) || !length(scale) || !all(is.finite(scale))) {
    refuse("scale", "must be finite numbers or `NULL`, not %s", describe_value(scale))
  }
  if (is.matrix(scale) && nrow(scale) != ncol(scale)) refuse("scale", "must be a square matrix")
  if (!is.matrix(scale) && any(scale <= 0)) refuse("scale", "must be positive")
  scale
}

#' A kernel's first scale: a step for each free coordinate, a lower Cholesky factor, or `NULL`
#'
#' @param kernel An `ironwalk_kernel`.
#' @param size Count of parameters.
#' @param columns Integer vector from `free_columns()`.
#' @noRd
kernel_scale <- function(kernel, size, columns) {
  is_sweep <- kernel_traits(kernel$name)$moves_singly
  scale <- kernel$scale
  if (is.null(scale)) {
    free <- length(columns)
    return(if (isFALSE(kernel$adapt)) rep(ideal_scale(if (is_sweep) 1 else free), free))
  }
  if (!NROW(scale) %in% c(size, if (!is.matrix(scale)) 1)) {
    refuse("scale", "must fit the %d parameters, but is %s", size, describe_value(scale))
  }
  if (!is.matrix(scale)) {
    return(rep_len(as.double(scale), size)[columns])
  }
  scale <- scale[columns, , drop = FALSE]
  if (qr(t(scale))$rank < length(columns)) refuse("scale", "must not be singular")
  t(chol(tcrossprod(scale)))
}

#' The best standard deviation of a random-walk step on a standard normal
#'
#' @param size Count of parameters that the step moves.
#' @noRd
ideal_scale <- function(size) {
  .Call(wrap__ideal_scale, as.double(size))
}
