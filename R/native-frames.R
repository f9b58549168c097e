# Shims, as in native-shims.R, of the methods for whole data frames. Where R's own function only
# moves numbers about, R runs it on tracers.

frame_shims <- list()

frame_shims$Ops.data.frame <- function(generic, e1, e2) {
  if (missing(e2)) {
    return(by_column(generic, e1))
  }
  frame <- if (is.data.frame(e1)) e1 else e2
  rows <- seq_len(nrow(frame))
  part <- function(x, j) {
    if (is.data.frame(x)) {
      x[[j]]
    } else if (is.list(x)) {
      x[[(j - 1) %% length(x) + 1]]
    } else if (length(x) == 1) {
      as.vector(x)
    } else {
      rep_len(as.vector(x), prod(dim(frame)))[(j - 1) * length(rows) + rows]
    }
  }
  columns <- lapply(seq_along(frame), function(j) generic(part(e1, j), part(e2, j)))
  filled_in(computed_by_r(generic, blank(e1), blank(e2)), columns)
}

frame_shims$Math.data.frame <- function(generic, x, ...) by_column(generic, x, ...)

frame_shims$Summary.data.frame <- function(generic, ..., na.rm = FALSE) {
  numbers <- lapply(list(...), function(x) if (is.data.frame(x)) as.matrix(x) else x)
  stopifnot(vapply(numbers, is.numeric, NA) | vapply(numbers, is.logical, NA))
  do.call(generic, c(numbers, na.rm = na.rm))
}

frame_shims$is.na.data.frame <- function(x) by_column(is.na, x)

frame_shims$anyNA.data.frame <- function(x, recursive = FALSE) any(is.na(x))

frame_shims$merge.data.frame <- function(x, y, by = intersect(names(x), names(y)), by.x = by,
                                         by.y = by, ...) {
  if (!is_constant(x[by.x]) || !is_constant(as.data.frame(y)[by.y])) untranslatable(varying_key)
  moved(computed_by_r(mover, "base::merge", by.x = by.x, by.y = by.y, ...), x, y)
}

frame_shims$`[.data.frame` <- function(x, i, j, drop = !inherits(x, "tbl")) {
  if (nargs() - (!missing(drop)) != 3 || missing(i)) untranslatable(varying_column)
  columns <- columns_of(x)[if (missing(j)) TRUE else column_places(x, j)]
  if (is.matrix(i) || any(vapply(columns, is.matrix, NA))) untranslatable("has a matrix in it")
  if (drop && length(columns) == 1) columns[[1]][i] else some_rows(columns, i, x)
}

frame_shims$`[<-.data.frame` <- function(x, i, j, value) {
  if (nargs() == 4 && !missing(i) && !missing(j)) {
    return(assigned_in_column(x, i, column_places(x, j), value))
  }
  columns <- columns_of(x)
  if (nargs() != 3 || !is.logical(i) || !identical(dim(i), dim(x)) || length(value) != 1) {
    untranslatable("has an index that depends on the parameters, and needs one value for a matrix")
  }
  for (place in seq_along(columns)) {
    mask <- as.vector(i[, place])
    if (!is_constant(mask) || any(mask, na.rm = TRUE)) columns[[place]][mask] <- value
  }
  like_frame(columns, x, TRUE)
}

# Tracing a grid has R make it three times over, so a larger one stays in R.
most_grid_rows <- 1e6

frame_shims$expand.grid <- function(..., KEEP.OUT.ATTRS = TRUE, stringsAsFactors = TRUE) {
  move <- computed_by_r(
    mover, "base::expand.grid", KEEP.OUT.ATTRS = FALSE, stringsAsFactors = stringsAsFactors
  )
  if (prod(lengths(list(...))) > most_grid_rows) untranslatable("has too many rows")
  # That attribute has the numbers as text.
  if (KEEP.OUT.ATTRS) forget_attribute(moved(move, ...), "out.attrs") else moved(move, ...)
}

# The attribute that says what was left out would have no fixed length, and is not kept.
frame_shims$na.omit <- function(object) {
  if (is.data.frame(object)) {
    return(object[complete_rows(object), , drop = FALSE])
  }
  if (is.list(object) || is.array(object) || is.object(object)) untranslatable(plain_only)
  object[!is.na(object)]
}

frame_shims$data.matrix <- function(frame) {
  if (is.data.frame(frame) && !all(vapply(columns_of(frame), is.numeric, NA))) {
    untranslatable("needs numeric columns")
  }
  as.matrix(frame)
}

#' The rows with no missing value
#'
#' If a constant column has one, the rows are constant too, and any other missing value goes to R.
#'
#' @inheritParams columns_of
#' @noRd
complete_rows <- function(frame) {
  if (any(vapply(columns_of(frame), is.array, NA))) untranslatable("has a matrix in it")
  is_complete <- Reduce(`&`, lapply(columns_of(frame), function(column) !is.na(unname(column))))
  is_expected <- computed_by_r(stats::complete.cases, blank(frame))
  if (all(is_expected)) {
    return(which(is_complete))
  }
  stopifnot(is_complete == is_expected)
  which(is_expected)
}

unknown_option <- "has an option with no native form"
plain_only <- "needs a plain vector or data frame"
varying_key <- "has a key that depends on the parameters"
varying_column <- "chooses columns of a data frame by the parameters"

