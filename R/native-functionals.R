# Shims of the functions that call a function. They are inlined even on constants, since only
# the translator can tell that the function they are given has no side effects.

functional_shims <- list()

functional_shims$sapply <- function(X, FUN, ..., simplify = TRUE, USE.NAMES = TRUE) {
  FUN <- match.fun(FUN)
  each <- function(x) FUN(x, ...)
  if (isFALSE(simplify)) {
    return(map_to_list(X, each, USE.NAMES))
  }
  map_numbers_or(X, each, simplified(map_to_list(X, each, USE.NAMES), simplify == "array"))
}

functional_shims$vapply <- function(X, FUN, FUN.VALUE, ..., USE.NAMES = TRUE) {
  FUN <- match.fun(FUN)
  each <- function(x) fitted_to(FUN(x, ...), FUN.VALUE)
  if (length(FUN.VALUE) != 1) {
    if (!is.vector(FUN.VALUE) || !length(X)) untranslatable("needs a plain vector as `FUN.VALUE`")
    return(forget_labels(simplified(lapply(X, each))))
  }
  map_numbers_or(X, each, c(FUN.VALUE[0], unlist(unname(lapply(X, each)))) |>
    labelled_as(X, USE.NAMES))
}

functional_shims$mapply <- function(FUN, ..., MoreArgs = NULL, SIMPLIFY = TRUE, USE.NAMES = TRUE) {
  FUN <- match.fun(FUN)
  vectors <- list(...)
  sizes <- vapply(vectors, length, 0L)
  if (any(sizes == 0)) untranslatable("has an argument of length zero")
  stopifnot(max(sizes) %% sizes == 0)
  item <- function(vector, place) {
    vector[[if (length(vector) == max(sizes)) place else (place - 1) %% length(vector) + 1]]
  }
  each <- function(place) do.call(FUN, c(lapply(vectors, item, place), MoreArgs))
  places <- seq_len(max(sizes))
  as_list <- function() labelled_as(lapply(places, each), vectors[[1]], USE.NAMES)
  if (isFALSE(SIMPLIFY)) {
    return(as_list())
  }
  map_numbers_or(places, each, simplified(as_list(), SIMPLIFY == "array"))
}

functional_shims$apply <- function(X, MARGIN, FUN, ..., simplify = TRUE) {
  FUN <- match.fun(FUN)
  if (is.data.frame(X)) X <- as.matrix(X)
  if (!is.array(X) || !isTRUE(simplify) || !length(X)) untranslatable("needs an array")
  if (!is.matrix(X) || length(MARGIN) > 1) {
    return(apply_to_array(X, MARGIN, function(slice) FUN(slice, ...)))
  }
  if (!MARGIN %in% 1:2) untranslatable("needs a margin of 1 or 2")
  slice <- function(place) if (MARGIN == 1) X[place, ] else X[, place]
  each <- function(place) {
    value <- FUN(if (dim(X)[3 - MARGIN] == 1) forget_labels(slice(place)) else slice(place), ...)
    if (is.list(value)) untranslatable("has a function that returns a list")
    value
  }
  value <- sapply(seq_len(dim(X)[MARGIN]), each)
  if (is.list(value)) untranslatable("has a function whose values differ in length")
  if (is.matrix(value)) {
    return(forget_labels(value))
  }
  first_translatable(stats::setNames(value, dimnames(X)[[MARGIN]]), forget_labels(value))
}

functional_shims$outer <- function(X, Y, FUN = "*", ...) {
  is_product <- identical_text(FUN, "*")
  FUN <- match.fun(FUN)
  shape <- function(x) if (is.array(x)) dim(x) else length(x)
  value <- FUN(rep(X, times = length(Y)), rep(Y, each = length(X)), ...)
  if (is_product) value <- as.double(value)
  dim(value) <- c(shape(X), shape(Y))
  labels <- function(x) {
    if (!is.array(x)) list(names(x)) else c(dimnames(x), list(NULL))[seq_along(dim(x))]
  }
  first_translatable(with_dimnames(value, c(labels(X), labels(Y))), forget_labels(value))
}

functional_shims$sweep <- function(x, MARGIN, STATS, FUN = "-", check.margin = TRUE, ...) {
  FUN <- match.fun(FUN)
  if (!is.array(x) || !is.numeric(MARGIN) || !length(STATS) %in% c(1, prod(dim(x)[MARGIN]))) {
    untranslatable("needs an array and a value for each place in its margins")
  }
  stopifnot(length(dim(STATS)) < 2 || identical(dim(STATS), dim(x)[MARGIN]))
  stopifnot(length(STATS) == 1 || !is.array(STATS) || length(dim(STATS)) >= length(MARGIN))
  axes <- c(MARGIN, seq_along(dim(x))[-MARGIN])
  FUN(x, aperm(array(as.vector(STATS), dim(x)[axes]), order(axes)), ...)
}

