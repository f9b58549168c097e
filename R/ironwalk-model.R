# The model of an ironwalk() run: the user's functions, and all that they need in another process.
# A model is plain R data, which a result stores and a worker is sent.

#' The model's functions, ready for the engine
#'
#' @param model List that `ironwalk()` made.
#' @param translate Flag: may the density run natively?
#' @param seconds Number: how long a native evaluation at the start may take.
#' @noRd
model_functions <- function(model, translate = TRUE, seconds = Inf) {
  others <- Filter(Negate(is.null), unclass(model$kernel)[c("propose", "log_proposal")])
  functions <- list(density = c(model_density(model), seconds = seconds))
  if (translate) functions <- choose_backend(functions, model$evaluations)
  if (length(others)) shield_proposals(functions$density)
  if (translate && may_differentiate(model$kernel)) {
    functions$density <- with_native_gradient(functions$density, model$kernel)
  }
  if (!is.null(model$kernel$gradient)) functions$gradient <- user_gradient(model)
  needs_r <- length(others) || !is.null(functions$gradient) || is.null(functions$density$program)
  if (needs_r) functions$swap_seed <- swap_seed
  c(functions, if (length(others)) proposal_functions(model))
}

#' @inheritParams model_functions
#' @noRd
model_density <- function(model) {
  c(model_function(model, model$f, model$args, "log_density", -Inf), solver = solver_of(model))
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

#' Put a chain's own state in R's generator, and return the state that was there
#'
#' @param seed Integer vector. An empty one changes nothing.
#' @noRd
swap_seed <- function(seed) {
  old <- globalenv()$.Random.seed
  if (length(seed)) assign(".Random.seed", seed, envir = globalenv())
  old
}

#' Have a function called when a frame exits, before what was deferred earlier
#'
#' @param action Function of no arguments.
#' @param frame Environment of the function that will exit.
#' @noRd
on_leaving <- function(action, frame) {
  do.call(on.exit, list(as.call(list(action)), add = TRUE, after = FALSE), envir = frame)
}

#' Leave R's generator as it is now when the calling function exits
#'
#' @inheritParams on_leaving
#' @noRd
keep_generator <- function(frame = parent.frame()) {
  seed <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on_leaving(frame = frame, function() {
    swap_seed(seed)
    # Asking for the kinds also makes R take them from the seed.
    if (!identical(RNGkind(), kinds)) suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(seed) && !is.null(globalenv()$.Random.seed)) rm(".Random.seed", envir = globalenv())
  })
}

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
