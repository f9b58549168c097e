# The global variables and packages that a model's functions name, for use in another session.

#' The global variables and attached packages that some functions name
#'
#' A function's own environments travel with it; the global one and the search path do not.
#'
#' @param values List of functions, and of lists that may hold functions.
#' @return A list of `globals`, a named list, and `packages`, a character vector.
#' @noRd
find_needs <- function(values) {
  needs <- list(globals = list(), packages = character())
  seen <- list()
  queue <- functions_in(values)
  while (length(queue)) {
    f <- queue[[1]]
    queue <- queue[-1]
    if (any(vapply(seen, identical, TRUE, f))) next
    seen <- c(seen, f)
    found <- look_up(free_names(f), environment(f))
    needs$globals[names(found$globals)] <- found$globals
    needs$packages <- union(needs$packages, found$packages)
    queue <- c(queue, functions_in(c(found$globals, found$locals)))
  }
  needs
}

#' The closures among some values that do not belong to a package
#'
#' @param values List.
#' @noRd
functions_in <- function(values) {
  within <- function(value, depth) {
    if (is.function(value)) {
      if (!is.primitive(value) && !isNamespace(environment(value))) list(value)
    } else if (depth > 0 && typeof(value) == "list" && length(value) <= 100) {
      unlist(lapply(unclass(value), within, depth - 1))
    }
  }
  unlist(lapply(values, within, 3), use.names = FALSE)
}

#' The names that a function may read from outside itself, and global methods for them
#'
#' @param f Closure.
#' @noRd
free_names <- function(f) {
  own <- names(formals(f))
  used <- setdiff(unlist(lapply(formals(f), names_in)), own)
  code <- body(f)
  is_block <- is.call(code) && identical(code[[1]], quote(`{`))
  for (line in if (is_block) as.list(code) else list(code)) {
    sets <- is.call(line) && is.name(line[[1]]) && as.character(line[[1]]) %in% c("<-", "=") &&
      is.name(line[[2]])
    read <- names_in(if (sets) line[[3]] else line)
    used <- c(used, read[!read %in% own])
    if (sets) own <- c(own, as.character(line[[2]]))
  }
  dotted <- grep("^[^.]+\\.", names(globalenv()), value = TRUE)
  methods <- dotted[sub("\\.[^.]*$", "", dotted) %in% used]
  methods <- methods[vapply(methods, exists, TRUE, globalenv(), mode = "function",
                            inherits = FALSE)]
  used <- as.character(unique(c(used, methods)))
  used[nzchar(used) & !startsWith(used, "..")]
}

#' As `all.names()`, with the names in inner functions' defaults, and replacement functions
#'
#' @param code A call, or any other part of a function.
#' @noRd
names_in <- function(code) {
  found <- all.names(code)
  if (!is.call(code) || !any(found %in% c("function", "<-", "=", "<<-"))) {
    return(found)
  }
  parts <- as.list(code)
  head <- if (is.name(parts[[1]])) as.character(parts[[1]]) else ""
  if (head == "function") parts <- c(as.list(parts[[2]]), parts[3])
  assigns_to_call <- head %in% c("<-", "=", "<<-") && is.call(parts[[2]])
  c(if (assigns_to_call) paste0(all.names(parts[[2]]), "<-"), unlist(lapply(parts, names_in)))
}

#' Where some names are found, from an environment outward
#'
#' @param wanted Character vector.
#' @param env Environment.
#' @return A list of `locals` and `globals`, named lists, and `packages`, a character vector.
#' @noRd
look_up <- function(wanted, env) {
  found <- list(locals = list(), globals = list(), packages = character())
  side <- "locals"
  while (length(wanted) && !identical(env, emptyenv()) && !identical(env, baseenv())) {
    if (identical(env, globalenv())) side <- "globals"
    label <- attr(env, "name", exact = TRUE)
    is_package <- is.character(label) && startsWith(label, "package:")
    is_here <- vapply(wanted, exists, TRUE, envir = env, inherits = FALSE)
    here <- if (!isNamespace(env)) wanted[is_here]
    if (is_package && length(here)) found$packages <- c(found$packages, substring(label, 9))
    # A variable may be a missing argument, or a promise that fails.
    value_of <- function(name) tryCatch(get(name, env), error = function(e) NULL)
    if (!is_package) found[[side]][here] <- lapply(here, value_of)
    wanted <- wanted[!wanted %in% here]
    env <- parent.env(env)
  }
  found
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