#' The columns of a data frame, as a plain list
#'
#' @param frame Data frame.
#' @noRd
columns_of <- function(frame) like_frame(frame, NULL, FALSE)

#' @inheritParams columns_of
#' @param j Vector: a constant index of columns.
#' @noRd
column_places <- function(frame, j) {
  if (!is_constant(j)) untranslatable(varying_column)
  places <- stats::setNames(seq_along(names(frame)), names(frame))[j]
  stopifnot(!is.na(places), !anyDuplicated(places))
  unname(places)
}

#' `frame`, after `frame[rows, place] <- value`
#'
#' @inheritParams some_rows
#' @param place Integer: the column.
#' @param value Numeric vector.
#' @noRd
assigned_in_column <- function(frame, rows, place, value) {
  if (length(place) != 1 || !is.numeric(value)) untranslatable("needs one column of numbers")
  columns <- columns_of(frame)
  stopifnot(!is.na(rows), length(value) == 1 || length(value) == length(columns[[place]][rows]))
  columns[[place]][rows] <- value
  stopifnot(length(columns[[place]]) == nrow(frame))
  like_frame(columns, frame, TRUE)
}

#' The rows that an index selects, as a data frame whose row names and text are not known
#'
#' @inheritParams columns_of
#' @param columns List of the frame's columns.
#' @param rows Numeric or logical vector that depends on the parameters.
#' @noRd
some_rows <- function(columns, rows, frame) {
  chosen <- lapply(columns, function(column) first_translatable(column[rows], NULL))
  like_frame(forget_nulls(chosen), frame, FALSE)
}

#' A constant of the same shape, with 1 for each number that depends on the parameters
#'
#' @param x Vector, list or data frame.
#' @noRd
blank <- function(x) {
  if (is_constant(x)) {
    x
  } else if (is.data.frame(x)) {
    like_frame(lapply(columns_of(x), blank), x, TRUE)
  } else if (is.list(x)) {
    lapply(x, blank)
  } else {
    `dim<-`(rep(1, length(x)), dim(x))
  }
}

#' @param template Data frame or matrix: what R gives for blank arguments.
#' @param columns List of the columns that it should have.
#' @noRd
filled_in <- function(template, columns) {
  stopifnot(lengths(columns) == nrow(template))
  if (is.data.frame(template)) {
    like_frame(stats::setNames(columns, names(template)), template, TRUE)
  } else {
    matrix(unlist(columns, use.names = FALSE), nrow(template), dimnames = dimnames(template))
  }
}

#' @param f Function that R applies to a data frame column by column.
#' @inheritParams columns_of
#' @param ... Further constant arguments of `f`.
#' @noRd
by_column <- function(f, frame, ...) {
  filled_in(computed_by_r(f, blank(frame), ...), unname(lapply(columns_of(frame), f, ...)))
}

#' The value of a function that only moves the numbers of its arguments
#'
#' @param .move Function from `mover()`.
#' @param ... Tables and vectors, which may depend on the parameters.
#' @noRd
moved <- function(.move, ...) {
  value <- on_tracers(.move, ...)
  if (is.null(value)) untranslatable("sorts, tests or sums a column that depends on the parameters")
  value
}

#' A function of tables of tracers, which gives `NULL` unless it merely moves them
#'
#' A tracer is a `NaN`. The test is that distinct numbers in their place, and the negatives of
#' those, land just where the tracers do, and change nothing else.
#'
#' @param .name String: `"package::function"`.
#' @param ... Constant arguments, which follow the tables.
#' @noRd
mover <- function(.name, ...) {
  f <- eval(str2lang(.name))
  with_options <- function(tables) do.call(f, c(tables, quote(...)))
  function(...) {
    tables <- list(...)
    used <- numeric()
    numbered <- function(x) {
      codes <- 2 + sin(length(used) + seq_len(sum(is.nan(x))))
      used <<- c(used, codes)
      replace(x, is.nan(x), codes)
    }
    negated <- function(x) replace(x, x %in% used, -x[x %in% used])
    plus <- map_doubles(tables, numbered)
    results <- lapply(list(tables, plus, map_doubles(plus, negated)), with_options)
    traced <- function(x) replace(x, abs(x) %in% used, NaN)
    is_moved <- identical(results[[1]], map_doubles(results[[2]], traced)) &&
      identical(results[[3]], map_doubles(results[[2]], negated))
    if (is_moved) results[[1]]
  }
}

#' `x`, with `f` applied to the values of each double vector in it
#'
#' @param x Any object.
#' @param f Function.
#' @noRd
map_doubles <- function(x, f) {
  if (!is.list(x) && !is.double(x)) {
    return(x)
  }
  bare <- unclass(x)
  bare[] <- if (is.list(x)) lapply(bare, map_doubles, f) else f(as.vector(bare))
  `oldClass<-`(bare, oldClass(x))
}

#' `x[, positions] %*% y`, where the number of positions depends on the parameters
#'
#' @param x Matrix.
#' @param positions Integer vector.
#' @param y Numeric vector.
#' @noRd
product_of_columns <- function(x, positions, y) {
  if (is.matrix(y)) untranslatable("has a matrix whose size depends on the parameters")
  weights <- is_chosen <- numeric(ncol(x))
  is_chosen[positions] <- 1
  stopifnot(is.finite(x), length(positions) == length(y), sum(is_chosen) == length(y))
  weights[positions] <- y
  x %*% weights
}
