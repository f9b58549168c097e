# What metrop(), morph.metrop() and temper() share: checking the batches, `scale` and `outfun`,
# and restarting.

#' The lengths of a run. Fractions are dropped, as mcmc drops them.
#'
#' @param nbatch,blen,nspac The user's arguments.
#' @noRd
batch_plan <- function(nbatch, blen, nspac) {
  plan <- list(
    nbatch = floor(check_number(nbatch, "nbatch", 1, .Machine$integer.max)),
    blen = floor(check_number(blen, "blen", 1, 2^53)),
    nspac = floor(check_number(nspac, "nspac", 1, 2^53))
  )
  plan$iterations <- plan$nbatch * plan$blen * plan$nspac
  if (plan$iterations > 2^53) {
    refuse("nbatch * blen * nspac", "is too large: it must be at most 2^53 iterations")
  }
  plan
}

#' Refuse a run whose output would not fit in memory
#'
#' @param plan List from `batch_plan()`.
#' @param per_batch,per_iteration Counts of the numbers kept.
#' @noRd
check_batch_memory <- function(plan, per_batch, per_iteration) {
  check_memory(
    plan$nbatch * per_batch + plan$iterations * per_iteration,
    if (per_iteration > 0) {
      "`debug = TRUE` keeps every iteration: turn it off, or lower `nbatch`, `blen` or `nspac`."
    } else {
      "Lower `nbatch` and raise `blen` or `nspac`, or keep fewer columns with `outfun`."
    }
  )
}

#' A proposal's scale: a standard deviation for each parameter, or a square matrix
#'
#' @param scale Any object: the argument's value.
#' @param size Count: the number of parameters.
#' @param name String: the argument's name.
#' @noRd
check_step_scale <- function(scale, size, name = "scale") {
  fits <- if (is.matrix(scale)) all(dim(scale) == size) else any(length(scale) == c(1, size))
  if (!is.numeric(scale) || !fits) {
    refuse(name, "must be a number, a vector of length %d or a %d x %d matrix, not %s",
           size, size, size, describe_value(scale))
  }
  if (!all(is.finite(scale))) refuse(name, "must be finite")
  if (is.matrix(scale)) matrix(as.double(scale), size) else rep_len(as.double(scale), size)
}

#' Describe an output that is some elements of the state
#'
#' @param state Numeric vector, perhaps named.
#' @param elements Numeric vector of positions in it.
#' @noRd
elements_output <- function(state, elements = seq_along(state)) {
  list(elements = as.double(elements), width = length(elements), labels = names(state)[elements])
}

#' Describe the output that `outfun` asks for
#'
#' @param outfun Any object: the argument's value.
#' @param state Numeric vector: the initial state.
#' @param args List: the dots.
#' @param sorted Flag: do indices keep the state's own order?
#' @return A list of `width`, `labels`, and either `elements` or `outfun`, a `user_function()`.
#' @noRd
batch_output <- function(outfun, state, args, sorted = TRUE) {
  if (is.null(outfun)) {
    return(elements_output(state))
  }
  if (is.function(outfun)) {
    return(function_output(outfun, state, args))
  }
  if (!is.character(outfun) && !is.numeric(outfun) && !is.logical(outfun)) {
    refuse("outfun", "must be a function or an index, not %s", describe_value(outfun))
  }
  elements <- choose_parameters(outfun, parameter_names(state, "x[%d]"), "outfun")
  elements_output(state, if (sorted) which(seq_along(state) %in% elements) else elements)
}

#' @inheritParams batch_output
#' @param named Flag: has the state names? Without them the output has none, as in mcmc.
#' @param finite_only Flag: is a value that is not finite an error?
#' @noRd
function_output <- function(outfun, state, args, named = !is.null(names(state)),
                            finite_only = TRUE) {
  user <- user_function(outfun, state, check_dots(args, outfun, "outfun"), "outfun")
  value <- NULL
  user <- with_usable_names(user, function(user) {
    value <<- call_and_locate(user, user$at)
    if (!is.null(user$names) && anyNA(value) && works_only_unnamed(user)) {
      refuse("outfun", "returned NA at the start")
    }
    user
  })
  if (!(is.numeric(value) || is.logical(value)) || !length(value)) {
    refuse("outfun", "must return a numeric vector, not %s", describe_value(value))
  }
  # A repeated name, as from c(x, x^2), would mislead.
  labelled <- named && !anyDuplicated(names(value), incomparables = "")
  list(
    outfun = user, finite_only = finite_only, width = length(value),
    labels = if (labelled) names(value)
  )
}

