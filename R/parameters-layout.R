# Between a named list of parameters and the one vector of their elements that the engine works on.
# A `layout` is a named list with the `kind` and a `value` of each; `NULL` means a plain vector.

shape_attributes <- c("names", "dim", "dimnames")

#' The label of every element, as `sigma`, `effect[2]` and `Sigma[2,1]`
#'
#' @param layout List.
#' @param by_names Flag: use the names of the elements where they have any, as in `beta[speed]`?
#' @noRd
element_labels <- function(layout, by_names = FALSE) {
  label <- function(name, value) {
    if (length(value) == 1 && is.null(dim(value))) {
      return(name)
    }
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    given <- if (by_names) if (is.null(dim(value))) list(names(value)) else dimnames(value)
    places <- arrayInd(seq_along(value), shape)
    indices <- lapply(seq_along(shape), function(k) index_labels(given[[k]], shape[k])[places[, k]])
    sprintf("%s[%s]", name, do.call(paste, c(indices, sep = ",")))
  }
  unlist(Map(label, names(layout), values_in(layout)), use.names = FALSE)
}

#' What stands between the brackets for each place along one dimension
#'
#' @param names Character vector, or `NULL`. One that is missing or repeated gives way to a number.
#' @param size Count.
#' @noRd
index_labels <- function(names, size) {
  numbers <- as.character(seq_len(size))
  if (is.null(names) || identical(names, numbers)) {
    return(numbers)
  }
  is_usable <- !is.na(names) & nzchar(names) & !names %in% names[duplicated(names)]
  # A name such as "7" would be taken for the seventh place.
  is_quoted <- any(names %in% numbers) & grepl("^[0-9]+$", names)
  ifelse(is_usable, ifelse(is_quoted, dQuote(names, FALSE), names), numbers)
}

#' @inheritParams element_labels
#' @noRd
values_in <- function(layout) lapply(layout, `[[`, "value")

#' For each parameter, the positions of its elements
#'
#' @inheritParams element_labels
#' @noRd
element_places <- function(layout) {
  sizes <- lengths(values_in(layout))
  Map(function(size, last) last - size + seq_len(size), sizes, cumsum(sizes))
}

#' For each element of a model, the kind of its parameter; `"fixed"` where equal bounds hold it
#'
#' @param model List that `ironwalk()` or `derive()` made.
#' @noRd
element_kinds <- function(model) {
  kinds <- rep("bounded", length(model$at))
  if (!is.null(model$layout)) {
    kinds <- rep(vapply(model$layout, `[[`, "", "kind"), lengths(values_in(model$layout)))
  }
  replace(unname(kinds), model$lower == model$upper, "fixed")
}

#' The positions of the elements worth showing: not fixed, and not a matrix's upper triangle
#'
#' @inheritParams element_kinds
#' @noRd
distinct_elements <- function(model) {
  is_mirror <- function(own) {
    switch(own$kind, covariance = upper.tri(own$value), correlation = !lower.tri(own$value),
           logical(length(own$value)))
  }
  mirrors <- which(as.logical(unlist(lapply(model$layout, is_mirror))))
  setdiff(which(element_kinds(model) != "fixed"), mirrors)
}

#' The positions of the ones on the diagonals of correlation matrices
#'
#' @inheritParams element_kinds
#' @noRd
unit_diagonals <- function(model) {
  is_one <- function(own) {
    if (own$kind == "correlation") diag(nrow(own$value)) == 1 else logical(length(own$value))
  }
  which(as.logical(unlist(lapply(model$layout, is_one))))
}

#' A function of a list of parameters, as a function of the vector of their elements
#'
#' It is written out as plain indexing, which the translator follows.
#'
#' @param f Function.
#' @inheritParams element_labels
#' @param name String: the name that `f` has in a call that fails.
#' @noRd
on_elements <- function(f, layout, name = "f") {
  if (is.null(layout)) {
    return(f)
  }
  slice <- function(own, places) {
    if (own$kind == "fixed") {
      return(own$value)
    }
    code <- call("[", quote(.elements), places)
    if (!is.null(dim(own$value))) {
      return(call("array", code, dim(own$value), dimnames(own$value)))
    }
    if (is.null(names(own$value))) code else call("names<-", code, names(own$value))
  }
  parts <- as.call(c(quote(list), Map(slice, layout, element_places(layout))))
  shaped <- function(.elements, ...) NULL
  body(shaped) <- bquote({
    p <- .(parts)
    .(as.name(name))(p, ...)
  })
  environment(shaped) <- list2env(stats::setNames(list(f), name), parent = baseenv())
  shaped
}

#' A function of a model's parameters, ready for the engine
#'
#' @inheritParams element_kinds
#' @inheritParams user_function
#' @noRd
model_function <- function(model, f, args = list(), name = "f", rejected = NULL) {
  at <- if (is.null(model$layout)) model$at else unname(model$at)
  user_function(on_elements(f, model$layout, name), at, args, name, rejected)
}

#' A point as the model's functions get it
#'
#' @inheritParams element_kinds
#' @param point Numeric vector of elements.
#' @noRd
as_given <- function(model, point) {
  if (is.null(model$layout)) {
    return(stats::setNames(point, names(model$at)))
  }
  on_elements(identity, model$layout)(unname(point))
}

#' A function that returns a list of parameters, as one that returns their elements
#'
#' @inheritParams on_elements
#' @param optional Character vector: the kinds that the list may leave out, which become 0.
#' @noRd
returning_elements <- function(f, layout, name, optional) {
  if (is.null(layout)) {
    return(f)
  }
  sizes <- lengths(values_in(layout))
  is_optional <- vapply(layout, `[[`, "", "kind") %in% optional
  force(f)
  function(...) {
    value <- f(...)
    if (!is.list(value)) {
      return(value)
    }
    value <- unclass(value)[names(layout)]
    is_left_out <- is_optional & !lengths(value)
    value[is_left_out] <- lapply(sizes[is_left_out], numeric)
    for (j in which(lengths(value) != sizes)) {
      refuse(name, "must return %s for `%s`, not %d", counted(sizes[[j]], "number"),
             names(layout)[j], length(value[[j]]))
    }
    unlist(value, use.names = FALSE)
  }
}

#' The elements that a run sums out
#'
#' @inheritParams element_kinds
#' @noRd
summed_columns <- function(model) if (isTRUE(model$integers$are_summed)) model$integers$columns

#' The elements that are whole numbers, and that the chains move
#'
#' @inheritParams element_kinds
#' @noRd
moved_integers <- function(model) {
  setdiff(which(element_kinds(model) == "integer"), summed_columns(model))
}
