# Decides whether the functions of a run go native.

#' Translate the functions that one sampling loop calls
#'
#' Call it just before the run: a program holds the data that it read. If R code in the loop
#' changes those data, the engine notices and goes over to the callback.
#'
#' @param functions Named list of results of `user_function()`, the density first.
#'   `NULL` entries are kept. One that `may_draw` random numbers natively must be given a key for
#'   each evaluation.
#' @param evaluations Number: how many evaluations the run plans.
#' @return `functions`, each with a `program` or with the `reason` why it has none.
#' @noRd
choose_backend <- function(functions, evaluations) {
  reason <- if (!is_native_enabled()) {
    native_is_off
  } else if (isTRUE(functions[[1]]$has_failed_audit)) {
    failed_audit
  } else if (!is_worth_translating(functions[[1]], evaluations)) {
    too_short
  }
  for (place in seq_along(functions)) {
    user <- functions[[place]]
    if (is.null(user)) next
    user$reach <- if (isTRUE(user$may_draw)) "draws" else "counters"
    backend <- if (is.null(reason)) checked_translation(user) else list(reason = reason)
    functions[[place]] <- c(beside_program(user, backend$program), backend)
    # Beside a density in R, the others have nothing to gain.
    if (place == 1) reason <- backend$reason
  }
  functions
}

#' As `choose_backend()`, for the one function of `modFit()`, `sensFun()` or `sensRange()`
#'
#' They make too few evaluations to pay for a translation, unless each solves an equation. An
#' optimiser also ends elsewhere if the last bit of a cost differs.
#'
#' @param user List from `user_function()`.
#' @param f Function: the user's own, if `user` wraps it.
#' @noRd
choose_solver_backend <- function(user, f = user$f) {
  is_wanted <- chosen_solver("deSolve") == "native" || length(solvers_named(f))
  choose_backend(list(user), if (is_wanted) Inf else 0)[[1]]
}

#' A function's native value, or `NULL` if R must give it
#'
#' @param user List from `choose_backend()`.
#' @param x Numeric vector: the first argument.
#' @param size Count: the length of the value at the start.
#' @noRd
native_numbers <- function(user, x, size = length(user$program$checked)) {
  value <- if (!is.null(user$program)) run_program(user$program, as.double(x))
  if (is.double(value) && length(value) == size) value
}

#' Whether a run is long enough to translate for
#'
#' It goes by counts, never by the clock, so that a seed always gives the same draws. Translating a
#' small function takes as long as several hundred calls to it.
#'
#' @param user List from `user_function()`.
#' @param evaluations Number: how many evaluations the run plans.
#' @noRd
is_worth_translating <- function(user, evaluations) {
  evaluations >= 1000 || (evaluations >= 200 && looks_costly(c(user$f, user$args), depth = 4))
}

#' Whether a function, or what it names, has a loop or a long vector
#'
#' @param x Any object.
#' @param depth Count of the levels of functions and lists to look into.
#' @noRd
looks_costly <- function(x, depth) {
  if (typeof(x) == "closure" && depth > 0) {
    words <- all.names(body(x), unique = TRUE)
    loops <- c("for", "while", "repeat", "sapply", "vapply", "lapply", "mapply", "apply")
    if (any(words %in% loops)) {
      return(TRUE)
    }
    # Only the function's own environment is searched, and no active binding is run.
    home <- environment(x)
    words <- words[words %in% names(home) & words != "..." & !isNamespace(home)]
    words <- words[!vapply(words, bindingIsActive, NA, home)]
    x <- tryCatch(mget(words, home), error = function(error) NULL)
  }
  if (is.list(x) && length(x) < 100) {
    return(depth > 0 && any(vapply(x, looks_costly, NA, depth - 1)))
  }
  is.atomic(x) && length(x) >= 1000
}

too_short <- "the run is too short to be worth translating"
native_is_off <- "`options(ironwalk.native = FALSE)` is set"
failed_audit <- "its native value was not R's at the draws"

is_native_enabled <- function() {
  native <- getOption("ironwalk.native")
  is.null(native) || !isFALSE(native)
}