functional_shims$Reduce <- function(f, x, init, right = FALSE, accumulate = FALSE,
                                    simplify = TRUE) {
  f <- match.fun(f)
  if (is.object(x)) x <- as.list(x)
  places <- if (right) rev(seq_along(x)) else seq_along(x)
  if (missing(init)) {
    if (!length(x)) untranslatable("has nothing to reduce")
    value <- x[[places[1]]]
    places <- places[-1]
  } else {
    value <- init
  }
  step <- function(value, item) do.call(f, if (right) list(item, value) else list(value, item))
  if (!accumulate) {
    for (place in places) value <- step(value, x[[place]])
    return(value)
  }
  values <- accumulated(value, x, places, step, simplify)
  if (right) rev(values) else values
}

#' `each` on every number of `X`, as a real loop; or else `otherwise`
#'
#' @param X Vector or list.
#' @param each Function of one element.
#' @param otherwise Expression: the same value by unrolling.
#' @noRd
map_numbers_or <- function(X, each, otherwise) {
  in_a_loop <- function() {
    stopifnot(length(X) > 0)
    values <- logical(length(X))
    for (place in seq_along(X)) values[[place]] <- do.call(each, list(X[[place]]))
    forget_labels(values)
  }
  if (is.numeric(X) && !is.object(X) && is_worth_a_loop(length(X), each(X[[1]]))) {
    return(first_translatable(in_a_loop(), otherwise))
  }
  otherwise
}

#' `apply()` over any margins, by way of a matrix with a column for each slice
#'
#' @param X Array.
#' @param margins Integer vector.
#' @param each Function of a slice.
#' @noRd
apply_to_array <- function(X, margins, each) {
  within <- dim(X)[-margins]
  turned <- aperm(X, c(seq_along(dim(X))[-margins], margins))
  slices <- as_shape(turned, c(prod(within), length(X) / prod(within)))
  value <- apply(slices, 2, function(slice) {
    each(labels_unless_none(if (length(within) > 1) as_shape(slice, within) else slice, X))
  })
  extents <- c(if (is.matrix(value)) nrow(value), dim(X)[margins])
  if (is.matrix(value)) {
    return(forget_labels(as_shape(value, extents)))
  }
  labels_unless_none(if (length(extents) > 1) as_shape(value, extents) else as.vector(value), X)
}

#' The steps of `Reduce(accumulate = TRUE)`
#'
#' @param value Any object: the first value.
#' @param x Vector or list.
#' @param places Integer vector: the elements of `x` to take in, in order.
#' @param step Function of the value so far and an element.
#' @param simplify Logical.
#' @noRd
accumulated <- function(value, x, places, step, simplify) {
  collect <- function(values, put) {
    for (turn in seq_along(places)) {
      value <- step(value, x[[places[turn]]])
      values <- put(values, turn + 1, value)
    }
    values
  }
  as_list <- function() {
    values <- collect(list(value), function(values, place, item) c(values, list(item)))
    if (simplify && all(lengths(values) == 1)) unlist(values, recursive = FALSE) else values
  }
  if (!simplify || !is.numeric(value) || length(value) != 1 || length(places) < 50) {
    return(as_list())
  }
  as_numbers <- function() collect(rep(as.vector(value), length(places) + 1), `[[<-`)
  first_translatable(forget_labels(as_numbers()), as_list())
}

#' @param X Vector or list.
#' @param each Function of one element.
#' @param use_names Logical: whether strings name their own results.
#' @noRd
map_to_list <- function(X, each, use_names) {
  values <- lapply(X, each)
  if (use_names && is.character(X) && is.null(names(values))) names(values) <- X
  values
}

#' @param values List.
#' @param higher Logical, as in [simplify2array()].
#' @noRd
simplified <- function(values, higher = FALSE) {
  if (length(values)) simplify2array(values, higher = higher) else values
}

#' `values`, named after `X` as `vapply()` and `mapply()` name them
#'
#' @param values Vector or list.
#' @param X Vector or list.
#' @param use_names Logical.
#' @noRd
labelled_as <- function(values, X, use_names) {
  labels <- function() if (is.character(X) && is.null(names(X))) X else names(X)
  first_translatable(stats::setNames(values, if (use_names) labels()), forget_labels(values))
}

#' A value of `vapply()`'s function, checked and converted
#'
#' @param value,template Vectors.
#' @noRd
fitted_to <- function(value, template) {
  stopifnot(length(value) == length(template))
  if (is.double(template)) {
    stopifnot(is.numeric(value) || is.logical(value))
    return(as.double(value))
  }
  if (typeof(value) != typeof(template) || is.list(value)) {
    untranslatable("has a function whose values are not of the type of `FUN.VALUE`")
  }
  as.vector(value)
}

#' @param x Array.
#' @param labels List with an element for each dimension.
#' @noRd
with_dimnames <- function(x, labels) {
  if (any(lengths(labels) > 0)) dimnames(x) <- labels
  x
}

#' @param x Any object.
#' @param text String.
#' @noRd
identical_text <- function(x, text) is.character(x) && identical(x, text)

functional_shims$Vectorize <- function(FUN) {
  FUN <- match.fun(FUN)
  function(...) mapply(FUN, ...)
}
