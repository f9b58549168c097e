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
  started <- proc.time()
  start <- check_position(theta.init, "theta.init")
  size <- length(start)
  burnin <- floor(check_number(burnin, "burnin", 0, 2^52))
  iterations <- burnin + check_count(mcmc, "mcmc", most = 2^52)
  if (mcmc %% check_count(thin, "thin") != 0) refuse("mcmc", "must be a multiple of `thin`")
  if (!is.numeric(tune) || !length(tune) %in% c(1, size) || !all(is.finite(tune) & tune > 0)) {
    refuse("tune", "must be one positive number or one for each of the %d parameters", size)
  }
  progress <- metrop1r_progress(verbose, iterations)
  check_flag(force.samp, "force.samp")
  if (is.null(V)) {
    search <- check_mode_search(optim.method, optim.lower, optim.upper, optim.control, size)
  } else {
    V <- check_symmetric(V, "V", size)
    if (is.null(cholesky(V))) refuse("V", "must be positive definite")
  }
  check_memory(mcmc / thin * size, "Lower `mcmc` or raise `thin`.")
  check_covariance_memory(size)
  stream <- check_stream(seed)

  model <- walk_model(fun, start, list(...), c("fun", "theta.init"), iterations, stream,
                      check_flag(logfun, "logfun"))
  out <- reporting_solves(list(model$density), {
    if (is.null(V)) model <- find_proposal(model, search, iterations, burnin)
    model$covariance <- (if (is.null(V)) model$covariance else V) * tcrossprod(rep_len(tune, size))
    run_walk(
      model, function(run) new_metrop1R(run, model, c(burnin + 1, thin), stream, started),
      iterations = iterations, first = burnin + 1, thin = thin, rows = mcmc / thin,
      labels = names(start), progress = progress
    )
  })
  acceptance <- run_info(out)$acceptance
  rule <- strrep("@", 57)
  writeLines(c("", "", rule, sprintf("The Metropolis acceptance rate was %.5f", acceptance), rule))
  warn_if_stuck(acceptance, iterations, "tune")
  out
}

#' The result, in MCMCpack's shape
#'
#' @param run List that Rust returned.
#' @param model List from `walk_model()`.
#' @param kept Two counts: the first iteration that was kept, and the step to the next.
#' @param stream Result of `check_stream()`.
#' @param started Result of `proc.time()`.
#' @noRd
new_metrop1R <- function(run, model, kept, stream, started) {
  corrections <- c(
    character(), if (is.null(stream)) "the draws follow `set.seed()`, not one fixed stream",
    if (!is.null(model$density$names)) "the names of `theta.init` reach `fun` and label the draws",
    model$correction
  )
  info <- new_run_info(model$density, run$evaluations, (proc.time() - started)[["elapsed"]],
                       run$accepted / run$iterations, corrections)
  structure(
    run$draws, mcpar = as.double(c(kept[1], kept[1] + (run$rows - 1) * kept[2], kept[2])),
    run_info = info, class = c("ironwalk_metrop1R", "mcmc")
  )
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

#' The arguments of a search by `optim()`, checked so that a mistake is not taken for a failure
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
  search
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
