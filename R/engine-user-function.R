# A user's function, as the engine calls it.

#' Prepare a user's function to be called from Rust
#'
#' @param f Function whose first argument is the parameter vector.
#' @param at Numeric vector: a typical first argument. Its names are given to every argument.
#' @param args List of further arguments to `f`.
#' @param name String: the argument that `f` was given as, for messages.
#' @param rejected Number: the value that stands for a point at which `f` loses observations to a
#'   failed solve, or `NULL` if its value stands.
#' @return A list. `choose_backend()` adds its native `program` or the `reason` for having none.
#' @noRd
user_function <- function(f, at, args = list(), name = "f", rejected = NULL) {
  if (length(args)) {
    scope <- do.call(function(...) environment(), args, quote = TRUE)
    parent.env(scope) <- baseenv()
    call <- call(name, NULL, quote(...))
  } else {
    scope <- new.env(FALSE, baseenv())
    call <- call(name, NULL)
  }
  scope[[name]] <- f
  at <- `names<-`(as.double(at), names(at))
  user <- list(
    f = f, at = at, args = args, name = name, names = names(at), call = call, scope = scope,
    rejected = rejected, on_reset = function(seed) isolate_generator(user, seed),
    on_stalled = function(inner = user$scope) rejecting_scope(user, inner),
    on_skipped = function(count) if (!is.null(rejected) && loses_observations(user, count)) rejected
  )
  user
}
