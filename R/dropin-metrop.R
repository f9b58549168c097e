#' Random-walk Metropolis with batch means
#'
#' Samples a continuous distribution, given its log density up to a constant. It replaces
#' `metrop()` of the mcmc package: the arguments and the result are the same, and so are the draws
#' for the same seed. The density runs natively if it can; see [native-densities].
#'
#' A run has `nbatch * blen * nspac` iterations. Every `nspac`-th state contributes to a batch, and
#' the mean of each `blen` of those is kept. With the defaults, `batch` is the chain itself.
#'
#' Tune `scale` until about a quarter of the proposals are accepted, or 0.44 of them with one
#' parameter. [ironwalk()] does its own tuning. For heavy tails see [morph.metrop()], and for
#' several modes [temper()].
#'
#' @section Differences from mcmc:
#' * A density that uses random numbers, or calls compiled code that loads R's generator, leaves
#'   the chain unbiased. In mcmc it rewinds the sampler's generator.
#' * So does one that resets the generator, as [set.seed()] or [load()] can. Once it has left the
#'   generator in the same state twice, it gets a stream of its own.
#' * The names of `initial` reach `obj` and `outfun`, and label `batch` and `final`. A function that
#'   works only without them, such as one that has `c(rate = x[1])`, does not get them.
#' * An error tells the parameters, and keeps the batches so far; see [failures].
#' * A state that your function keeps is never overwritten.
#' * A call does not start with a garbage collection.
#' * [print(), summary() and plot()][batch-methods] work on the result.
#'
#' @param obj A function of the state vector that returns the log density, or `-Inf` outside the
#'   support; `NA`, `NaN` and `Inf` are errors. Or an earlier result, of this package or of mcmc, to
#'   continue: the run starts from its final state and `final.seed`, and inherits every argument
#'   that is not given again, except `...`.
#' @param initial Numeric vector: the first state, at which the density must be positive. A restart
#'   ignores it.
#' @param nbatch Count of batches.
#' @param blen Count of states in a batch.
#' @param nspac Count of iterations from one contributing state to the next.
#' @param scale The size of a step. With `z` standard normal, a number or a vector proposes
#'   `x + scale * z`, and a square matrix `x + scale %*% z`.
#' @param outfun What to average: a function of the state and `...` that returns a numeric vector,
#'   or an index (positions, names or logicals) of the elements to keep, which stay in the state's
#'   own order. If missing or `NULL`, the whole state.
#' @param debug Flag: also keep the details of every iteration?
#' @param ... Further arguments, given both to `obj` and to a function `outfun`.
#' @return A list of class `c("ironwalk_metropolis", "mcmc", "metropolis")`:
#' \describe{
#'   \item{`accept`}{The share of proposals accepted.}
#'   \item{`batch`}{The matrix of batch means, with `nbatch` rows.}
#'   \item{`initial`, `final`}{The first and last states.}
#'   \item{`accept.batch`}{The share accepted in each batch.}
#'   \item{`current`, `proposal`, `log.green`, `u`, `z`, `debug.accept`}{With `debug = TRUE`, for
#'     each iteration: the state before it, the proposal, the log acceptance ratio, the uniform
#'     (`NA` if none was needed), the normals and the decision.}
#'   \item{`initial.seed`, `final.seed`}{`.Random.seed` before and after the run.}
#'   \item{`time`}{The running time, as from [system.time()].}
#'   \item{`lud`, `nbatch`, `blen`, `nspac`, `scale`, `outfun`, `debug`}{The density and the
#'     settings.}
#' }
#' [run_info()] tells how it was computed.
#' @references Geyer, C. J. (2011) Introduction to MCMC. In *Handbook of Markov Chain Monte Carlo*,
#'   3-48. Chapman & Hall/CRC.
#' @examples
#' # Logistic regression of a car's transmission on its weight
#' log_posterior <- function(b, x, y) {
#'   eta <- b[["intercept"]] + b[["slope"]] * x
#'   sum(y * eta - log1p(exp(eta))) + sum(dnorm(b, sd = 10, log = TRUE))
#' }
#' weight <- mtcars$wt - mean(mtcars$wt)
#' set.seed(1)
#' out <- metrop(log_posterior, c(intercept = 0, slope = 0), 1000, x = weight, y = mtcars$am)
#' out$accept
#'
#' # Continue with longer steps, keeping 200 means of 100 states each
#' out <- metrop(out, nbatch = 200, blen = 100, scale = c(1, 2.5), x = weight, y = mtcars$am)
#' summary(out)
#' plot(out)
#' @export
metrop <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun, debug = FALSE,
                   ...) {
  UseMethod("metrop")
}

