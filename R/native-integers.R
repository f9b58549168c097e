# Sums a program over its integer parameters, or has it move them by the terms that they touch.

#' How a new run is to treat its integers
#'
#' All are summed out if they can be, and else those of the largest parameter that can be.
#'
#' @param model List from `new_model()`.
#' @param density List from `choose_backend()`.
#' @return `NULL`, or a list of the `columns` that the program has terms in, and whether they
#'   `are_summed`. If so it has the `reach` of any counts, and whether it `has_ties`.
#' @noRd
plan_integers <- function(model, density) {
  is_integer <- element_kinds(model) == "integer"
  if (is.null(density$program) || !any(is_integer)) {
    return(NULL)
  }
  all <- which(is_integer)
  blocks <- Filter(length, lapply(element_places(model$layout), intersect, all))
  candidates <- unique(c(list(all), unname(blocks[order(-lengths(blocks))])))
  for (columns in candidates) {
    leaves_some <- has_continuous(model) || length(columns) < length(all)
    has_terms <- leaves_some && split_terms(model, density, columns)
    sum <- if (has_terms) ask_program(wrap__sum_terms, density, density$at)
    if (!is.null(sum) && are_terms_right(density, density$at)) {
      return(c(list(columns = columns, are_summed = TRUE), sum[c("reach", "has_ties")]))
    }
  }
  is_swept <- split_terms(model, density, all) && are_terms_right(density, density$at) &&
    ask_program(wrap__sweep_terms, density)
  if (is_swept) list(columns = all, are_summed = FALSE)
}

#' A density that treats its integers as the model's plan says
#'
#' @inheritParams plan_integers
#' @return `density`, with the flag `has_terms`; or a density of the sum, with that as its `joint`.
#' @noRd
with_integers_planned <- function(model, density) {
  plan <- model$integers
  has_terms <- !is.null(plan) && !is.null(density$program) &&
    split_terms(model, density, plan$columns)
  if (has_terms) density$has_terms <- TRUE
  if (!isTRUE(plan$are_summed)) {
    if (has_terms) ask_program(wrap__sweep_terms, density)
    return(density)
  }
  sum <- if (has_terms) ask_program(wrap__sum_terms, density, density$at)
  if (is.null(sum)) {
    refuse("log_density", paste("must run natively, as it did when this run began, since its whole",
                                "numbers are summed out. But %s"),
           c(density$reason, "its terms are no longer the same")[1])
  }
  program <- list(pointer = sum$pointer, tolerance = density$program$tolerance)
  summed <- user_function(function(x) finish(.Call(wrap__evaluate_program, program, as.double(x))),
                          density$at, name = density$name, rejected = density$rejected)
  c(summed, list(program = program, joint = density))
}

#' Give a density's program its terms, and say whether it has any
#'
#' @inheritParams plan_integers
#' @param columns Integer vector: the elements that the terms are to be in.
#' @noRd
split_terms <- function(model, density, columns) {
  finish(.Call(wrap__split_terms, list(
    pointer = density$program$pointer, columns = as.double(columns),
    lower = model$lower[columns], upper = model$upper[columns]
  )))
}

#' @param routine A routine of the engine that takes a program.
#' @inheritParams plan_integers
#' @param at Numeric vector: a point.
#' @noRd
ask_program <- function(routine, density, at = NULL) {
  finish(.Call(routine, list(pointer = density$program$pointer, at = as.double(at))))
}

#' Whether a program's terms add up to the density at a point, and with one integer changed
#'
#' @inheritParams ask_program
#' @noRd
are_terms_right <- function(density, at) {
  # R is asked of at most so many of the states that only it can evaluate.
  most <- 60
  doubts <- ask_program(wrap__verify_terms, density, at)
  is_right <- function(doubt) {
    ours <- doubt[length(doubt)]
    utils::capture.output(theirs <- suppressMessages(value_in_r(
      call_user_function(density, doubt[-length(doubt)])
    )))
    # An error must stop the run, as it would if the integers were moved.
    is.numeric(theirs) && is.null(disagreement(ours, replace(theirs, is.na(theirs), -Inf), 1e-7))
  }
  chosen <- unique(round(seq(1, length(doubts), length.out = min(most, length(doubts)))))
  !is.null(doubts) && is.null(Find(Negate(is_right), doubts[chosen]))
}
