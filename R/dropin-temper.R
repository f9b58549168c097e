#' Serial and parallel tempering
#'
#' Samples a family of `k` distributions, so that the easy members carry a chain between the modes
#' of the hard ones. It replaces `temper()` of the mcmc package: the arguments and the result are
#' the same, and so are the draws for the same seed. The density runs natively if it can.
#'
#' With `h(i, x)` the density of component `i`, serial tempering samples the pair `(i, x)` from `h`.
#' The constant factor of each component then decides how often it is visited. Parallel tempering
#' keeps a position for every component, and the factors do not matter.
#'
#' Half of the iterations, at random, are a random-walk step within one component. The others
#' propose a jump to a neighbouring component (serial), or a swap of positions between two
#' neighbours (parallel). Tune `scale` by `acceptx`, and the spacing of the components by `accepti`.
#'
#' @inheritSection metrop Differences from mcmc
#' @inheritParams metrop
#' @param obj A function of the vector `c(i, x)` that returns `log(h(i, x))`, or `-Inf` outside the
#'   support. Or an earlier result, of this package or of mcmc, to continue as [metrop()] does.
#' @param initial For serial tempering, the numeric vector `c(i, x)`. For parallel tempering, a
#'   matrix whose row `i` is the position of component `i`. A restart ignores it.
#' @param neighbors A symmetric logical `k` by `k` matrix: `TRUE` where a jump or swap is to be
#'   tried. A restart ignores it.
#' @param scale The size of a step in `x`, as for [metrop()], or a list with one for each component.
#' @param outfun A function of the state, shaped like `initial`, and of `...`. It returns the
#'   numeric vector to average. If missing or `NULL`, the positions are averaged.
#' @param parallel Flag: parallel rather than serial tempering? A restart ignores it.
#' @return A list of class `c("ironwalk_tempering", "mcmc", "tempering")`:
#' \describe{
#'   \item{`lud`, `neighbors`, `nbatch`, `blen`, `nspac`, `scale`, `outfun`, `debug`, `parallel`}{
#'     The density and the settings.}
#'   \item{`initial.seed`, `final.seed`, `time`, `initial`, `final`}{As for [metrop()].}
#'   \item{`batch`}{The matrix of batch means. For parallel tempering without `outfun`, an array of
#'     batch by component by parameter.}
#'   \item{`acceptx`}{The share of steps accepted within each component.}
#'   \item{`accepti`}{The share accepted of the jumps or swaps from each row to each column: `NA`
#'     if they are not neighbours, and `NaN` if none was tried.}
#'   \item{`ibatch`}{For serial tempering, the share of each batch spent in each component.}
#'   \item{`which`, `unif.which`, `state`, `log.hastings`, `unif.hastings`, `proposal`, `acceptd`,
#'     `norm`, `unif.choose`, `coproposal`}{With `debug = TRUE`, for each iteration: whether it was
#'     within a component, and the uniform behind that; the state before it; the log acceptance
#'     ratio and its uniform; the proposal; the decision; the normals; the uniforms that chose
#'     components; and, for parallel tempering, the chosen component as it was.}
#' }
#' See [batch-methods] and [run_info()].
#' @references Geyer, C. J. and Thompson, E. A. (1995) Annealing Markov chain Monte Carlo with
#'   applications to ancestral inference. *Journal of the American Statistical Association* 90,
#'   909-920.
#' @examples
#' # Two modes, too far apart for a random walk. Component 1 is the target.
#' power <- c(1, 0.3, 0.1, 0.03)
#' log_density <- function(state) {
#'   power[state[1]] * log(0.3 * dnorm(state[2], -5) + 0.7 * dnorm(state[2], 5))
#' }
#' ladder <- abs(outer(1:4, 1:4, "-")) == 1
#' set.seed(1)
#' out <- temper(log_density, matrix(5, 4, 1), ladder, nbatch = 2000, nspac = 20,
#'               scale = as.list(2.4 / sqrt(power)), parallel = TRUE)
#' out
#' mean(out$batch[, 1, 1] > 0)
#' plot(out, which = 1)
#' @export
temper <- function(obj, initial, neighbors, nbatch, blen = 1, nspac = 1, scale = 1, outfun,
                   debug = FALSE, parallel = FALSE, ...) {
  UseMethod("temper")
}