#' Run a Rust routine that keeps batch means, and shape its result, whole or partial
#'
#' @param routine Function of a request that calls it.
#' @param request List of its own settings, `plan` and `output` among them.
#' @param density List from `user_function()`.
#' @param names Character vector of parameter names, or `NULL`.
#' @param shape Function of a result of `whole_batches()`, and of one of `choose_backend()`.
#' @param states Function of the result, as for `run_audited()`.
#' @noRd
run_batches <- function(routine, request, density, names, shape, states) {
  plan <- request$plan
  run <- function(functions, density) {
    request$output$outfun <- functions$outfun
    request <- c(request, list(
      density = functions$density, bind_seed = bind_seed,
      density_in_r = if (!is.null(functions$density$program)) density
    ))
    reporting_solves(functions, finish_run(routine(request), names, function(run) {
      shape(whole_batches(run, plan), functions)
    }))
  }
  with_usable_names(density, function(density) {
    functions <- list(density = density, outfun = request$output$outfun)
    functions <- choose_backend(functions, plan$iterations)
    run_audited(functions, plan$iterations, function(functions) run(functions, density), states)
  })
}

restart_arguments <- c("nbatch", "blen", "nspac", "scale", "outfun", "debug")
# One call for them all, since a Gibbs sampler restarts at every draw.
asking_if_missing <- as.call(
  c(quote(c), lapply(restart_arguments, function(name) call("missing", as.name(name))))
)

#' The settings of a restart. It also puts R's generator where the earlier run left it.
#'
#' @param earlier List: a result, ours or mcmc's.
#' @param frame Environment of the method, whose arguments that are not missing take precedence.
#' @noRd
restart_settings <- function(earlier, frame) {
  settings <- unclass(earlier)
  if (!is.function(settings[["lud"]]) || !is.integer(settings[["final.seed"]])) {
    refuse("obj", "is not a whole result: it lacks `lud` or `final.seed`")
  }
  assign(".Random.seed", settings$final.seed, envir = globalenv())
  settings$initial.seed <- settings$final.seed
  settings$initial <- settings[["final"]]
  is_missing <- eval(asking_if_missing, frame)
  for (name in restart_arguments[!is_missing]) settings[name] <- list(frame[[name]])
  settings
}

#' Stop because `obj` is of no class that a sampler has a method for
#'
#' @param obj Any object.
#' @param sampler String: the sampler's name.
#' @noRd
refuse_obj <- function(obj, sampler) {
  refuse("obj", "must be a function or a result of `%s()`, not %s", sampler, describe_value(obj))
}

#' Values in the shape of a state, with its names
#'
#' @param state Numeric vector or matrix.
#' @param values Double vector.
#' @noRd
like_state <- function(state, values) {
  state[] <- values
  state
}

#' The corrections of mcmc's faults that changed a run
#'
#' @param run List that Rust returned.
#' @param functions List from `choose_backend()`.
#' @noRd
batch_corrections <- function(run, functions) {
  c(
    character(),
    if (run$shared_generator) {
      "the random numbers that your function uses do not rewind the sampler's generator"
    },
    reset_correction(functions),
    if (!is.null(functions$density$names)) {
      "the names of `initial` reach your functions and label the output"
    }
  )
}

#' A run without the batches and iterations that a failure left unfinished
#'
#' @param run List that Rust returned.
#' @param plan List from `batch_plan()`.
#' @noRd
whole_batches <- function(run, plan) {
  run$batches <- run$iterations %/% (plan$blen * plan$nspac)
  if (run$iterations < plan$iterations) {
    tables <- intersect(c("batch", "accept.batch", "ibatch"), names(run))
    run[tables] <- lapply(run[tables], first_rows, run$batches)
    if (!is.null(run$debug)) run$debug <- lapply(run$debug, first_rows, run$iterations)
  }
  run
}
