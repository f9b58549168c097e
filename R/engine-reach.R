# The functions, variables and packages that a user's functions reach by the names in their code.

#' All that some values lead to
#'
#' @param values List of functions, and of lists and environments that may hold functions.
#' @param is_thorough Flag: also follow strings, `package::name`, and the functions of packages that
#'   use deSolve?
#' @return An environment. It has the `closures`, and for each the `words` of its code and the
#'   `labels` that it was found under; the labels of `solvers`, and those that are `fields` of
#'   `environments`; the `variables`, each a list of its `home`, `name`, `value` and `side`; and the
#'   attached `packages`.
#' @noRd
reachable <- function(values, is_thorough = FALSE) {
  found <- list2env(list(
    closures = list(), words = list(), labels = list(), solvers = character(),
    fields = character(), environments = list(), variables = list(), packages = character(),
    is_thorough = is_thorough
  ))
  for (value in values) visit_value(found, value, character())
  visited <- list()
  repeat {
    while (length(found$words) < length(found$closures)) visit_next_closure(found)
    # Only the fields that some code names are read, since reading one may force a promise.
    before <- sum(lengths(visited))
    for (place in seq_along(found$environments)) {
      home <- found$environments[[place]]
      named <- intersect(unlist(found$words), names_held(home))
      visit_variables(found, setdiff(named, unlist(visited[place])), home, "field")
      visited[[place]] <- named
    }
    if (sum(lengths(visited)) == before) return(found)
  }
}

# A list that is longer or deeper than this is taken to be data.
searched_lists <- c(length = 100, depth = 3)

#' @param found Environment, as `reachable()` returns it.
#' @param value Any object.
#' @param label Character vector of the name that it was found under, if any.
#' @param depth Count of the lists around it.
#' @noRd
visit_value <- function(found, value, label, depth = 0) {
  if (is.object(value) && !isS4(value)) visit_methods(found, oldClass(value))
  if (typeof(value) == "closure") {
    visit_function(found, value, label)
  } else if (is.environment(value)) {
    # An object of a reference class holds its environment.
    value <- as.environment(value)
    if (!nzchar(environmentName(value)) && !place_among(value, found$environments)) {
      found$environments <- c(found$environments, value)
    }
  } else if (is_searched_list(value, depth)) {
    for (item in Filter(is.recursive, unclass(value))) visit_value(found, item, label, depth + 1)
  }
}

#' @inheritParams visit_value
#' @noRd
is_searched_list <- function(value, depth) {
  typeof(value) == "list" && depth < searched_lists[["depth"]] &&
    length(unclass(value)) <= searched_lists[["length"]]
}

#' The names in an environment, whatever methods its class has
#'
#' @param home Environment.
#' @noRd
names_held <- function(home) ls(home, all.names = TRUE, sorted = FALSE)

#' @param x Any object.
#' @param items List.
#' @return Its place in the list, or 0.
#' @noRd
place_among <- function(x, items) {
  for (place in seq_along(items)) if (identical(items[[place]], x)) return(place)
  0
}

#' @inheritParams visit_value
#' @noRd
visit_function <- function(found, value, label) {
  home <- environment(value)
  if (found$is_thorough && !is.null(solver_name(value))) {
    found$solvers <- c(found$solvers, label, "")
  } else if (!isNamespace(home) || (found$is_thorough && uses_desolve(home))) {
    place <- place_among(value, found$closures)
    if (!place) {
      found$closures <- c(found$closures, value)
      place <- length(found$closures)
    }
    found$labels[[place]] <- c(character(), unlist(found$labels[place]), label)
    if (found$is_thorough && is_s4_generic(value)) {
      for (method in as.list(home$.MTable)) visit_value(found, method, label)
    }
  }
}

#' @param f Function.
#' @noRd
is_s4_generic <- function(f) isS4(f) && inherits(f, "genericFunction")