#' @export
temper.function <- function(obj, initial, neighbors, nbatch, blen = 1, nspac = 1, scale = 1,
                            outfun, debug = FALSE, parallel = FALSE, ...) {
  settings <- list(
    initial.seed = current_seed(), lud = obj, initial = initial, neighbors = neighbors,
    nbatch = nbatch, blen = blen, nspac = nspac, scale = scale,
    outfun = if (!missing(outfun)) outfun, debug = debug, parallel = parallel
  )
  run_temper(settings, list(...))
}

#' @export
temper.tempering <- function(obj, initial, neighbors, nbatch, blen = 1, nspac = 1, scale = 1,
                             outfun, debug = FALSE, parallel = FALSE, ...) {
  settings <- restart_settings(obj, environment())
  run_temper(settings, list(...))
}

#' @export
temper.default <- function(obj, initial, neighbors, nbatch, blen = 1, nspac = 1, scale = 1,
                           outfun, debug = FALSE, parallel = FALSE, ...) {
  refuse_obj(obj, "temper")
}

#' Run a tempering chain and shape its result
#'
#' @param settings List of `initial.seed`, `lud` and the arguments of `temper()`.
#' @param args List: the dots.
#' @noRd
run_temper <- function(settings, args) {
  started <- proc.time()
  parallel <- check_flag(settings$parallel, "parallel")
  debug <- check_flag(settings$debug, "debug")
  neighbors <- check_neighbors(settings$neighbors)
  start <- check_tempered_start(settings$initial, neighbors, parallel)
  at <- if (parallel) c(1, start[1, , drop = FALSE]) else start
  if (parallel && !is.null(colnames(start))) names(at) <- c("component", colnames(start))
  components <- tempering_components(neighbors, settings$scale, length(at) - 1)
  plan <- batch_plan(settings$nbatch, settings$blen, settings$nspac)
  density <- user_function(settings$lud, at, check_dots(args, settings$lud, "obj"), "obj", -Inf)
  output <- tempering_output(settings$outfun, start, args)
  check_batch_memory(
    plan, output$width + nrow(neighbors) * !parallel, debug * (length(start) + 3 * length(at) + 8)
  )

  request <- list(
    output = output, initial = start, components = components, plan = plan, parallel = parallel,
    debug = debug
  )
  out <- run_batches(
    function(request) .Call(wrap__temper, request), request, density, names(at),
    function(run, functions) new_tempering(run, settings, start, functions, started),
    function(out) {
      if (parallel) cbind(seq_len(nrow(start)), out$final) else rbind(start, as.vector(out$final))
    }
  )
  warn_if_stuck(sum(out$acceptx, na.rm = TRUE), plan$iterations, "scale")
  out
}

#' The result, in mcmc's shape
#'
#' @inheritParams tempering_fields
#' @inheritParams new_metropolis
#' @noRd
new_tempering <- function(run, settings, start, functions, started) {
  if (run$batches < floor(settings$nbatch)) settings$nbatch <- run$batches
  out <- c(
    settings[c(
      "lud", "neighbors", "nbatch", "blen", "nspac", "scale", "outfun", "debug", "parallel",
      "initial.seed"
    )],
    list(final.seed = current_seed(), time = proc.time() - started),
    tempering_fields(run, settings, start)
  )
  attr(out, "run_info") <- new_run_info(
    functions$density, run$evaluations, out$time[["elapsed"]], run$within,
    batch_corrections(run, functions)
  )
  class(out) <- c("ironwalk_tempering", "mcmc", "tempering")
  out
}

#' The fields of a result that the run made, in mcmc's shapes and order
#'
#' @param run List that Rust returned.
#' @param settings List, as for `run_temper()`.
#' @param start Numeric vector, or for parallel tempering a matrix.
#' @noRd
tempering_fields <- function(run, settings, start) {
  parallel <- is.matrix(start)
  if (parallel && is.null(settings$outfun)) {
    # Unlike `dim<-`, this does not copy the values.
    labels <- if (!is.null(colnames(start))) c(list(NULL), dimnames(start))
    run$batch <- structure(run$batch, dim = c(nrow(run$batch), dim(start)), dimnames = labels)
  }
  details <- run$debug
  if (!is.null(details)) {
    details[c("which", "acceptd")] <- lapply(details[c("which", "acceptd")], as.logical)
    shape <- c(nrow(details$state), dim(start))
    if (parallel) details$state <- structure(details$state, dim = shape)
  }
  # Rust lists the rates row by row.
  between <- array(NA_real_, dim(settings$neighbors))
  between[settings$neighbors] <- run$between
  c(
    list(
      batch = run$batch, acceptx = run$within, accepti = t(between),
      initial = like_state(settings$initial, start), final = like_state(settings$initial, run$final)
    ),
    if (!parallel) run["ibatch"],
    details
  )
}

