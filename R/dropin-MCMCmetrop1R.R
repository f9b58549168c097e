#' Random-walk Metropolis with a proposal from the Hessian
#'
#' Finds the mode of a density, shapes a normal proposal by the curvature there, and samples. It
#' replaces `MCMCmetrop1R()` of the MCMCpack package: the arguments, the result and the distribution
#' are the same, but not the draws. The density runs natively if it can, in the search too; see
#' [native-densities].
#'
#' The proposal's covariance is `T %*% V %*% T`, with `T = diag(tune)`. The chain starts at
#' `theta.init`, except as below.
#'
#' @section Differences from MCMCpack:
#' * With `seed = NA`, the draws follow [set.seed()] and differ from call to call. MCMCpack replays
#'   one stream on every call.
#' * The names of `theta.init` label the result, and reach `fun` unless it works only without them.
#' * An error tells the parameters, and keeps the draws so far; see [failures].
#' * `run_info(x)$acceptance` is the acceptance rate.
#' * If the search for the mode fails, or the Hessian is singular or misleading, as that of a noisy
#'   density is, there is a warning and no error. Some thousands of iterations, added before the
#'   burn-in, then estimate `V`.
#' * If the search shows that `theta.init` is too far out for the burn-in to reach the mode, the
#'   chain starts at the mode. With `burnin = 0` or a given `V`, it never does.
#'
#' @param fun Function of the parameter vector and `...` that returns the density, up to a constant.
#'   A point where it is `NaN` or `NA` is rejected.
#' @param theta.init Numeric vector: the start, at which the density must be positive.
#' @param burnin Count of iterations to discard.
#' @param mcmc Count of iterations after those, a multiple of `thin`.
#' @param thin Count of iterations from one kept state to the next.
#' @param tune Positive number, or one for each parameter, that multiplies the length of a step.
#' @param verbose Count: print the chain's state every so many iterations. 0 prints only the
#'   acceptance rate, at the end.
#' @param seed `NA` to take a seed from R's generator. A number, or a list of six numbers (or `NA`)
#'   and a substream number, picks a stream and leaves R's generator alone.
#' @param logfun Flag: does `fun` return the log of the density?
#' @param force.samp Flag, with no effect: sampling always goes on when the Hessian is unusable.
#' @param V Positive definite matrix. `NULL` means the inverse of the negative Hessian at the mode.
#' @param optim.method,optim.lower,optim.upper,optim.control Arguments of [stats::optim()] for the
#'   search, which maximises whatever the sign of `fnscale`. The bounds do not limit the chain.
#'   With their defaults, the package's own quasi-Newton optimiser searches instead.
#' @param ... Further arguments to `fun`.
#' @return A [coda::mcmc] object with `mcmc / thin` rows, of class `c("ironwalk_metrop1R", "mcmc")`.
#'   coda's functions summarise and plot it, and [run_info()] tells how it was computed.
#' @examples
#' # Stopping distance against speed
#' log_posterior <- function(p, x, y) {
#'   if (p[["sd"]] <= 0) return(-Inf)
#'   sum(dnorm(y, p[["intercept"]] + p[["slope"]] * x, p[["sd"]], log = TRUE)) - log(p[["sd"]])
#' }
#' set.seed(1)
#' fit <- MCMCmetrop1R(log_posterior, c(intercept = 0, slope = 3, sd = 10), mcmc = 5000,
#'                     x = cars$speed, y = cars$dist)
#' summary(fit)
#' run_info(fit)
#' @export
MCMCmetrop1R <- function(fun, theta.init, burnin = 500, mcmc = 20000, thin = 1, tune = 1,
                         verbose = 0, seed = NA, logfun = TRUE, force.samp = FALSE, V = NULL,
                         optim.method = "BFGS", optim.lower = -Inf, optim.upper = Inf,
                         optim.control = list(fnscale = -1, trace = 0, REPORT = 10, maxit = 500),
                         ...) {
  started <- clock()
  start <- check_position(theta.init, "theta.init")
  size <- length(start)
  burnin <- floor(check_number(burnin, "burnin", 0, 2^52))
  iterations <- burnin + check_count(mcmc, "mcmc", most = 2^52)
  # A Gibbs sampler calls this for every draw, so what is left at its default is not checked.
  if (!missing(thin)) thin <- check_count(thin, "thin")
  if (mcmc %% thin != 0) refuse("mcmc", "must be a multiple of `thin`")
  request <- list(
    start = start, start_name = "theta.init", iterations = iterations, first = burnin + 1,
    thin = thin, rows = mcmc / thin, labels = names(start),
    stretch = if (missing(tune)) 1 else check_tune(tune, size),
    progress = if (!missing(verbose)) metrop1r_progress(verbose, iterations),
    is_log = missing(logfun) || check_flag(logfun, "logfun"),
    seed = if (!missing(seed)) check_stream(seed)
  )
  if (!missing(force.samp)) check_flag(force.samp, "force.samp")
  if (!is.null(V)) {
    request$covariance <- check_symmetric(V, "V", size)
    if (!is_positive_definite(request$covariance)) refuse("V", "must be positive definite")
  } else if (!(missing(optim.method) && missing(optim.lower) && missing(optim.upper) &&
                 missing(optim.control))) {
    request$search <- check_mode_search(optim.method, optim.lower, optim.upper, optim.control, size)
  }
  if (max(mcmc, 5 * size) * size >= few_numbers) {
    check_memory(mcmc / thin * size, "Lower `mcmc` or raise `thin`.")
    check_covariance_memory(size)
  }

  follows_seed <- is.null(request$seed)
  out <- run_walk(fun, "fun", list(...), request, function(run, request) {
    new_metrop1R(run, request, follows_seed, started)
  })
  acceptance <- .subset2(attr(out, "run_info"), "acceptance")
  writeLines(sprintf(acceptance_banner, acceptance))
  if (acceptance == 0) warn_if_stuck(acceptance, iterations, "tune")
  out
}

