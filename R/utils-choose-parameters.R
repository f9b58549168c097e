# The `which`, `pars` or `outfun` by which a user picks parameters.

#' The positions of the parameters that a user chose
#'
#' @param which Names, positions (negative to leave out) or logicals; `NULL` for all. The name `a`
#'   stands for `a[1]`, `a[2]` and so on.
#' @param labels Character vector: the parameters' names.
#' @param name String: the argument that `which` was given as.
#' @param shown Character vector: other names for the same parameters.
#' @noRd
choose_parameters <- function(which, labels, name = "which", shown = labels) {
  if (is.null(which)) {
    return(seq_along(labels))
  }
  chosen <- if (is.character(which) || is.factor(which)) {
    stems <- sub("\\[.*", "", labels)
    vectors <- setdiff(stems, labels)
    place_of <- function(one) if (one %in% labels) match(one, labels) else match(one, shown)
    unlist(lapply(as.character(which), function(one) {
      if (one %in% vectors) seq_along(labels)[stems == one] else place_of(one)
    }))
  } else if (is_index(which, length(labels))) {
    seq_along(labels)[which]
  }
  if (!length(chosen) || anyNA(chosen)) {
    refuse(name, "must choose among the %d parameters (%s) by name or position, not %s",
           length(labels), toString(labels, width = 200), toString(which, width = 60))
  }
  chosen
}

#' Whether `x` picks elements of a vector of length `size`, with none out of range
#'
#' @param x Any object.
#' @param size Count.
#' @noRd
is_index <- function(x, size) {
  if (is.logical(x)) {
    return(length(x) == size && !anyNA(x))
  }
  is.numeric(x) && !anyNA(x) && all(x == floor(x) & abs(x) <= size) && (all(x > 0) || all(x < 0))
}
