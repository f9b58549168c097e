# The variables and packages that a model's functions name, for use in another session or later.

#' What some functions need, as it is now
#'
#' A function's own environments travel with it; the global one and the search path do not.
#'
#' @param values List of functions, and of lists that may hold functions.
#' @return A list of `globals`, a named list; `packages`, a character vector; and `locals`, the
#'   small variables of other environments, each a list of its `home`, `name` and `value`.
#' @noRd
find_needs <- function(values) {
  found <- reachable(values)
  needs <- list(globals = list(), packages = found$packages, locals = list())
  for (variable in found$variables) {
    if (variable$side == "global") {
      needs$globals[variable$name] <- list(variable$value)
    } else if (is_small(variable$value)) {
      needs$locals <- c(needs$locals, list(variable[c("home", "name", "value")]))
    }
  }
  needs
}

# A checkpoint holds each of the `locals` twice. A change of larger data seldom leaves the density
# at the current point alone.
most_local_bytes <- 1e4

#' @param value Any object.
#' @noRd
is_small <- function(value) {
  is.function(value) || utils::object.size(value) < most_local_bytes
}

#' The names of a model's `globals` and `locals` that have changed, other than by its own functions
#'
#' @param model List from `new_model()`.
#' @noRd
changed_needs <- function(model) {
  differs <- function(name, value, home) {
    now <- tryCatch(get0(name, home, ifnotfound = value), error = function(error) value)
    # What has an environment or a pointer is a new object in a result that was read from a file.
    !identical(now, value, ignore.environment = TRUE) &&
      !identical(serialize(now, NULL), serialize(value, NULL))
  }
  globals <- model$needs$globals
  locals <- Filter(function(own) differs(own$name, own$value, own$home), model$needs$locals)
  changed <- list(
    globals = Filter(function(name) differs(name, globals[[name]], globalenv()), names(globals)),
    locals = vapply(locals, `[[`, "", "name")
  )
  if (!length(unlist(changed))) {
    return(changed)
  }
  closures <- reachable(list(model$f, model$args, unclass(model$kernel), globals))$closures
  lapply(changed, setdiff, unlist(lapply(closures, function(f) assigned_names(body(f)))))
}

#' Provide a model's globals until the calling function exits, and attach its packages
#'
#' @param needs List from `find_needs()`.
#' @param overwrite Flag: do they also stand in for globals that exist?
#' @inheritParams on_leaving
#' @noRd
supply_needs <- function(needs, overwrite, frame = parent.frame()) {
  for (package in rev(setdiff(needs$packages, .packages()))) {
    # If the density needs one that is missing, R's own error will name the function.
    if (requireNamespace(package, quietly = TRUE)) {
      suppressPackageStartupMessages(attachNamespace(package))
    }
  }
  home <- globalenv()
  needed <- as.character(names(needs$globals))
  present <- intersect(needed, names(home))
  absent <- setdiff(needed, present)
  old <- if (overwrite) mget(present, home) else list()
  on_leaving(frame = frame, function() {
    rm(list = intersect(absent, names(home)), envir = home)
    list2env(old, home)
  })
  list2env(needs$globals[c(absent, names(old))], home)
  invisible()
}