#' @export
metrop.function <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                            debug = FALSE, ...) {
  settings <- list(
    initial.seed = current_seed(), lud = obj, initial = initial, nbatch = nbatch, blen = blen,
    nspac = nspac, scale = scale, outfun = if (!missing(outfun)) outfun, debug = debug
  )
  run_metrop(settings, list(...))
}

#' @export
metrop.metropolis <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                              debug = FALSE, ...) {
  settings <- restart_settings(obj, environment())
  run_metrop(settings, list(...))
}

#' @export
metrop.default <- function(obj, initial, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                           debug = FALSE, ...) {
  refuse_obj(obj, "metrop")
}

#' Run a random walk and shape its result
#'
#' @param settings List of `initial.seed`, `lud` and the arguments of `metrop()`.
#' @param args List: the dots.
#' @param morph List from `morph_settings()`, or `NULL`. With one, `initial` and `final` are on the
#'   morphed scale, while `lud` and `outfun` are functions of the original scale.
#' @param amend Function that makes last changes to the result, whole or partial.
#' @noRd
run_metrop <- function(settings, args, morph = NULL, amend = identity) {
  started <- proc.time()
  start <- check_position(settings$initial, "initial")
  plan <- batch_plan(settings$nbatch, settings$blen, settings$nspac)
  scale <- check_step_scale(settings$scale, length(start))
  debug <- check_flag(settings$debug, "debug")
  at <- if (is.null(morph)) start else morph_position(morph, start, TRUE)$position
  density <- user_function(settings$lud, at, check_dots(args, settings$lud, "obj"), "obj", -Inf)
  output <- batch_output(settings$outfun, at, args, sorted = is.null(morph))
  check_batch_memory(plan, output$width + 1, debug * (3 * length(start) + 4))

  request <- list(
    output = output, initial = start, plan = plan, scale = scale, morph = morph, debug = debug
  )
  out <- run_batches(
    function(request) .Call(wrap__metrop, request), request, density, names(start),
    function(run, functions) amend(new_metropolis(run, settings, functions, started)),
    function(out) metrop_states(out, at, output, morph)
  )
  warn_if_stuck(out$accept, plan$iterations, "scale")
  out
}

#' The states of a run on the density's scale, or their batch means, as far as they were kept
#'
#' @param out The result.
#' @param at Numeric vector: the first state.
#' @param output List from `batch_output()`.
#' @inheritParams run_metrop
#' @noRd
metrop_states <- function(out, at, output, morph) {
  if (identical(output$elements, as.double(seq_along(at))) && nrow(out$batch) > 1) {
    return(out$batch)
  }
  is_morphed_in_r <- is.null(morph) && !is.null(out$morph.final)
  rbind(at, as.vector(if (is_morphed_in_r) out$morph.final else out$final))
}

#' The result, in mcmc's shape
#'
#' @param run List from `whole_batches()`.
#' @inheritParams run_metrop
#' @param functions List from `choose_backend()`.
#' @param started Result of `proc.time()`.
#' @noRd
new_metropolis <- function(run, settings, functions, started) {
  if (!is.null(run$debug)) run$debug$debug.accept <- run$debug$debug.accept == 1
  if (run$batches < floor(settings$nbatch)) settings$nbatch <- run$batches
  out <- c(
    list(
      accept = run$accept, batch = run$batch,
      initial = like_state(settings$initial, as.double(settings$initial)),
      final = like_state(settings$initial, run$final), accept.batch = run$accept.batch
    ),
    run$debug,
    list(
      initial.seed = settings$initial.seed, final.seed = current_seed(),
      time = proc.time() - started
    ),
    settings[c(
      "lud", "nbatch", "blen", "nspac", "scale", if (!is.null(settings$outfun)) "outfun", "debug"
    )]
  )
  attr(out, "run_info") <- new_run_info(
    functions$density, run$iterations + 1, out$time[["elapsed"]], run$accept,
    batch_corrections(run, functions)
  )
  class(out) <- c("ironwalk_metropolis", "mcmc", "metropolis")
  out
}
