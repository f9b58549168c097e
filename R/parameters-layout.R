# Between a named list of parameters and the one vector of their elements that the engine works on.
# A `layout` is a named list with the `kind` and a `value` of each; `NULL` means a plain vector.

shape_attributes <- c("names", "dim", "dimnames")

#' The label of every element, as `sigma`, `effect[2]` and `Sigma[2,1]`
#'
#' @param layout List.
#' @noRd
element_labels <- function(layout) {
  label <- function(name, value) {
    if (length(value) == 1 && is.null(dim(value))) {
      return(name)
    }
    places <- arrayInd(seq_along(value), if (is.null(dim(value))) length(value) else dim(value))
    sprintf("%s[%s]", name, do.call(paste, c(as.data.frame(places), sep = ",")))
  }
  unlist(Map(label, names(layout), values_in(layout)), use.names = FALSE)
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

#' The positions of the elements worth showing: not fixed, and not a covariance's upper triangle
#'
#' @inheritParams element_kinds
#' @noRd
distinct_elements <- function(model) {
  is_mirror <- function(own) {
    if (own$kind == "covariance") upper.tri(own$value) else logical(length(own$value))
  }
  mirrors <- which(as.logical(unlist(lapply(model$layout, is_mirror))))
  setdiff(which(element_kinds(model) != "fixed"), mirrors)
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
