# Parameters that the data fix only together, as find_mode() and a run that has failed name them.

#' The positions in each of the engine's groups along which the density is flat
#'
#' @param groups List of lists with `elements` and `is_flat`.
#' @param model List from `new_model()`.
#' @param is_flat Flag: `FALSE` gives those along which it only falls slowly.
#' @noRd
flat_groups <- function(groups, model, is_flat = TRUE) {
  groups <- Filter(function(group) group$is_flat == is_flat, groups)
  lapply(groups, function(group) intersect(group$elements, distinct_elements(model)))
}

#' Sentences on sets of parameters that the data do not fix
#'
#' @param groups List from `flat_groups()`.
#' @param labels Character vector: a name for each element.
#' @noRd
describe_groups <- function(groups, labels) {
  alone <- unlist(groups[lengths(groups) == 1])
  sets <- vapply(groups[lengths(groups) > 1], function(own) listed_names(labels[own]), "")
  c(
    if (length(sets)) {
      sprintf(paste(
        "The data fix %s only together%s: the density is flat along a ridge on which they change.",
        "Fix one of them, give them priors, or replace them by the combination that matters."
      ), sets[1], if (length(sets) > 1) {
        sprintf(", and likewise %s%s", paste(utils::head(sets[-1], 4), collapse = "; "),
                if (length(sets) > 5) sprintf("; and %d more sets", length(sets) - 5) else "")
      } else {
        ""
      })
    },
    if (length(alone)) {
      sprintf(paste("The data do not fix %s: the density stays the same as that changes. Hold it",
                    "at a value, or give it a prior."), listed_names(labels[sort(alone)]))
    }
  )
}

#' Whether a run has failed in a way that a ridge could explain, and more draws would not soon mend
#'
#' @param x An `ironwalk` result.
#' @noRd
may_lie_on_ridge <- function(x) {
  among <- diagnosed_elements(x)
  is_apart <- any(x$diagnostics$rhat[among] > 1.1 | x$diagnostics$extreme[among], na.rm = TRUE)
  length(among) <= most_ridge_parameters &&
    (is_apart || x$status$ending == "budget" || length(x$plateau$end$element) > 0 ||
       sum(x$status$counts$divergences) > 0.01 * length(x$log_density))
}

# Beyond this, the Hessian's algebra alone would add seconds to a run.
most_ridge_parameters <- 1000

#' Sentences on the ridges that a run found after it had failed
#'
#' @inheritParams may_lie_on_ridge
#' @noRd
ridge_problems <- function(x) {
  groups <- x$ridges$groups
  if (!length(groups)) {
    return(NULL)
  }
  labels <- shown_labels(x$model)
  narrow <- Filter(function(own) length(own) > 1, flat_groups(groups, x$model, is_flat = FALSE))
  c(
    describe_groups(flat_groups(groups, x$model), labels),
    if (length(narrow)) {
      sprintf(paste(
        "The data fix %s almost only together: at the maximum, the density falls very slowly along",
        "a ridge on which they change. Centre the covariates, give tighter priors, or sample the",
        "combination that matters."
      ), listed_names(labels[narrow[[1]]]))
    }
  )
}
