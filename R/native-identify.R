# Tells the translator which of R's functions it has met, and gives it any shim.

#' Which of R's own functions this is
#'
#' @param f Function.
#' @param hint String: the name that it was found under.
#' @return `NULL` for a user's function. Otherwise a list of its name, if we know it, its shim,
#'   if it has one, whether that shim is a functional, and whether it is lazy.
#' @noRd
identify_function <- function(f, hint) {
  if (nzchar(hint) && identical(baseenv()[[hint]], f)) {
    return(identity_by_name(hint))
  }
  if (is.primitive(f)) {
    return(identity_by_name(sub('^.Primitive\\("(.*)"\\)$', "\\1", deparse(f))))
  }
  if (hint == "as" && identical(f, methods::as)) {
    return(list("methods::as", NULL, FALSE))
  }
  shim <- closure_shim(f)
  if (!is.null(shim)) {
    return(list("*closure*", shim, TRUE))
  }
  own <- without_generic(f)
  home <- environment(own)
  if (!isNamespace(home) || !getNamespaceName(home) %in% known_packages) {
    return(identify_other(f))
  }
  is_named <- function(name) nzchar(name) && identical(home[[name]], own)
  identity_by_name(if (is_named(hint)) hint else Find(is_named, native_functions()))
}

#' @param name String, or `NULL` for a function of R that we do not know.
#' @noRd
identity_by_name <- function(name) {
  shelf <- shim_lists[match(name, names(shim_lists), 0)]
  if (!length(shelf)) {
    return(list(name, NULL, FALSE))
  }
  list(name, get(shelf)[[name]], is_functional_list[[shelf]], shelf %in% lazy_lists)
}

#' The closure of base R that Matrix or methods has made an S4 generic of, or else `f`
#'
#' The two do the same on plain values.
#'
#' @param f Function.
#' @noRd
without_generic <- function(f) {
  generic <- if (isS4(f)) attr(f, "generic")
  is_base <- identical(attr(generic, "package"), "base") &&
    environmentName(topenv(environment(f))) %in% c("base", "methods", "Matrix")
  own <- if (is_base) baseenv()[[generic]]
  if (typeof(own) == "closure") own else f
}

#' As `identify_function()`, for a function of any other package, or of the user
#'
#' @param f Function.
#' @noRd
identify_other <- function(f) {
  home <- environment(f)
  package <- if (isS4(f)) "Matrix" else if (isNamespace(home)) getNamespaceName(home) else ""
  is_among <- function(names) {
    isNamespaceLoaded(package) &&
      any(vapply(mget(names, asNamespace(package), ifnotfound = list(NULL)), identical, NA, f))
  }
  prefix <- paste0(package, "::")
  shimmed <- names(shim_lists)[startsWith(names(shim_lists), prefix)]
  name <- Find(function(name) is_among(substring(name, nchar(prefix) + 1)), shimmed)
  if (!is.null(name)) {
    identity_by_name(name)
  } else if (package %in% names(pure_functions) && is_among(pure_functions[[package]])) {
    list("*pure*", NULL, FALSE)
  }
}

#' What tells the translator of R's functions, given the solver
#'
#' @param solver String: `"native"` or `"deSolve"`, perhaps with the attribute `level`, to which
#'   the solves are tightened.
#' @noRd
identifier_for <- function(solver) {
  level <- attr(solver, "level")
  if (solver != "native") {
    identify_for_desolve
  } else if (is.null(level) || level == 0) {
    identify_function
  } else {
    shim <- tightened_solve(level)
    function(f, hint) {
      if (identical(f, solve_equations)) {
        list("tightened_solve", shim, TRUE)
      } else if (identical(f, solve_as_given)) {
        identity_by_name("solve_equations")
      } else if (identical(f, tight_settings)) {
        list("*pure*", NULL, FALSE)
      } else {
        identify_function(f, hint)
      }
    }
  }
}

#' The shim of `solve_equations()` at a level. A program's tolerances must be constants.
#'
#' @param level Count, from 1.
#' @noRd
tightened_solve <- function(level) {
  eval(bquote(function(derivatives, y, times, rtol, atol, hmax, maxsteps) {
    given <- list(rtol = rtol, atol = atol, hmax = hmax, maxsteps = maxsteps)
    tight <- tight_settings(.(level), given, if (is_constant(y)) y else 0,
                            if (is_constant(times)) times)
    solve_as_given(derivatives, y, times, tight$rtol, tight$atol, tight$hmax, tight$maxsteps)
  }), topenv())
}

# `solve_equations()` under another name, which the translator does not tighten again.
solve_as_given <- function(...) solve_equations(...)

identify_for_desolve <- function(f, hint) {
  is_solve <- hint == "solve_equations" && identical(f, solve_equations)
  if (is_solve) list("leave_to_desolve", leave_to_desolve, TRUE) else identify_function(f, hint)
}
