# Shims, as in native-functionals.R, of the functions that work on each of some constant groups.
# Their time is proportional to the data, however many groups there are.

group_shims <- list()

# R does these on constants.
group_shims$group_layout <- function(...) untranslatable("has groups that depend on the parameters")

group_shims$rowsum <- function(x, group, reorder = TRUE, na.rm = FALSE) {
  stopifnot(is.numeric(x), length(group) == NROW(x), !is.na(group), length(dim(x)) <= 2)
  keys <- if (reorder) sort(unique(group)) else unique(group)
  layout <- group_layout(list(match(group, keys)))
  x <- as.matrix(x)
  values <- if (na.rm) ifelse(is.na(x), 0, x) else x
  sums <- lapply(seq_len(ncol(x)), function(column) group_sums(values[, column], layout))
  sums <- matrix(if (is.double(x)) unlist(sums) else as.integer(unlist(sums)), length(keys))
  first_translatable(`dimnames<-`(sums, list(as.character(keys), colnames(x))), forget_labels(sums))
}

group_shims$ave <- function(x, ..., FUN = mean) {
  layout <- group_layout(if (...length()) list(...) else list(rep(1, length(x))))
  stopifnot(length(layout$group) == length(x), is.function(FUN))
  if (is_summed(x, FUN) && !anyNA(layout$group)) {
    x[] <- group_totals(x, layout, FUN, FALSE)[match(layout$group, layout$filled)]
    return(x)
  }
  if (length(layout$filled) < prod(layout$extents)) untranslatable("has an empty group")
  each <- function(place) FUN(x[group_members(layout, place)])
  places <- seq_along(layout$filled)
  result <- x
  if (is_worth_a_loop(length(places), each(1))) {
    for (place in places) result[group_members(layout, place)] <- each(place)
    return(result)
  }
  values <- lapply(places, function(place) {
    value <- each(place)
    stopifnot(layout$sizes[place] %% length(value) == 0)
    rep_len(value, layout$sizes[place])
  })
  result[layout$order] <- unlist(values)
  result
}

grouped_functional_shims <- list()

grouped_functional_shims$tapply <- function(X, INDEX, FUN, ..., default = NA, simplify = TRUE) {
  FUN <- match.fun(FUN)
  if (!is.list(INDEX) && !is_constant(INDEX) && simplify) {
    return(over_varying_groups(X, with_fixed_levels(INDEX), function(x) FUN(x, ...), default))
  }
  layout <- group_layout(if (is.list(INDEX)) INDEX else list(INDEX))
  stopifnot(length(layout$group) == length(X), length(layout$filled) > 0)
  if (is.data.frame(X)) untranslatable("needs a vector")
  each <- function(place) FUN(X[group_members(layout, place)], ...)
  as_table <- function(values, empty) {
    cells <- match(seq_len(prod(layout$extents)), layout$filled)
    if (anyNA(cells)) values <- c(values, empty)[replace(cells, is.na(cells), length(values) + 1)]
    array(values, layout$extents, layout$labels)
  }
  if (!simplify) {
    return(as_table(lapply(seq_along(layout$filled), each), list(NULL)))
  }
  has_sum_options <- ...length() == 0 || identical(names(list(...)), "na.rm")
  values <- if (is_summed(X, FUN) && has_sum_options) {
    group_totals(X, layout, FUN, ...)
  } else {
    map_numbers_or(seq_along(layout$filled), each, single_values(seq_along(layout$filled), each))
  }
  if (is.list(values)) as_table(values, list(NULL)) else as_table(as.vector(values), default)
}

#' `tapply()`, where the members of each group depend on the parameters
#'
#' @param x Numeric vector.
#' @param groups Factor.
#' @param summary Function whose value is one number.
#' @param default Number: the value for an empty group.
#' @noRd
over_varying_groups <- function(x, groups, summary, default) {
  codes <- as.integer(groups)
  stopifnot(length(codes) == length(x), !all(is.na(codes)))
  values <- lapply(seq_along(levels(groups)), function(level) {
    members <- which(codes == level)
    value <- if (length(members) > 0) summary(x[members]) else default
    stopifnot(length(value) == 1)
    as.vector(value)[1]
  })
  array(do.call(c, values), length(values), list(levels(groups)))
}

