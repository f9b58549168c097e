# The model of an ironwalk() run: the user's functions, and all that they need in another process.
# A model is plain R data, which a result stores and a worker is sent.

#' A model
#'
#' Saved results must open in every later release: add fields, but change none. An audit may add the
#' `level` of its solves, the `fault` of its native program and the evaluations `discarded` by
#' starting again. A run adds the plan for its `integers`.
#'
#' @param f Function: the log density.
#' @param args List of its further arguments.
#' @param parameters List from `check_parameters()`: the start `at`, the `lower` and `upper` bounds,
#'   the `layout` and each chain's start.
#' @param kernel An `ironwalk_kernel`, or `NULL` until one is chosen.
#' @param scale Numeric vector from `kernel_scale()`, or `NULL`.
#' @param seed Whole number.
#' @param find_modes Flag, or `NULL`.
#' @param evaluations Number: how many the run plans, which decides whether to translate.
#' @noRd
new_model <- function(f, args, parameters, kernel = NULL, scale = NULL, seed = 1, find_modes = NULL,
                      evaluations = Inf) {
  c(list(f = f, args = args), parameters[c("lower", "upper", "at", "layout")], list(
    kernel = kernel, seed = seed, solver = chosen_solver("native"), find_modes = find_modes,
    evaluations = evaluations, needs = find_needs(list(f, args, unclass(kernel))),
    origin = list(starts = parameters$starts, scale = scale, kernel = kernel)
  ))
}

#' The model's functions, ready for the engine
#'
#' @param model List from `new_model()`.
#' @param translate Flag: may the density run natively?
#' @param seconds Number: how long a native evaluation at the start may take.
#' @param is_new Flag: is the run yet to start? The density then has the `integers` of its plan.
#' @noRd
model_functions <- function(model, translate = TRUE, seconds = Inf, is_new = FALSE) {
  others <- Filter(Negate(is.null), unclass(model$kernel)[c("propose", "log_proposal")])
  functions <- list(density = c(model_density(model), seconds = seconds, may_draw = TRUE))
  if (isTRUE(kernel_traits(model$kernel$name)$emulates)) {
    return(emulated_functions(functions$density, model, translate))
  }
  if (translate) {
    functions <- choose_backend(functions, model$evaluations)
    functions$density <- with_partial_program(functions$density, model$evaluations,
                                              may_differentiate(model$kernel))
    if (is_new) {
      model$integers <- if (may_plan_integers(model)) plan_integers(model, functions$density)
    }
    functions$density <- with_integers_planned(model, functions$density)
    functions$density$integers <- model$integers
  }
  if (length(others)) shield_proposals(functions$density)
  # Integers move together with the rest by an approximation that needs a gradient.
  moves_jointly <- length(moved_integers(model)) && may_plan_integers(model)
  if (translate && (may_differentiate(model$kernel) || moves_jointly)) {
    functions$density <- with_native_gradient(functions$density, model$kernel)
  }
  if (!is.null(model$kernel$gradient)) functions$gradient <- user_gradient(model)
  needs_r <- length(others) || !is.null(functions$gradient) || !is_free_of_r(functions$density)
  if (needs_r) functions$swap_seed <- swap_seed
  c(functions, if (length(others)) proposal_functions(model))
}

#' Whether the kernel leaves it to the engine how integers move
#'
#' @inheritParams model_functions
#' @noRd
may_plan_integers <- function(model) {
  kernel <- model$origin$kernel
  !is.null(model$origin) && is.null(model$origin$scale) && is.null(kernel$gradient) &&
    (is.null(kernel) || kernel_traits(kernel$name)$is_general_purpose)
}

#' @inheritParams model_functions
#' @noRd
model_density <- function(model) {
  c(as_in_run(model, model_function(model, model$f, model$args, "log_density", -Inf)),
    is_audited = TRUE)
}

#' A user's function, to be computed as the density of a run was, after its audits
#'
#' @inheritParams model_functions
#' @param user List from `user_function()`.
#' @noRd
as_in_run <- function(model, user) {
  c(tightened(user, model$level), solver = solver_of(model),
    has_failed_audit = !is.null(model$fault))
}

#' The `propose` of `kernel_hastings()`, and any `log_proposal` as a function of `c(to, from)`
#'
#' @inheritParams model_functions
#' @noRd
proposal_functions <- function(model) {
  propose <- returning_elements(model$kernel$propose, model$layout, "propose", "fixed")
  functions <- list(propose = model_function(model, propose, name = "propose"))
  log_proposal <- model$kernel$log_proposal
  if (!is.null(log_proposal)) {
    at <- functions$propose$at
    first <- seq_along(at)
    shaped <- on_elements(identity, model$layout)
    on_pair <- function(pair) {
      to <- shaped(pair[first])
      from <- shaped(pair[-first])
      log_proposal(to, from)
    }
    functions$log_proposal <- user_function(on_pair, c(at, at), name = "log_proposal")
  }
  functions
}

#' What solves a run's differential equations. In format 1 there was only deSolve.
#'
#' @inheritParams model_functions
#' @noRd
solver_of <- function(model) if (is.null(model$solver)) "deSolve" else model$solver
