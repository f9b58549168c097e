# Evaluates a density in R at a point where its program has already made some calls.

#' A user's function, with a copy of its own code changed
#'
#' @param user List from `user_function()`.
#' @param change Function of a function's body, which returns a body.
#' @noRd
with_changed_code <- function(user, change) {
  reach <- reach_of(user)
  is_users <- function(f) !identical(parent.env(environment(f)), baseenv())
  with_replacements(user, reach, unlist(reach$words), function(f, label) NULL, function(f) {
    if (is_users(f) && is.call(body(f))) change(body(f)) else body(f)
  })
}

#' Code in which some calls are changed, the inner ones first
#'
#' @param code Call.
#' @param calls List of calls.
#' @param change Function of such a call with its inner calls changed, and of the call as it was,
#'   which returns code.
#' @noRd
with_calls_changed <- function(code, calls, change) {
  source <- code
  for (place in which(vapply(as.list(code), is.call, NA))) {
    code[[place]] <- with_calls_changed(code[[place]], calls, change)
  }
  if (any(vapply(calls, identical, NA, source))) change(code, source) else code
}

#' A copy of a user's function that takes the outcomes of some calls in place of making them
#'
#' @inheritParams with_changed_code
#' @param program List from `translate_function()`.
#' @return A list of the copy, as `user`; a function that is to be given the places of the sites to
#'   `expect` before each evaluation; and one that says whether all `were_met`.
#' @noRd
replayer <- function(user, program) {
  pending <- integer()
  tolerance <- max(program$tolerance, 1e-6)
  sources <- lapply(program$sites, `[[`, "source")
  replaying <- function(f, source) {
    function(...) {
      given <- list(...)
      outcome <- if (length(pending)) program$outcomes[[pending[1]]]
      is_made <- length(pending) && identical(source, sources[[pending[1]]]) &&
        are_alike(given, outcome$variables[-1], tolerance)
      if (!is_made) {
        return(do.call(f, given, TRUE, parent.frame()))
      }
      pending <<- pending[-1]
      for (condition in outcome$conditions) signal_again(condition)
      outcome$value
    }
  }
  through_replay <- function(call, source) {
    head <- call[[1]]
    if (is.name(head)) head <- as.call(list(get, as.character(head), mode = "function"))
    `[[<-`(call, 1, as.call(list(replaying, head, as.call(list(quote, source)))))
  }
  change <- function(code) with_calls_changed(code, sources, through_replay)
  list(
    user = with_changed_code(user, change),
    expect = function(places) pending <<- places,
    were_met = function() !length(pending)
  )
}

#' Whether two arguments have the same numbers but for rounding. A function may be a copy.
#'
#' @param a,b Any objects.
#' @param tolerance Number.
#' @noRd
are_alike <- function(a, b, tolerance) {
  if (identical(a, b) || is.function(a)) {
    TRUE
  } else if (is.list(a) && is.list(b)) {
    length(a) == length(b) && all(mapply(are_alike, unclass(a), unclass(b), tolerance))
  } else {
    has_numbers(a) && has_numbers(b) &&
      isTRUE(all.equal(as.double(unclass(a)), as.double(unclass(b)), tolerance = tolerance))
  }
}

#' @param condition An error, a warning or a message.
#' @noRd
signal_again <- function(condition) {
  if (inherits(condition, "error")) stop(condition)
  if (inherits(condition, "warning")) warning(condition) else message(condition)
}