#' @param neighbors Any object: the argument's value.
#' @noRd
check_neighbors <- function(neighbors) {
  square <- is.matrix(neighbors) && nrow(neighbors) == ncol(neighbors) && length(neighbors) > 0
  if (!square || !is.logical(neighbors)) {
    refuse("neighbors", "must be a square logical matrix, not %s", describe_value(neighbors))
  }
  if (anyNA(neighbors) || any(neighbors != t(neighbors))) {
    refuse("neighbors", "must be symmetric, with no `NA`")
  }
  neighbors
}

#' The first state: a double vector, or for parallel tempering a double matrix
#'
#' @param initial Any object: the argument's value.
#' @param neighbors Logical matrix.
#' @param parallel Flag.
#' @noRd
check_tempered_start <- function(initial, neighbors, parallel) {
  count <- nrow(neighbors)
  start <- check_position(initial, "initial")
  if (parallel && !(is.matrix(initial) && nrow(initial) == count)) {
    refuse("initial", "must be a matrix with a row for each of the %d components, not %s",
           count, describe_value(initial))
  }
  is_pair <- length(start) > 1 && start[1] %in% seq_len(count) && sum(dim(initial) > 1) < 2
  if (!parallel && !is_pair) {
    refuse("initial", "must be a vector `c(i, x)` with `i` from 1 to %d, unless `parallel = TRUE`",
           count)
  }
  alone <- intersect(which(rowSums(neighbors) == 0), if (parallel) seq_len(count) else start[1])
  if (length(alone)) refuse("neighbors", "gives component %d no neighbour", alone[1])
  if (parallel) matrix(start, count, dimnames = dimnames(initial)) else start
}

#' Each component's `scale` and `neighbours`
#'
#' @param neighbors Logical matrix.
#' @param scale Any object: the argument's value.
#' @param size Count: the length of a position.
#' @noRd
tempering_components <- function(neighbors, scale, size) {
  if (is.list(scale) && length(scale) != nrow(neighbors)) {
    refuse("scale", "must have an element for each of the %d components if it is a list, not %d",
           nrow(neighbors), length(scale))
  }
  lapply(seq_len(nrow(neighbors)), function(i) {
    own <- if (is.list(scale)) {
      check_step_scale(scale[[i]], size, sprintf("scale[[%d]]", i))
    } else {
      check_step_scale(scale, size)
    }
    list(scale = own, neighbours = as.double(which(neighbors[i, ])))
  })
}

#' As `batch_output()`, for a tempered state
#'
#' @param outfun Any object: the argument's value.
#' @param start Numeric vector, or for parallel tempering a matrix.
#' @param args List: the dots.
#' @noRd
tempering_output <- function(outfun, start, args) {
  if (is.null(outfun)) {
    return(elements_output(start, if (is.matrix(start)) seq_along(start) else seq_along(start)[-1]))
  }
  check_function(outfun, "outfun")
  check_dots(args, outfun, "outfun")
  named <- !is.null(c(names(start), colnames(start)))
  if (is.matrix(start)) outfun <- on_matrix(outfun, nrow(start), dimnames(start))
  function_output(outfun, start, args, named, finite_only = FALSE)
}

#' A function of a matrix, as one of the matrix's values
#'
#' @param outfun Function.
#' @param rows Count.
#' @param labels List of dimnames, or `NULL`.
#' @noRd
on_matrix <- function(outfun, rows, labels) {
  force(outfun)
  force(rows)
  # The dots are the user's, and must not match this argument's name in part.
  if (is.null(labels)) {
    function(.values, ...) outfun(matrix(.values, rows), ...)
  } else {
    function(.values, ...) outfun(matrix(.values, rows, dimnames = labels), ...)
  }
}
