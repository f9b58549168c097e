# The names under which elements are shown and chosen. The draws' columns keep their numbers, as in
# `beta[2]`, while tables and plots use the names that a vector was given, as in `beta[speed]`.

#' @param model List that `ironwalk()` or `derive()` made.
#' @noRd
shown_labels <- function(model) {
  if (is.null(model$layout)) {
    return(parameter_names(model$at, "x[%d]"))
  }
  element_labels(model$layout, by_names = TRUE)
}

#' The positions of the elements that a user chose, by either kind of name
#'
#' @inheritParams shown_labels
#' @inheritParams choose_parameters
#' @noRd
choose_elements <- function(model, which, name = "which") {
  choose_parameters(which, parameter_names(model$at, "x[%d]"), name, shown_labels(model))
}

#' The shown labels of some elements, or `NULL` if they are those of the draws
#'
#' @inheritParams shown_labels
#' @param chosen Integer vector of positions.
#' @noRd
own_labels <- function(model, chosen) {
  labels <- shown_labels(model)[chosen]
  if (!identical(labels, parameter_names(model$at, "x[%d]")[chosen])) labels
}

#' A table with the elements' names as its row names, which leaves its columns as they were
#'
#' @param table Data frame with a row for each of `chosen`.
#' @inheritParams own_labels
#' @noRd
with_shown_rows <- function(table, model, chosen) {
  labels <- own_labels(model, chosen)
  if (!is.null(labels)) rownames(table) <- make.unique(labels)
  table
}

#' @inheritParams with_shown_rows
#' @noRd
with_label_column <- function(table, model, chosen) {
  table$label <- own_labels(model, chosen)
  table
}

#' For each label, how many elements its vector has. `a1` and `a2` are of one, as `c()` names them.
#'
#' @param labels Character vector of the draws' names.
#' @noRd
vector_sizes <- function(labels) {
  stems <- sub("\\[.*|[0-9]+$", "", labels)
  stats::ave(seq_along(stems), stems, FUN = length)
}