#' Some labels, and those of every closure that leads to them
#'
#' @param reach Environment from `reachable()`.
#' @param labels Character vector.
#' @noRd
leading_labels <- function(reach, labels) {
  repeat {
    more <- setdiff(unlist(reach$labels[names_any(reach, labels)]), labels)
    if (!length(more)) return(labels)
    labels <- c(labels, more)
  }
}

#' For each closure, whether its code has one of some labels
#'
#' @inheritParams leading_labels
#' @noRd
names_any <- function(reach, labels) vapply(reach$words, function(words) any(words %in% labels), NA)

#' Visit the global methods for some classes, which R may dispatch to from inside any function
#'
#' @inheritParams visit_value
#' @param classes Character vector.
#' @noRd
visit_methods <- function(found, classes) {
  for (class in setdiff(classes, found$classes)) {
    found$classes <- c(found$classes, class)
    globals <- names(globalenv())
    methods <- global_functions(globals[endsWith(globals, paste0(".", class))])
    visit_variables(found, methods, globalenv(), "global")
  }
}

#' @inheritParams visit_value
#' @noRd
visit_next_closure <- function(found) {
  place <- length(found$words) + 1
  f <- found$closures[[place]]
  code <- as.call(c(quote(list), formals(f), body(f)))
  # Generated code can be nested more deeply than R lets a function recurse.
  quoted <- if (found$is_thorough) tryCatch(quoted_names(code), error = function(error) NULL)
  wanted <- found$words[[place]] <- union(free_names(f), quoted)
  for (name in grep("::", quoted, fixed = TRUE, value = TRUE)) {
    visit_value(found, tryCatch(eval(str2lang(name), baseenv()), error = function(e) NULL), name)
  }
  home <- environment(f)
  side <- "local"
  while (length(wanted) && !identical(home, emptyenv()) && !identical(home, baseenv())) {
    if (identical(home, globalenv())) side <- "global"
    is_here <- vapply(wanted, exists, TRUE, envir = home, inherits = FALSE)
    if (any(is_here)) {
      title <- environmentName(home)
      attached <- substring(title[startsWith(title, "package:")], 9)
      found$packages <- union(found$packages, attached)
      is_package <- isNamespace(home) || any(startsWith(title, c("package:", "imports:")))
      visit_variables(found, wanted[is_here], home, if (is_package) "package" else side)
    }
    wanted <- wanted[!is_here]
    home <- parent.env(home)
  }
}

#' @inheritParams visit_value
#' @param names Character vector.
#' @param home Environment that holds them.
#' @param side String: `"local"`, `"global"`, `"field"` or `"package"`.
#' @noRd
visit_variables <- function(found, names, home, side) {
  if (side == "package" && !found$is_thorough) {
    return()
  }
  for (name in names) {
    if (side == "field" && bindingIsActive(name, home)) next
    # A variable may be a missing argument, or a promise that fails.
    value <- tryCatch(get(name, home), error = function(error) NULL)
    if (side == "field") found$fields <- c(found$fields, name)
    if (side != "package") {
      variable <- list(home = home, name = name, value = value, side = side)
      found$variables <- c(found$variables, list(variable))
    }
    visit_value(found, value, name)
  }
}

#' The name of a solver of deSolve's or ours, or `NULL` for any other function
#'
#' @param f Closure.
#' @noRd
solver_name <- function(f) {
  home <- environment(f)
  if (isNamespace(home) && getNamespaceName(home) %in% c("deSolve", "ironwalk", "rootSolve")) {
    Find(function(name) identical(home[[name]], f), solver_names)
  }
}

desolve_users <- list2env(list(base = FALSE, stats = FALSE, deSolve = FALSE, ironwalk = FALSE))

#' @param namespace Environment.
#' @noRd
uses_desolve <- function(namespace) {
  package <- getNamespaceName(namespace)
  if (is.null(desolve_users[[package]])) {
    needed <- suppressWarnings(utils::packageDescription(package, fields = c("Depends", "Imports")))
    desolve_users[[package]] <- any(grepl("\\bdeSolve\\b", unlist(needed)))
  }
  desolve_users[[package]]
}
