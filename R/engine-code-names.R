# The names in a function's code.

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
  used <- as.character(unique(c(used, global_methods(used))))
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

#' The global functions that may be methods of some generics, or of a group of them
#'
#' @param generics Character vector. The name of a generic may have dots, and so may a class's.
#' @noRd
global_methods <- function(generics) {
  starts <- paste0(c(generics, "Ops", "Math", "Summary"), ".")
  dotted <- grep(".", names(globalenv()), fixed = TRUE, value = TRUE)
  global_functions(dotted[vapply(dotted, function(name) any(startsWith(name, starts)), NA)])
}

#' @param names Character vector of global variables.
#' @noRd
global_functions <- function(names) {
  names[vapply(names, exists, NA, globalenv(), mode = "function", inherits = FALSE)]
}

#' The strings in some code that may be names, and each `package::name`
#'
#' @inheritParams names_in
#' @noRd
quoted_names <- function(code) {
  if (is.character(code)) {
    code <- code[!is.na(code) & validEnc(code)]
    code[nchar(code, "bytes") %in% 1:100 & !grepl("[ :]", code, useBytes = TRUE)]
  } else if (is_call_to(code, c("::", ":::"))) {
    paste(vapply(as.list(code)[c(2, 1, 3)], as.character, ""), collapse = "")
  } else if (is.call(code) || is.pairlist(code)) {
    unlist(lapply(as.list(code), quoted_names), use.names = FALSE)
  }
}

#' The names that some code may assign outside its own frame
#'
#' @inheritParams names_in
#' @noRd
assigned_names <- function(code) {
  if (!is.call(code) || !any(c("assign", "<<-", "<-", "=") %in% all.names(code))) {
    return(NULL)
  }
  own <- if (is_call_to(code, "assign")) {
    quoted_names(code)
  } else if (is_call_to(code, "<<-")) {
    all.names(code[[2]])
  } else if (is_call_to(code, c("<-", "=")) && is_call_to(code[[2]], c("$", "[[", "["))) {
    c(all.names(code[[2]])[-(1:2)], quoted_names(code[[2]]))
  }
  c(own, unlist(lapply(as.list(code), assigned_names), use.names = FALSE))
}

#' @inheritParams names_in
#' @param heads Character vector of functions' names.
#' @noRd
is_call_to <- function(code, heads) {
  is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% heads
}

#' Arguments, under the names that a function would match them to, and in its order
#'
#' @param f Closure.
#' @param args List.
#' @noRd
match_arguments <- function(f, args) {
  places <- stats::setNames(as.list(seq_along(args)), names(args))
  places <- as.list(match.call(f, as.call(c(list(quote(f)), places))))[-1]
  stats::setNames(args[unlist(places)], names(places))
}

#' The environment that holds a variable, or `NULL`
#'
#' @param name String.
#' @param env Environment to start from.
#' @param inherits Logical: whether to look in its parents.
#' @noRd
variable_owner <- function(name, env, inherits) {
  if (!exists(name, env, inherits = inherits)) {
    return(NULL)
  }
  while (!exists(name, env, inherits = FALSE)) env <- parent.env(env)
  env
}
