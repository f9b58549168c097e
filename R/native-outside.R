# What a running program asks of R: its counters, and the calls that have no native form.

#' The translator's helpers for those
#'
#' The program's pointer keeps `held` alive, and with it all that the program refers to.
#'
#' @param reach String: what the program may ask, `"nothing"`, `"counters"` or `"calls"`.
#' @noRd
outside_helpers <- function(reach) {
  held <- new.env(parent = emptyenv())
  list(
    reach = reach, held = held, owner = variable_owner,
    counter = function(owner, name) {
      if (is_counter(owner, name)) {
        held$counters <- c(held$counters, list(list(owner = owner, name = name)))
        list(as.name(name), owner[[name]])
      }
    },
    callee = function(f, arguments, varying, input) {
      call <- numeric_call(f, arguments, varying)
      value <- call$value(input)
      held$callees <- c(held$callees, call$numbers)
      if (!is.null(value)) list(call$numbers, value)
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

#' A call as functions of the numbers in some of its arguments
#'
#' @param f Function.
#' @param arguments List of its arguments.
#' @param varying Integer vector: the places of the double vectors among them that vary.
#' @return A list of two functions, for its `value` and for the `numbers` in that. Where `f` warns
#'   or stops there are none, and the evaluation of the whole density will say why.
#' @noRd
numeric_call <- function(f, arguments, varying) {
  force(f)
  sizes <- lengths(arguments[varying])
  parts <- Map(function(end, size) end - size + seq_len(size), cumsum(sizes), sizes)
  nothing <- function(condition) NULL
  value <- function(x) {
    for (part in seq_along(varying)) arguments[[varying[part]]][] <- x[parts[[part]]]
    tryCatch(do.call(f, arguments, TRUE, globalenv()), error = nothing, warning = nothing)
  }
  has_numbers <- function(item) typeof(item) %in% c("double", "integer", "logical")
  numbers <- function(x) {
    found <- value(x)
    if (is.list(found)) found <- unlist(Filter(has_numbers, unclass(found)), use.names = FALSE)
    if (has_numbers(found)) as.double(unclass(found))
  }
  list(value = value, numbers = numbers)
}
