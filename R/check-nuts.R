# What a run of NUTS has to report beside its draws.

#' Sentences on a result's divergences, or `NULL`
#'
#' @param x An `ironwalk` result.
#' @noRd
divergence_problems <- function(x) {
  count <- x$status$counts$divergences
  if (!isTRUE(count > 0)) {
    return(NULL)
  }
  iterations <- x$status$chains * (x$status$iteration - x$status$warmup)
  c(
    sprintf(
      paste("%s of %s iterations diverged: the density bends more sharply there than even a",
            "refined step can follow, so the chains may miss that region whatever their R-hat."),
      format_count(count), format_count(max(iterations, count))
    ),
    paste("`pairs()` marks where. Declare any bounds, try `kernel_nuts(target_accept = 0.95)`, or",
          "give the parameters concerned a prior or a form that avoids the region.")
  )
}

#' For each draw, whether its iteration diverged
#'
#' @param x An `ironwalk` result.
#' @noRd
is_divergent <- function(x) {
  has_flags <- "divergent" %in% colnames(x$statistics)
  if (has_flags) x$statistics[, "divergent"] == 1 else logical(length(x$log_density))
}

#' A sentence on what NUTS did, or `NULL` for another kernel
#'
#' @param x An `ironwalk` result.
#' @noRd
describe_nuts <- function(x) {
  counts <- x$status$counts
  if (!result_traits(x)$may_diverge || x$status$warming) {
    return(NULL)
  }
  paste0(
    "NUTS had ", counted(counts$divergences, "divergence"),
    if (counts$deepest > 0) paste(", reached `max_depth` in", counted(counts$deepest, "iteration")),
    if (isTRUE(counts$whitened > 0)) ", used a sparse metric",
    if (counts$noncentred > 0) paste(", and non-centred", counted(counts$noncentred, "parameter")),
    "."
  )
}
