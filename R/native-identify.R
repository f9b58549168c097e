# Tells the translator which of R's functions it has met, and gives it any shim.

known_packages <- c(
  "base", "stats", "utils", "splines", "MASS", "statmod", "mvtnorm", "deSolve", "magrittr",
  "ironwalk"
)

# dplyr's functions that depend on a table and on their expressions alone.
dplyr_verbs <- c(
  "arrange", "distinct", "filter", "mutate", "pull", "rename", "select", "slice", "transmute"
)

#' As `identify_function()`, for a function that belongs to no package that we know
#'
#' @param f Function.
#' @param home Its environment.
#' @noRd
identify_other <- function(f, home) {
  if (is_dplyr_verb(f, home)) {
    list("*verb*", NULL, FALSE)
  } else if (is_vectorised(f)) {
    list("*vectorised*", vectorised_shim(f), TRUE)
  }
}

is_dplyr_verb <- function(f, home) {
  isNamespace(home) && getNamespaceName(home) == "dplyr" &&
    any(vapply(mget(dplyr_verbs, home, ifnotfound = list(NULL)), identical, NA, f))
}

#' Which of R's own functions this is
#'
#' @param f Function.
#' @param hint String: the name that it was found under.
#' @return `NULL` for a user's function. Otherwise a list of its name, if we know it, its shim,
#'   if it has one, and whether that shim is a functional.
#' @noRd
identify_function <- function(f, hint) {
  # Matrix and methods make S4 generics of base functions, which do the same on plain values.
  if (isS4(f) && environmentName(topenv(environment(f))) %in% c("base", "methods", "Matrix")) {
    generic <- attr(f, "generic")
    is_base <- identical(attr(generic, "package"), "base")
    if (is_base) f <- get0(c(generic), baseenv(), ifnotfound = f)
  }
  home <- if (is.primitive(f)) baseenv() else environment(f)
  if (!is.primitive(f) && !(isNamespace(home) && getNamespaceName(home) %in% known_packages)) {
    return(identify_other(f, home))
  }
  is_named <- function(name) nzchar(name) && identical(get0(name, home, inherits = FALSE), f)
  name <- if (is_named(hint)) {
    hint
  } else if (is.primitive(f)) {
    sub('^.Primitive\\("(.*)"\\)$', "\\1", deparse(f))
  } else {
    Find(is_named, native_functions())
  }
  if (is.null(name)) {
    return(list(NULL, NULL, FALSE))
  }
  functional <- c(functional_shims[[name]], solver_shims[[name]])[[1]]
  shim <- c(functional, shims[[name]], matrix_shims[[name]], planning_shims[[name]])[[1]]
  list(name, shim, !is.null(functional))
}

identify_for_desolve <- function(f, hint) {
  is_solve <- hint == "solve_equations" && identical(f, solve_equations)
  if (is_solve) list("leave_to_desolve", leave_to_desolve, TRUE) else identify_function(f, hint)
}

#' The name of every function that the translator knows
#' @noRd
native_functions <- function() {
  c(.Call(wrap__native_vocabulary), names(c(shims, matrix_shims, functional_shims, solver_shims)))
}
