# The arguments and results of a call on the matrices of the Matrix package, as its plan sees them.
#
# An operand is a list. Its pattern is the same at every point: its `sort` ("Matrix", "Cholesky",
# "matrix" or "vector"), its `dim`, and the rows `i` and columns `j` of its entries, which a dense
# one lacks. Its `values` are numbers if they are constant, and otherwise code.

#' @param pattern List.
#' @param values Double vector, or code that gives one.
#' @noRd
new_operand <- function(pattern, values) {
  known <- pattern[intersect(c("sort", "dim", "i", "j"), names(pattern))]
  structure(c(known, values = list(values)), class = "ironwalk_operand")
}

#' @param sort String.
#' @param extents Numeric vector: the rows and the columns.
#' @inheritParams new_operand
#' @noRd
dense_operand <- function(sort, extents, values) {
  check_dense_size(extents)
  new_operand(list(sort = sort, dim = as.double(extents)), values)
}

#' @param keys Double vector: the place that each entry would have in a dense matrix.
#' @inheritParams dense_operand
#' @noRd
sparse_operand <- function(extents, keys, values) {
  rows <- extents[1]
  new_operand(list(sort = "Matrix", dim = as.double(extents), i = (keys - 1) %% rows + 1,
                   j = (keys - 1) %/% rows + 1), values)
}

# Past this many entries or products, a plan would take too much time and memory.
most_planned_entries <- 5e7

#' @inheritParams dense_operand
#' @noRd
check_dense_size <- function(extents) {
  if (prod(extents) > most_planned_entries) {
    cannot_plan(sprintf("has more than %.0f elements", most_planned_entries))
  }
}

#' @param problem String that completes a sentence about the user's call.
#' @noRd
cannot_plan <- function(problem) stop(errorCondition(problem, class = "ironwalk_unplanned"))

is_operand <- function(x) inherits(x, "ironwalk_operand")
is_sparse <- function(x) !is.null(x[["i"]])
is_varying <- function(x) is.language(x$values)
entry_count <- function(x) if (is_sparse(x)) length(x$i) else prod(x$dim)
entry_keys <- function(x) if (is_sparse(x)) (x$j - 1) * x$dim[1] + x$i else seq_len(prod(x$dim))

#' @param x Operand, a matrix of the Matrix package, or plain numbers.
#' @noRd
as_operand <- function(x) {
  if (is_operand(x)) {
    return(x)
  }
  if (!is.object(x) && mode(x) %in% c("numeric", "logical") && length(dim(x)) <= 2) {
    return(dense_operand(sort_of(x), c(NROW(x), NCOL(x)), as.double(x)))
  }
  if (!identical(attr(class(x), "package"), "Matrix") || !methods::is(x, "Matrix")) {
    cannot_plan("has no native form for a value of this class")
  }
  if (methods::is(x, "denseMatrix")) {
    return(dense_operand("Matrix", dim(x), as.double(as.matrix(x))))
  }
  x <- Reduce(methods::as, c("CsparseMatrix", "dMatrix", "generalMatrix"), x)
  columns <- rep(seq_len(ncol(x)), diff(x@p))
  new_operand(list(sort = "Matrix", dim = as.double(dim(x)), i = x@i + 1, j = as.double(columns)),
              x@x)
}

#' An R value with the operand's pattern
#'
#' @param x Operand.
#' @param values Double vector.
#' @noRd
specimen <- function(x, values) {
  if (is_sparse(x)) {
    return(Matrix::sparseMatrix(x$i, x$j, x = values, dims = x$dim))
  }
  switch(x$sort,
    vector = values,
    matrix = matrix(values, x$dim[1], x$dim[2]),
    Matrix = methods::new("dgeMatrix", x = values, Dim = as.integer(x$dim))
  )
}

#' A positive definite value of the operand's sort with two rows, whose determinant is 8
#'
#' What R makes of it shows whether a function takes that sort, and which sort it gives. Both differ
#' between versions of Matrix, and between its functions and those of base R.
#'
#' @param x Operand.
#' @noRd
miniature <- function(x) {
  square <- matrix(c(3, 1, 1, 3), 2)
  switch(x$sort,
    vector = c(1, 2),
    matrix = square,
    Matrix = Matrix::Matrix(square, sparse = is_sparse(x)),
    Cholesky = Matrix::Cholesky(Matrix::Matrix(square, sparse = TRUE))
  )
}