#' A vector of the values of `each`, if all are single numbers; or else a list
#'
#' @param places Integer vector.
#' @param each Function of one of them.
#' @noRd
single_values <- function(places, each) {
  values <- lapply(places, each)
  if (any(lengths(values) != 1)) {
    return(values)
  }
  if (any(vapply(values, function(value) is.list(value) || is.factor(value), NA))) {
    untranslatable("has a function that returns a list or a factor")
  }
  unlist(values, use.names = FALSE)
}

#' Where the members of each group are
#'
#' @param index List of vectors or factors, whose combinations are the groups.
#' @return List. The table of all groups has `extents` and `labels`, and each element is in the cell
#'   `group`. The `filled` cells have `sizes`, and their members follow `starts` in `order`. Each of
#'   `blocks` has a column of members for each group of one size; `unblock` reorders those columns.
#' @noRd
group_layout <- function(index) {
  stopifnot(length(index) > 0, lengths(index) == length(index[[1]]))
  factors <- lapply(index, as.factor)
  extents <- vapply(factors, nlevels, 0L, USE.NAMES = FALSE)
  strides <- cumprod(c(1, extents))[seq_along(extents)]
  offsets <- Map(function(codes, stride) (as.integer(codes) - 1) * stride, factors, strides)
  group <- 1 + Reduce(`+`, offsets)
  order <- order(group, na.last = NA)
  runs <- rle(group[order])
  starts <- cumsum(runs$lengths) - runs$lengths
  alike <- unname(split(seq_along(starts), runs$lengths))
  blocks <- lapply(alike, function(some) {
    size <- runs$lengths[some[1]]
    matrix(order[outer(seq_len(size), starts[some], "+")], size)
  })
  list(
    extents = extents, labels = lapply(factors, levels), group = group, filled = runs$values,
    sizes = runs$lengths, starts = starts, order = order, blocks = blocks,
    unblock = order(unlist(alike))
  )
}

#' @param layout List, from `group_layout()`.
#' @param place Count: which of the filled groups.
#' @noRd
group_members <- function(layout, place) {
  layout$order[layout$starts[place] + seq_len(layout$sizes[place])]
}

#' The sum in each filled group
#'
#' @param x Numeric vector.
#' @inheritParams group_members
#' @noRd
group_sums <- function(x, layout) {
  x <- as.double(x)
  sums <- lapply(layout$blocks, function(block) colSums(as_shape(x[c(block)], dim(block))))
  unlist(sums)[layout$unblock]
}

#' The sum or the mean in each filled group
#'
#' @inheritParams group_sums
#' @param summary Function: `sum` or `mean`.
#' @param na.rm Logical.
#' @noRd
group_totals <- function(x, layout, summary, na.rm = FALSE) {
  sums <- group_sums(if (na.rm) ifelse(is.na(x), 0, x) else x, layout)
  if (is_function_named(summary, "sum")) {
    return(sums)
  }
  sums / if (na.rm) group_sums(!is.na(x), layout) else layout$sizes
}

#' Whether `group_totals()` can stand for `summary` on the parts of `x`
#'
#' @inheritParams group_totals
#' @noRd
is_summed <- function(x, summary) {
  !is_constant(x) && first_translatable(is.double(x), FALSE) && !is.object(x) &&
    (is_function_named(summary, "sum") || is_function_named(summary, "mean"))
}

#' @param f Function.
#' @param name String: `"sum"` or `"mean"`.
#' @noRd
is_function_named <- function(f, name) {
  is_constant(f) && identical(list(f), list(switch(name, sum = sum, mean = mean)))
}