#' Translate a user's function, and check the program against R
#'
#' @param user List from `user_function()`, perhaps with the `seconds` that an evaluation may take,
#'   the `solver`, `flatten` and `reach` of `translate_function()`, and a flag that it `is_audited`,
#'   so that its solves will be tightened where they need it.
#' @return `list(program = )` or `list(reason = )`.
#' @noRd
checked_translation <- function(user) {
  solver <- if (is.null(user$solver)) chosen_solver("deSolve") else user$solver
  translation <- translate_user(user, solver, level_of(user))
  if (!is.null(translation$reason)) {
    return(translation["reason"])
  }
  program <- c(translation$program, seconds = user$seconds)
  if (program$is_random) {
    # Two solvers would differ by enough to change a draw, and the audit could not tell why.
    if (isTRUE(user$is_audited) && solves_natively(translation)) {
      return(list(reason = "it both solves an equation and draws random numbers"))
    }
    user <- beside_program(user, program)
    use_key(0)
  }
  for (move in moves_from_start) {
    point <- move(user$at)
    ours <- uncounted(program, finish(.Call(wrap__evaluate_program, program, point)))
    if (is.double(ours)) {
      theirs <- uncounted(program, value_in_r(call_user_function(user, point), on_error = identity))
      if (inherits(theirs, "error")) {
        return(list(reason = sprintf("R stops at the start (%s)", conditionMessage(theirs))))
      }
      translation$program$is_flattened <- is.list(theirs) && !is.null(user$flatten)
      if (translation$program$is_flattened) theirs <- user$flatten(theirs)
      translation$program$checked <- theirs
      reason <- disagreement(ours, theirs, translation$program$tolerance)
      if (!is.null(reason) && solves_natively(translation)) {
        translation$program$is_disputed <- TRUE
        if (keeps_our_solver(user, point, ours, translation$program)) reason <- NULL
      }
      return(if (is.null(reason)) translation else list(reason = reason))
    }
  }
  list(reason = only_r_at_start)
}

# A start may be one of the points that R must evaluate, on the edge of the support or at an extreme
# argument. A program is then checked at the nearest of these points that it evaluates itself.
moves_from_start <- c(identity, lapply(c(1e-3, -1e-3, -0.1, 0.1, -0.5, 1, -0.99), function(share) {
  function(at) at + share * (at + ifelse(at < 0, -1e-3, 1e-3)) * (2 + sin(seq_along(at))) / 3
}))

#' As `translate_function()`, for a user's function with its solves at a level
#'
#' @inheritParams checked_translation
#' @inheritParams translate_function
#' @inheritParams tightened
#' @param ... Passed to `translate_function()`.
#' @noRd
translate_user <- function(user, solver, level, ...) {
  original <- original_of(user)
  attr(solver, "level") <- level
  translate_cost(original$f, c(list(user$at), original$args), solver, user$flatten,
                 seconds = min(user$seconds, Inf), reach = c(user$reach, "nothing")[1], ...)
}

#' @param user List with a `program`.
#' @noRd
solves_natively <- function(user) .Call(wrap__has_solves, user$program$pointer)

#' Whether to keep our solver where deSolve disagrees with it. It warns if both are wrong.
#'
#' @inheritParams checked_translation
#' @param point,ours Numeric vectors: the argument, and the program's value.
#' @param program List from `translate_function()`, with R's `checked` value.
#' @noRd
keeps_our_solver <- function(user, point, ours, program) {
  theirs <- program$checked
  if (isTRUE(user$is_audited) && is.numeric(theirs) && all(is.finite(ours))) {
    return(TRUE)
  }
  agrees <- function(value, tight) {
    is.double(value) && is.null(disagreement(as.vector(value), tight, program$tolerance))
  }
  tight <- NULL
  for (level in level_of(user) + 1:2) {
    value <- tight_evaluator(original_of(user), level)(point)
    if (is.list(value) && !is.null(user$flatten)) value <- user$flatten(value)
    if (!is.null(value)) tight <- value
    if (agrees(ours, tight)) return(TRUE)
  }
  if (!isTRUE(user$is_audited) && !is.null(tight) && !agrees(theirs, tight)) {
    warn(sprintf(paste(
      "Neither solver is accurate where %s: a much tighter solve changes the value of `%s`. Give",
      "the solver a smaller `rtol`, `atol` and `hmax`."
    ), format_position(point), user$name), "ironwalk_audit")
  }
  FALSE
}

only_r_at_start <- paste(
  "only R can evaluate it at the start, where it warns, stops, meets an NA or gives a function an",
  "argument that its native form does not cover"
)

#' Why a native value cannot be trusted, or `NULL` if it is R's
#'
#' @param ours Numeric vector.
#' @param theirs Any object: R's value.
#' @param tolerance Number: the program's own.
#' @noRd
disagreement <- function(ours, theirs, tolerance) {
  theirs <- if (is.numeric(theirs) || is.logical(theirs)) as.double(theirs)
  allowed <- tolerance * max(1, abs(ours[is.finite(ours)]))
  agrees <- length(ours) == length(theirs) &&
    isTRUE(all(ours == theirs | abs(ours - theirs) <= allowed))
  if (!agrees) "its native value at the start is not close enough to R's"
}

#' A user's function as an R function of the parameters alone, native if it was translated
#'
#' @param user List from `choose_backend()`.
#' @noRd
as_plain_function <- function(user) {
  function(x) {
    x <- stats::setNames(as.double(x), user$names)
    value <- if (!is.null(user$program)) finish(.Call(wrap__evaluate_program, user$program, x))
    if (is.double(value)) value else call_user_function(user, x)
  }
}