#' @param value What R gave.
#' @noRd
sort_of <- function(value) {
  if (isS4(value)) "Matrix" else if (is.matrix(value)) "matrix" else "vector"
}

#' Values, or code for them, in which a zero that is not stored may meet each one
#'
#' @param values Double vector, or code.
#' @noRd
finite_values <- function(values) {
  if (is.language(values)) {
    return(call("if_finite", values))
  }
  if (!all(is.finite(values))) cannot_plan("has a sparse matrix and numbers that are not finite")
  values
}

#' @param x Operand.
#' @param places Numeric vector of positions among its values.
#' @noRd
values_at <- function(x, places) {
  if (length(places) == entry_count(x) && all(places == seq_along(places))) {
    x$values
  } else if (is_varying(x)) {
    call("[", x$values, places)
  } else {
    x$values[places]
  }
}

#' The operand's values at these keys, with zero where it has none
#'
#' @param x Operand.
#' @inheritParams sparse_operand
#' @noRd
values_on <- function(x, keys) {
  if (!is_sparse(x)) {
    return(values_at(x, (keys - 1) %% entry_count(x) + 1))
  }
  places <- match(keys, entry_keys(x), nomatch = entry_count(x) + 1)
  if (all(places <= entry_count(x))) {
    values_at(x, places)
  } else if (is_varying(x)) {
    call("[", call("c", x$values, 0), places)
  } else {
    c(x$values, 0)[places]
  }
}

#' @param x Operand.
#' @noRd
as_dense <- function(x) {
  check_dense_size(x$dim)
  if (is_sparse(x)) dense_operand(x$sort, x$dim, values_on(x, seq_len(prod(x$dim)))) else x
}

#' @param x Operand.
#' @noRd
transposed <- function(x) {
  if (is_sparse(x)) {
    return(new_operand(list(sort = x$sort, dim = rev(x$dim), i = x$j, j = x$i), x$values))
  }
  dense_operand(x$sort, rev(x$dim), values_at(x, c(t(matrix(entry_keys(x), x$dim[1])))))
}

#' Code for a plain matrix with the operand's elements
#'
#' @param x Operand.
#' @noRd
matrix_code <- function(x) call("as_shape", as_dense(x)$values, x$dim)

#' Code for the value that an operand stands for. Its labels are not known.
#'
#' @param x Operand.
#' @param sort String.
#' @noRd
result_code <- function(x, sort = x$sort) {
  x$sort <- sort
  switch(sort,
    vector = call("forget_labels", as_dense(x)$values),
    matrix = call("forget_labels", matrix_code(x)),
    call("new_matrix", unclass(x)[names(x) != "values"], x$values)
  )
}

# The forms that plans are written with, as in native-forms.R.

#' A matrix of the Matrix package, or its Cholesky factorisation
#' @inheritParams new_operand
#' @noRd
new_matrix <- function(pattern, values) specimen(pattern, values)

#' `x`. R evaluates a point at which any of it is not finite
#' @param x Double vector.
#' @noRd
if_finite <- function(x) x

#' A vector whose elements are the sums of the `weights * x[from]` that go `to` each
#' @param x,weights Double vectors.
#' @param to,from Numeric vectors of positions.
#' @param size Count: the length of the result.
#' @noRd
linear_map <- function(x, to, from, weights, size) {
  as.vector(Matrix::sparseMatrix(to, from, x = weights, dims = c(size, length(x))) %*% x)
}

#' What follows from the factors of a square sparse matrix
#' @param task String. `"solve"` gives the solution for `b`; `"determinant"` its log modulus and its
#'   sign; `"root"` a list of the values, rows and columns of `chol()`; and `"definite"` gives `x`,
#'   where the matrix is symmetric and positive definite.
#' @param x,i,j Numeric vectors: the values, rows and columns of its entries.
#' @param size Count of its rows.
#' @param b Double vector, or `NULL`.
#' @noRd
sparse_system <- function(task, x, i, j, size, b) stop("This is only for the translator.")
