# What a kernel can do, and which one runs when the user has left that open. The engine knows both.

#' What a kernel needs and can do
#'
#' @param name String: the kernel's name, or `NULL` for one that is still to be chosen.
#' @return A list of flags, such as `needs_gradient`, and the `most_parameters`; or `NULL`.
#' @noRd
kernel_traits <- function(name) {
  if (!is.null(name)) finish(.Call(wrap__kernel_traits, list(name = name)))
}

#' The name of the kernel that made a result's latest draws
#'
#' @param x An `ironwalk` result.
#' @noRd
kernel_name <- function(x) {
  if (is.null(x$status$kernel)) x$model$kernel$name else x$status$kernel
}

#' `kernel_traits()` of the kernel that made a result's latest draws
#'
#' @inheritParams kernel_name
#' @noRd
result_traits <- function(x) kernel_traits(kernel_name(x))

#' The traits of the user's kernel, or of the one that a smooth density of this size would get
#'
#' @param kernel An `ironwalk_kernel`, or `NULL`.
#' @param size Count of the free coordinates.
#' @noRd
expected_traits <- function(kernel, size) {
  smooth <- list(continuous = size, integers = 0, has_gradient = TRUE)
  if (is.null(kernel)) kernel <- finish(.Call(wrap__choose_kernel, smooth))
  kernel_traits(kernel$name)
}

#' @inheritParams expected_traits
#' @param model List from `new_model()`.
#' @noRd
check_kernel_fits <- function(kernel, model) {
  size <- length(free_columns(space_of(model)))
  traits <- expected_traits(kernel, size)
  if (!is.null(kernel) && !traits$moves_integers && !has_continuous(model)) {
    refuse("kernel", "cannot be `kernel_%s()` when every parameter is a whole number", kernel$name)
  }
  if (size > traits$most_parameters && traits$emulates) {
    refuse("init", paste("is too large: `kernel_emulator()` takes at most %d parameters, not %d.",
                         "Hold some fixed by equal `lower` and `upper`, or use `kernel = NULL`"),
           traits$most_parameters, size)
  }
  if (size > traits$most_parameters) {
    refuse("init", "is too large: %s takes at most %d parameters, not %d",
           if (is.null(kernel)) "`ironwalk()`" else "this kernel", traits$most_parameters, size)
  }
}

#' @inheritParams check_kernel_fits
#' @noRd
has_continuous <- function(model) !all(element_kinds(model) %in% c("integer", "fixed"))

#' @inheritParams check_kernel_fits
#' @param density List from `model_functions()`: the density, differentiated if it can be.
#' @return An `ironwalk_kernel`. One with a `rival_cost` is on trial, and may hand over to another.
#' @noRd
choose_kernel <- function(model, density) {
  size <- length(free_columns(space_of(model)))
  integers <- length(moved_integers(model))
  choice <- finish(.Call(wrap__choose_kernel, list(
    continuous = size - integers, integers = integers, density = density,
    has_gradient = is.null(density$no_gradient)
  )))
  most <- kernel_traits(choice$name)$most_parameters
  if (size > most) {
    refuse("init", paste("is too large: more than %d parameters need a gradient, but %s. Give",
                         "one with `kernel_nuts(gradient = )`"), most, density$no_gradient)
  }
  kernel <- get(paste0("kernel_", choice$name), topenv())()
  kernel$rival_cost <- choice$rival_cost
  if (choice$may_hand_back) kernel$may_hand_back <- TRUE
  kernel
}

#' Whether a run may need the native gradient
#'
#' @inheritParams expected_traits
#' @noRd
may_differentiate <- function(kernel) {
  is.null(kernel) || !is.null(kernel$rival_cost) ||
    (kernel_traits(kernel$name)$needs_gradient && is.null(kernel$gradient))
}
