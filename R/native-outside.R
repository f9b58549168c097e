# What a running program asks of R: its counters, and the calls that have no native form.

#' The translator's helpers for those
#'
#' The program's pointer keeps `held` alive, and with it all that the program refers to.
#'
#' @param reach String: what the program may ask, `"nothing"`; `"counters"`; or those and either
#'   random `"draws"` or `"calls"` to R.
#' @param black_box Function whose calls are left to R even if it would translate, or `NULL`.
#' @noRd
outside_helpers <- function(reach, black_box) {
  held <- new.env(parent = emptyenv())
  list(
    reach = reach, held = held, owner = variable_owner,
    counter = function(owner, name) {
      if (is_counter(owner, name)) {
        held$counters <- c(held$counters, list(list(owner = owner, name = name)))
        list(as.name(name), owner[[name]])
      }
    },
    try_call = function(f, source, home, arguments, paths, x, locals, is_guarded, is_quiet,
                        is_nested) {
      # A package's own code cannot be changed for a replay.
      is_unfit <- isNamespace(home) || is_nested && may_set_scene(f)
      if (!is_unfit || identical(f, black_box)) {
        try_site(held, new_site(f, source, home, arguments, paths, locals), x, is_guarded, is_quiet)
      }
    }
  )
}

#' @param owner Environment.
#' @param name String: a variable in it.
#' @noRd
is_counter <- function(owner, name) {
  if (is.object(owner) || bindingIsActive(name, owner) || bindingIsLocked(name, owner)) {
    return(FALSE)
  }
  value <- owner[[name]]
  is.numeric(value) && length(value) == 1 && is.null(attributes(value))
}

#' Whether a function runs natively with no effect in R, and so may be tried anywhere, on any thread
#'
#' @param user List from `choose_backend()`.
#' @noRd
is_free_of_r <- function(user) !is.null(user$program) && !length(user$program$counters)

#' The variables that a program read, but for its counters
#'
#' @param variables List, as `translator_helpers()` notes them.
#' @param counters List, each with its `owner` and its `name`.
#' @noRd
without_counters <- function(variables, counters) {
  for (counter in counters) {
    variables <- Filter(function(read) {
      read$name != counter$name || read$mode != "any" ||
        !identical(variable_owner(read$name, read[[1]], read$inherits), counter$owner)
    }, variables)
  }
  variables
}

#' The value of `code`, with a program's counters put back after it
#'
#' Our own checks of a function are not among the calls that it counts.
#'
#' @param program List from `translate_function()`, or `NULL`.
#' @param code Expression.
#' @noRd
uncounted <- function(program, code) {
  counters <- program$counters
  if (length(counters)) {
    before <- lapply(counters, function(counter) counter$owner[[counter$name]])
    on.exit(Map(function(own, value) assign(own$name, value, own$owner), counters, before))
  }
  code
}

#' Try a call that a program is to leave to R, unless a like one was tried
#'
#' @param held Environment that gains the site, its outcome and its functions.
#' @param site List from `new_site()`.
#' @param x Double vector: its input at the start.
#' @inheritParams site_functions
#' @return `NULL` if it is not fit. Otherwise a list of its number, its two functions, the numbers
#'   in its value, and the form of that.
#' @noRd
try_site <- function(held, site, x, is_guarded, is_quiet) {
  variables <- site_variables(site, x)
  known <- Find(function(tried) identical(tried$variables, variables), held$tried)
  if (is.null(known)) {
    known <- list(variables = variables, trial = trial_of(site, x))
    held$tried <- c(held$tried, list(known))
  }
  site[c("form", "draws")] <- list(form_of(known$trial$value), known$trial$draws)
  numbers <- if (!is.null(known$trial)) numbers_of_form(known$trial$value, site$form)
  # Some call around it must make numbers of a value such as text.
  if (is.null(numbers) || (!length(numbers) && !is.null(known$trial$value))) {
    return(NULL)
  }
  site$results <- length(numbers)
  outcome <- list2env(known$trial)
  functions <- site_functions(site, outcome, is_guarded, is_quiet)
  held$calls <- c(held$calls, list(list(site = site, outcome = outcome, functions = functions)))
  list(length(held$calls), functions$call, functions$probe, numbers, site$form)
}
