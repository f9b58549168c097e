# Decides whether the functions of a run go native.

#' Translate the functions that one sampling loop calls
#'
#' Call it just before the run: a program holds the data that it read.
#'
#' @param functions Named list of results of `user_function()`, the density first.
#'   `NULL` entries are kept.
#' @param evaluations Number: how many evaluations the run plans.
#' @param others Named list of any other user functions that run in the loop, as plain functions.
#' @return `functions`, each with a `program` or with the `reason` why it has none.
#' @noRd
choose_backend <- function(functions, evaluations, others = list()) {
  lapply(functions, function(user) if (!is.null(user)) c(user, list(reason = "not translated")))
}

#' A user's function as an R function of the parameters alone, native if it was translated
#'
#' @param user List from `choose_backend()`.
#' @noRd
as_plain_function <- function(user) {
  function(x) do.call(user$f, c(list(stats::setNames(x, user$names)), user$args), quote = TRUE)
}
