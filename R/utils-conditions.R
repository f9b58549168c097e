# The errors and warnings that the package raises.

#' Stop with an error about an argument
#'
#' @param name String: the argument.
#' @param problem String: the rest of the sentence, as a `sprintf()` format.
#' @param ... Values for `problem`.
#' @noRd
refuse <- function(name, problem, ...) {
  message <- sprintf("`%s` %s.", name, sprintf(problem, ...))
  stop(errorCondition(message, class = "ironwalk_error"))
}

#' Raise one of the package's own warnings
#'
#' @param message String.
#' @param class Character vector of further classes.
#' @noRd
warn <- function(message, class = NULL) {
  warning(warningCondition(message, class = c(class, "ironwalk_warning")))
}