acceptance_banner <- paste(
  "", "", strrep("@", 57), "The Metropolis acceptance rate was %.5f", strrep("@", 57), sep = "\n"
)

#' What `tune` multiplies each element of the covariance by
#'
#' @param tune Any object: the argument's value.
#' @param size Count: the number of parameters.
#' @noRd
check_tune <- function(tune, size) {
  if (!is.numeric(tune) || all(length(tune) != c(1, size)) || !all(is.finite(tune) & tune > 0)) {
    refuse("tune", "must be one positive number or one for each of the %d parameters", size)
  }
  tcrossprod(rep_len(tune, size))
}

#' The result, in MCMCpack's shape
#'
#' @param run List that Rust returned.
#' @param request List, as `run_walk()` completes it.
#' @param follows_seed Flag: did the stream come from R's generator?
#' @param started Number: `clock()` then.
#' @noRd
new_metrop1R <- function(run, request, follows_seed, started) {
  density <- request$density
  corrections <- c(
    character(), if (follows_seed) "the draws follow `set.seed()`, not one fixed stream",
    if (!is.null(density$names)) "the names of `theta.init` reach `fun` and label the draws",
    request$correction
  )
  info <- new_run_info(
    density, run$evaluations, clock() - started, run$accepted / run$iterations, corrections
  )
  # Setting them one by one would copy the draws.
  `attributes<-`(run$draws, c(attributes(run$draws), list(
    mcpar = c(request$first + c(0, run$rows - 1) * request$thin, request$thin), run_info = info,
    class = c("ironwalk_metrop1R", "mcmc")
  )))
}

#' @export
print.ironwalk_metrop1R <- function(x, ...) {
  print(structure(x, run_info = NULL, class = "mcmc"), ...)
  if (!is.null(attr(x, "run_info"))) writeLines(format(run_info(x)))
  invisible(x)
}

#' The numbers that pick a stream, or `NULL` for `NA`
#'
#' @param seed Any object: the argument's value.
#' @noRd
check_stream <- function(seed) {
  is_absent <- function(x) is.atomic(x) && length(x) == 1 && is.na(x)
  if (is_absent(seed)) {
    return(NULL)
  }
  if (!is.list(seed)) {
    return(check_number(seed, "seed", 0, 2^53))
  }
  six <- if (length(seed) == 2) if (is_absent(seed[[1]])) rep(12345, 6) else seed[[1]]
  if (!is.numeric(six) || length(six) != 6 || !all(is.finite(six) & six >= 0)) {
    refuse("seed", "must be `NA`, a number, or a list of six numbers and a substream number")
  }
  c(six, check_count(seed[[2]], "seed[[2]]"))
}

#' The arguments of a search by `optim()`, or `NULL` if they are the defaults
#'
#' They are checked so that a mistake is not taken for a failure.
#'
#' @param method,lower,upper,control Any objects: the values of the `optim.` arguments.
#' @param size Count: the number of parameters.
#' @noRd
check_mode_search <- function(method, lower, upper, control, size) {
  methods <- eval(formals(stats::optim)$method)
  if (!is.character(method) || length(method) != 1 || is.na(pmatch(method, methods))) {
    refuse("optim.method", "must be one of %s", toString(dQuote(methods, FALSE)))
  }
  if (!is.null(control) && !is.vector(control)) refuse("optim.control", "must be a list")
  control <- as.list(control)
  fnscale <- if (is.null(control$fnscale)) 1 else control$fnscale
  control$fnscale <- -abs(check_number(fnscale, "optim.control$fnscale"))
  search <- list(
    method = method, control = control, lower = check_bound(lower, "optim.lower", size, -Inf),
    upper = check_bound(upper, "optim.upper", size, Inf)
  )
  if (any(search$lower > search$upper)) refuse("optim.lower", "must not be above `optim.upper`")
  if (needs_optim(search, methods[pmatch(method, methods)])) search
}

#' Whether a search asks for more than the defaults, which the package's own optimiser serves
#'
#' @param search List of arguments to `optim()`.
#' @param method String: the full name of its method.
#' @noRd
needs_optim <- function(search, method) {
  usual <- list(fnscale = -1, trace = 0, REPORT = 10, maxit = 500)
  is_usual <- function(name) isTRUE(search$control[[name]] == usual[[name]])
  method != "BFGS" || any(is.finite(c(search$lower, search$upper))) ||
    !all(names(search$control) %in% names(usual)) ||
    !all(vapply(names(search$control), is_usual, NA))
}

#' The report for Rust to call every `verbose` iterations, or `NULL`
#'
#' @param verbose Any object: the argument's value.
#' @param iterations Count.
#' @noRd
metrop1r_progress <- function(verbose, iterations) {
  if (is.logical(verbose)) verbose <- as.double(verbose)
  every <- floor(check_number(verbose, "verbose", 0, 2^53))
  report <- function(state) {
    writeLines(c(
      sprintf("MCMCmetrop1R iteration %.0f of %.0f ", state$iteration, iterations),
      sprintf("function value = %10.5f", state$log_density),
      "theta = ", sprintf("%10.5f", state$position),
      sprintf("Metropolis acceptance rate = %.5f", state$accepted / state$iteration), ""
    ))
    state$iteration + every
  }
  if (every > 0) list(first = 1, report = report)
}
