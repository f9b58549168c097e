# Has R draw a function's random numbers as its program does.

#' A copy of a user's function that draws from the key of the evaluation
#'
#' Whether a point is deferred may depend on its draws, so fresh ones in R would bias an estimate.
#'
#' @param user List from `user_function()`.
#' @noRd
keyed <- function(user) {
  reach <- reach_of(user)
  # A generator may go by any name.
  labels <- c(unlist(reach$words), names(generator_shims))
  copy <- with_replacements(user, reach, labels, function(f, label) {
    shim <- generator_shim(f)
    # The program evaluates a generator's arguments first, in the order that they are written.
    if (!is.null(shim)) function(...) do.call(shim, list(...), quote = TRUE)
  })
  restarting <- function(...) {
    keyed_draws$count <- 0
    seed <- globalenv()$.Random.seed
    value <- copy$f(...)
    if (!identical(globalenv()$.Random.seed, seed)) {
      refuse(user$name, paste(
        "reaches a generator of random numbers by a way that cannot be followed.",
        "Call it by its name, or set `options(ironwalk.native = FALSE)`"
      ))
    }
    value
  }
  c(user_function(restarting, user$at, copy$args, user$name, user$rejected), is_keyed = TRUE)
}

#' A user's function as R is to call it beside a program
#'
#' @inheritParams keyed
#' @param program List from `translate_function()`, or `NULL`.
#' @noRd
beside_program <- function(user, program) {
  if (isTRUE(program$is_random)) {
    calling <- keyed(user)[c("scope", "call", "on_stalled", "is_keyed")]
    user[names(calling)] <- calling
  }
  user
}

#' @param key Whole number from 0 to `2^52 - 1`: that of the evaluations that follow.
#' @noRd
use_key <- function(key) .Call(wrap__set_draw_key, key)

#' Keys from R's generator
#'
#' @param count Count.
#' @noRd
random_keys <- function(count) {
  floor(stats::runif(count) * 2^26) * 2^26 + floor(stats::runif(count) * 2^26)
}
