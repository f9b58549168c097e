# Programs that leave to R only the calls that have no native form.

#' Give a density that stays in R a `partial_program`, if that is quicker or brings a gradient
#'
#' The density keeps its `reason`, and is in all else treated as one in R.
#'
#' @param user List from `choose_backend()`.
#' @param evaluations Number: how many the run plans.
#' @param wants_gradient Flag.
#' @noRd
with_partial_program <- function(user, evaluations, wants_gradient = FALSE) {
  is_refused <- is.null(user$program) && !user$reason %in% c(native_is_off, failed_audit, too_short)
  wants_gradient <- wants_gradient && length(user$at) >= fewest_differenced
  may_pay <- function() evaluations >= long_run || looks_costly(c(user$f, user$args), depth = 4)
  program <- if (is_refused && (wants_gradient || may_pay())) partial_program(user)$program
  if (is.null(program) || !gives_values_as_r(user, program)) {
    return(user)
  }
  has_gradient <- wants_gradient &&
    is.null(finish(.Call(wrap__differentiate_program, program$pointer)))
  if (has_gradient || program$gains) user$partial_program <- c(program, has_gradient = has_gradient)
  user
}

# With fewer parameters, no call may be differenced.
fewest_differenced <- 10
# So many evaluations pay for a second translation of any function.
long_run <- 2e4

#' Whether a program's calls may be made apart from the code around them
#'
#' @inheritParams with_partial_program
#' @param program List from `partial_program()`.
#' @noRd
gives_values_as_r <- function(user, program) {
  reach <- reachable(lapply(program$sites, `[[`, "variables"), is_thorough = TRUE)
  counters <- vapply(program$counters, `[[`, "", "name")
  # A solver within a call can be neither tightened nor audited beside ours.
  hides_solves <- length(reach$solvers) > 0 &&
    (level_of(user) > 0 || .Call(wrap__has_solves, program$pointer))
  !any(vapply(program$sites, `[[`, NA, "draws")) && !hides_solves &&
    !any(counters %in% unlist(reach$words))
}

#' Translate a user's function but for some calls, and check the program against R
#'
#' Each call is made once, at the start.
#'
#' @inheritParams checked_translation
#' @param black_box Function whose calls are left to R even if it would translate, or `NULL`.
#' @return `list(program = )` or `list(reason = )`. The program has its `sites`, in order; whether
#'   it `gains` on R; and the functions of `with_replay()`.
#' @noRd
partial_program <- function(user, black_box = NULL) {
  solver <- if (is.null(user$solver)) chosen_solver("deSolve") else user$solver
  user$reach <- "calls"
  translation <- translate_user(user, solver, level_of(user), black_box = black_box)
  if (!is.null(translation$reason)) {
    return(translation["reason"])
  }
  program <- c(translation$program, seconds = user$seconds)
  ours <- finish(.Call(wrap__rehearse_program, program, user$at))
  if (is.null(ours)) {
    return(list(reason = only_r_at_start))
  }
  replay <- replayer(user, program)
  theirs <- replayed_value(replay, program, seq_along(program$sites), user$at)
  program$is_flattened <- is.list(theirs) && !is.null(user$flatten)
  program$checked <- if (program$is_flattened) user$flatten(theirs) else theirs
  reason <- if (replay$were_met()) {
    disagreement(ours, program$checked, program$tolerance)
  } else {
    "its calls to R could not be replayed"
  }
  if (!is.null(reason)) {
    return(list(reason = reason))
  }
  program$seconds <- NULL
  list(program = with_replay(program, replay, user))
}

#' R's value at a point, in silence, given the calls that a program has just made there
#'
#' @param replay List from `replayer()`.
#' @param program List from `translate_function()`.
#' @param made Numeric vector: the places of those calls among its sites.
#' @param point Numeric vector.
#' @noRd
replayed_value <- function(replay, program, made, point) {
  replay$expect(made)
  utils::capture.output(value <- uncounted(program, suppressMessages(value_in_r(
    call_user_function(replay$user, stats::setNames(point, replay$user$names))
  ))))
  value
}

#' A program, with the functions by which the engine has R evaluate a point after its calls
#'
#' `replay` gives the scope in which to call the function. `agrees` says whether R has the program's
#' value, and warns if it has not.
#'
#' @inheritParams replayed_value
#' @inheritParams with_partial_program
#' @noRd
with_replay <- function(program, replay, user) {
  has_solves <- .Call(wrap__has_solves, program$pointer)
  c(program, replay = function(made) {
    replay$expect(made)
    replay$user$scope
  }, agrees = function(made, point, ours) {
    # A program with solves is audited after the run, at tight tolerances.
    theirs <- if (!has_solves) replayed_value(replay, program, made, point)
    if (is.list(theirs) && program$is_flattened) theirs <- user$flatten(theirs)
    # Far from the mode a sum may cancel, by too little to change any draw.
    if (is.null(theirs) || is.null(disagreement(ours, theirs, max(program$tolerance, 1e-6)))) {
      return(TRUE)
    }
    warn(sprintf(paste(
      "The part of `%s` that runs natively does not give R's value where %s. The run goes on in R,",
      "but its earlier draws cannot be trusted. Sample with `options(ironwalk.native = FALSE)`."
    ), user$name, format_position(stats::setNames(point, user$names))), "ironwalk_audit")
    FALSE
  })
}

#' A density as the audit must see it
#'
#' One whose integers are summed out is seen with them, and a partial program that solves equations
#' is seen as a native one.
#'
#' @inheritParams with_partial_program
#' @noRd
as_audited <- function(user) {
  if (!is.null(user$joint)) user <- user$joint
  program <- user$partial_program
  if (!is.null(program) && .Call(wrap__has_solves, program$pointer)) {
    user[c("program", "reach", "reason")] <- list(program, "calls", NULL)
  }
  user
}
