# A cost that is a penalty past a guard, and a list such as a `modCost` elsewhere.

#' As `translate_function()`, also for a cost that is a penalty past a guard and a list elsewhere
#'
#' A program has one shape of value, so the penalty is left to R, which is quick to reach it. The
#' start must have the list, since a run takes the shape of its values from there.
#'
#' @inheritParams translate_function
#' @param ... Its further arguments.
#' @noRd
translate_cost <- function(f, arguments, solver = "deSolve", flatten = NULL, ...) {
  whole <- translate_function(f, arguments, solver, flatten, ...)
  if (is.null(flatten) || !identical(whole$reason, "the function does not return numbers")) {
    return(whole)
  }
  lists <- translate_function(keeping_lists(f), arguments, solver, flatten, ...)
  has_start <- is.null(lists$reason) &&
    is.double(uncounted(lists$program, run_program(lists$program, arguments[[1]])))
  if (has_start) lists else whole
}

#' A function that gives the lists of another, and stops in place of any other value
#'
#' @param f Function.
#' @noRd
keeping_lists <- function(f) {
  at_exits <- function(code, is_last) {
    name <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
    if (name == "return" && length(code) == 2) {
      code[[2]] <- at_exits(code[[2]], TRUE)
    } else if (name %in% c("{", "if", "for", "while", "repeat")) {
      inner <- if (name %in% c("{", "repeat")) -1 else if (name == "for") 4 else -(1:2)
      for (place in seq_along(code)[inner]) {
        gives_value <- is_last && (name == "if" || name == "{" && place == length(code))
        code[place] <- list(at_exits(code[[place]], gives_value))
      }
    } else if (is_last) {
      code <- as.call(list(list_or_stop, code))
    }
    code
  }
  body(f, environment(f)) <- at_exits(body(f), TRUE)
  f
}

list_or_stop <- function(value) if (is.list(value)) value else stop("not a list")
