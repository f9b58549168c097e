# What is wrong with a result of find_mode(), and what else there is to say of it.

#' @param x An `ironwalk_mode`.
#' @noRd
warn_of_mode <- function(x) {
  problems <- mode_faults(x)
  if (length(problems)) {
    message <- if (length(problems) > 1) paste("*", problems, collapse = "\n") else problems
    warn(message, c(if (length(x$unidentified)) "ironwalk_unidentified", "ironwalk_untrusted"))
  }
}

#' Sentences on what is wrong
#'
#' @inheritParams warn_of_mode
#' @noRd
mode_faults <- function(x) {
  labels <- shown_labels(x$model)
  toward <- function(ends) describe_ends(ends, labels)
  if (length(x$unbounded$element)) {
    return(sprintf(paste(
      "No maximum was found: the density grows without end toward %s. If `log_density` is a",
      "negative log-likelihood, change its sign. If that parameter is a spread, as in a",
      "hierarchical model or a mixture, keep it from 0 by a prior or a bound, or sample instead."
    ), toward(x$unbounded)))
  }
  has_covariance <- !all(is.na(diag(x$covariance)[element_kinds(x$model) != "fixed"]))
  c(
    if (!x$converged) {
      paste("The search did not converge: the density was still rising when it stopped. Give",
            "this result to `find_mode()` as `init` to go on.")
    },
    describe_groups(x$groups, labels),
    if (length(x$asymptotes$element)) {
      sprintf(paste("The density levels off toward %s, so the data set no limit there and the",
                    "estimate is arbitrary. Give a prior or a bound."), toward(x$asymptotes))
    },
    if (length(x$at_edges)) {
      sprintf(paste(
        "The search ended where the density drops to zero or fails, just beyond the estimate of",
        "%s. It cannot follow an edge that depends on other parameters, so there may be higher",
        "points along it. Declare the constraint, with `lower`, `upper` or `parameters()`."
      ), listed_names(labels[x$at_edges]))
    },
    if (x$converged && !x$is_smooth) {
      paste("The density is not quadratic around this point, as at a kink or a jump. The search",
            "may have stopped short of the maximum, and",
            if (has_covariance) "the standard errors mean little." else "there is no covariance.")
    },
    if (identical(x$values[1], Inf)) {
      sprintf(paste("From `init` the density grows without end, toward %s. This is only a local",
                    "maximum, from another start."), toward(x$unbounded_elsewhere))
    }
  )
}

#' Such as "low values of tau"
#'
#' @param ends List of the vectors `element` and `is_upper`.
#' @param labels Character vector.
#' @noRd
describe_ends <- function(ends, labels) {
  listed_names(sprintf("%s values of %s", ifelse(ends$is_upper, "high", "low"),
                       labels[ends$element]))
}

#' Sentences on the bounds that bind, and on the search
#'
#' @inheritParams warn_of_mode
#' @noRd
mode_notes <- function(x) {
  labels <- shown_labels(x$model)
  fixed <- which(element_kinds(x$model) == "fixed")
  lower <- x$values[is.finite(x$values) & x$values < x$log_density]
  lower <- utils::head(sort(lower), sum(is.finite(x$values)) - x$reached)
  c(
    if (length(x$at_bounds)) {
      sprintf("At the edge of a constraint, and so without a standard error: %s.",
              listed_names(labels[sort(x$at_bounds)]))
    },
    if (length(fixed)) sprintf("Fixed: %s.", listed_names(labels[fixed])),
    if (!length(x$unbounded$element) && length(x$values) > 1) {
      paste0(
        sprintf("Of %s, %d led to this value", counted(length(x$values), "start"), x$reached),
        if (length(lower)) {
          sprintf(", and the next best ended %.3g lower", x$log_density - max(lower))
        },
        ".",
        if (isTRUE(x$values[1] %in% lower)) {
          sprintf(" That from `init` ended %.3g lower.", x$log_density - x$values[1])
        },
        if (Inf %in% x$values && !identical(x$values[1], Inf)) {
          sprintf(" From some the density grew without end, toward %s.",
                  describe_ends(x$unbounded_elsewhere, labels))
        }
      )
    },
    if (x$nans > 0) sprintf("The density was NaN or failed at %s.", counted(x$nans, "point"))
  )
}
