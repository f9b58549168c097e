# The choice of a kernel, when the user has left it open. It goes by counts and by the program,
# never by the clock, so that a seed always gives the same draws. docs/nuts.md has the rules.

# The most parameters of each kernel that has a limit. The adaptive kernel and its kin hold dense
# matrices; beyond NUTS's limit, the draws that R-hat needs no longer fit its budget of memory.
most_parameters <- c(adaptive = 1000, random_walk = 1000, dram = 1000, nuts = 20000)

# For a continuous density and for one that may have walls or jumps: the most parameters with which
# the adaptive kernel is tried first, and the evaluations for each effective draw that NUTS is
# reckoned to need.
trial_parameters <- c(continuous = 16, jumps = 50)
rival_costs <- c(continuous = 80, jumps = 400)

#' @param kernel An `ironwalk_kernel`, or `NULL`.
#' @param model List that `ironwalk()` made.
#' @noRd
check_kernel_fits <- function(kernel, model) {
  if (identical(kernel$name, "nuts") && !has_continuous(model)) {
    refuse("kernel", "cannot be `kernel_nuts()` when every parameter is a whole number")
  }
  size <- length(free_columns(space_of(model)))
  most <- most_parameters[if (is.null(kernel)) "nuts" else kernel$name]
  if (isTRUE(size > most)) {
    refuse("init", "is too large: %s takes at most %d parameters, not %d",
           if (is.null(kernel)) "`ironwalk()`" else "this kernel", most, size)
  }
}

#' @inheritParams check_kernel_fits
#' @noRd
has_continuous <- function(model) !all(element_kinds(model) %in% c("integer", "fixed"))

#' @inheritParams check_kernel_fits
#' @param density List from `model_functions()`: the density, differentiated if it can be.
#' @return An `ironwalk_kernel`. An adaptive one with a `rival_cost` may hand over to NUTS.
#' @noRd
choose_kernel <- function(model, density) {
  size <- length(free_columns(space_of(model)))
  if (!has_continuous(model)) {
    return(if (size > trial_parameters[["jumps"]]) kernel_componentwise() else kernel_adaptive())
  }
  if (!is.null(density$no_gradient)) {
    if (size > most_parameters[["adaptive"]]) {
      refuse("init", paste("is too large: more than %d parameters need a gradient, but %s. Give",
                           "one with `kernel_nuts(gradient = )`"),
             most_parameters[["adaptive"]], density$no_gradient)
    }
    return(kernel_adaptive())
  }
  may_jump <- "integer" %in% element_kinds(model) || .Call(wrap__may_jump, density)
  kind <- if (may_jump) "jumps" else "continuous"
  if (size > trial_parameters[[kind]]) {
    return(kernel_nuts())
  }
  new_kernel("adaptive", rival_cost = rival_costs[[kind]])
}

#' Whether a run may need the native gradient
#'
#' @param kernel An `ironwalk_kernel`, or `NULL`.
#' @noRd
may_differentiate <- function(kernel) {
  is.null(kernel) || !is.null(kernel$rival_cost) ||
    (kernel$name == "nuts" && is.null(kernel$gradient))
}

#' The name of the kernel that made a result's latest draws
#'
#' @param x An `ironwalk` result.
#' @noRd
kernel_name <- function(x) {
  if (is.null(x$status$kernel)) x$model$kernel$name else x$status$kernel
}
